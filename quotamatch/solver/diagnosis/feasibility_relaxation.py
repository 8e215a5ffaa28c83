"""Feasibility relaxation: the least total change of bounds, in their written units, that lets the rules be met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.formula import FALSE, AtLeast, Formula, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline, Stop, checkpoint
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, ones
from quotamatch.solver.optimize.formulation.arcs import arcs_of
from quotamatch.solver.optimize.formulation.assignment import MOST_ARCS, unconstrained

# Bounds whose units have no common denominator below this are weighed only to this precision.
_FINEST = 10**6
_FEW = 1000
# A program on the lists is not begun if building it and handing it to the solver would take up the time.
_ARCS_PER_SECOND = 100_000


@dataclass(frozen=True)
class Change:
    """A bound of a clause, before and after. There are no bounds where the clause has to be removed."""

    clause: Clause
    kind: Literal["at most", "at least", "a spread of at most", "a ratio of at least", "remove"]
    old: Fraction | None = None
    new: Fraction | None = None


@dataclass(frozen=True)
class FeasibilityRelaxation:
    changes: tuple[Change, ...]
    is_smallest: bool


@dataclass(frozen=True)
class _Elastic:
    """A variable by which one bound gives way. The bound in whole numbers is `scale` times the written one.

    `ends` are the variables for the least and the greatest term of a balance.
    """

    clause: Clause
    formula: Linear | Balance
    variable: int
    scale: int
    ends: tuple[int, ...] = ()


def smallest_relaxation(policy: Policy, problem: Problem | None, deadline: Deadline) -> FeasibilityRelaxation | None:
    """Changes after which some matching meets the rules; with no problem, some counts. None if not found."""
    if problem is not None and len(problem.contracts) > min(MOST_ARCS, _ARCS_PER_SECOND * deadline.left):
        return None
    try:
        with deadline.enforced():
            model, variables, elastics = _program(policy, problem)
    except Stop:
        return None
    unit = math.lcm(*(elastic.scale for elastic in elastics))
    model.minimise(
        (elastic.variable, max(1, min(unit, _FINEST) * _step(elastic.scale) // elastic.scale)) for elastic in elastics
    )
    try:
        found = cpsat.solve(model, seconds=deadline.left)
    except cpsat.Overflow:
        return None
    if found.values is None or found.value is None:
        return None
    values = found.values
    if (
        found.status == "optimal"
        and len(elastics) <= _FEW
        and sum(values[elastic.variable] > 0 for elastic in elastics) > 1
    ):
        values = _in_fewest_places(model, elastics, found.value, values, deadline)
    is_smallest = found.status == "optimal" and unit <= _FINEST
    for elastic in elastics:
        if values[elastic.variable] and isinstance(elastic.formula, Balance) and elastic.formula.ratio != 1:
            values, is_highest = _with_highest_ratio(model, elastics, elastic, values, deadline)
            is_smallest &= is_highest
    reached = [values[variable] for variable in variables]
    changes = [Change(clause, "remove") for clause in policy.clauses if clause.formula == FALSE]
    changes += [
        _change(elastic, reached)
        for elastic in elastics
        if values[elastic.variable] and not elastic.formula.holds(reached)
    ]
    return FeasibilityRelaxation(tuple(sorted(changes, key=lambda each: each.clause.line)), is_smallest)


def _program(policy: Policy, problem: Problem | None) -> tuple[Model, Sequence[int], list[_Elastic]]:
    """The model in which every bound may give way, its variables for the cells' counts, and those for the bounds."""
    if problem is None:
        model = Model()
        variables: Sequence[int] = [model.integer(0, policy.n) for _ in range(len(policy.cells))]
    else:
        built = unconstrained(problem, arcs_of(problem))
        model, variables = built.model, built.counts
    counts = [[variable] for variable in variables]
    for supply in policy.supply:
        require(model, supply, counts)
    elastics: list[_Elastic] = []
    for clause in policy.clauses:
        checkpoint()
        if clause.formula != FALSE:
            require(model, _with_elastics(clause.formula, clause, model, counts, elastics), counts)
    return model, variables, elastics


def _with_elastics(
    formula: Formula, clause: Clause, model: Model, counts: list[list[int]], elastics: list[_Elastic]
) -> Formula:
    """The formula with an elastic variable added to each inequality. New variables are appended to `counts`."""
    if isinstance(formula, AtLeast):
        return AtLeast(
            formula.k, tuple([_with_elastics(part, clause, model, counts, elastics) for part in formula.parts])
        )

    def new_count(lower: int, upper: int) -> int:
        counts.append([model.integer(lower, upper)])
        return len(counts) - 1

    def extent(each: Linear) -> list[int]:
        terms = [(counts[cell][0], weight) for cell, weight in each.terms()]
        return [end - each.bound for end in model.extent(terms)]

    if isinstance(formula, Linear):
        step = _step(formula.scale)
        elastic = new_count(0, max(0, -(-extent(formula)[1] // step)))
        elastics.append(_Elastic(clause, formula, counts[elastic][0], formula.scale))
        return Linear((*formula.cells, elastic), (*formula.weights, -step), formula.bound)
    assert isinstance(formula, Balance)
    ends = [end for term in formula.terms for end in extent(term)]
    least, greatest = new_count(min(ends), max(ends)), new_count(min(ends), max(ends))
    most = max(formula.ratio * end for end in ends) - formula.spread - min(ends)
    step = _step(formula.terms[0].scale)
    elastic = new_count(0, max(0, math.ceil(most / step)))
    elastics.append(
        _Elastic(clause, formula, counts[elastic][0], formula.terms[0].scale, (*counts[least], *counts[greatest]))
    )
    up, down, bound = formula.whole_numbers
    parts = [Linear((least, greatest, elastic), (-down, up, -down * step), bound)]
    for term in formula.terms:
        parts.append(Linear((*term.cells, greatest), (*term.weights, -1), term.bound))
        parts.append(Linear((*term.cells, least), (*(-weight for weight in term.weights), 1), -term.bound))
    return AtLeast(len(parts), tuple(parts))


def _step(scale: int) -> int:
    """How much of a bound in whole numbers one unit of its elastic variable stands for."""
    return -(-scale // _FINEST)


def _in_fewest_places(
    model: Model, elastics: Sequence[_Elastic], total: int, values: Sequence[int], deadline: Deadline
) -> Sequence[int]:
    """Of the smallest changes, one that touches few bounds."""
    model = model.copy()
    model.at_most(list(model.objective.items()), total)
    hint = dict(enumerate(values))
    kept = [model.binary() for _ in elastics]
    for elastic, is_kept in zip(elastics, kept, strict=True):
        model.at_most(ones([elastic.variable]), 0, is_kept)
        hint[is_kept] = int(not values[elastic.variable])
    model.minimise((is_kept, -1) for is_kept in kept)
    return cpsat.solve(model, work=0.5, seconds=deadline.left, hint=hint).values or values


def _with_highest_ratio(
    model: Model, elastics: Sequence[_Elastic], lowered: _Elastic, values: Sequence[int], deadline: Deadline
) -> tuple[Sequence[int], bool]:
    """Of the solutions that relax a ratio by equally many students, the one with the highest ratio, by Dinkelbach's
    method; and whether that is proven. The model is then held to that ratio.
    """
    least, greatest = lowered.ends
    trial = model.copy()
    for elastic in elastics:
        if elastic is not lowered:
            trial.confine(elastic.variable, 0, values[elastic.variable])
    while values[least] >= 0 and values[greatest] > 0:
        lack = [(greatest, values[least]), (least, -values[greatest])]
        trial.minimise(lack)
        try:
            found = cpsat.solve(trial, work=2, seconds=deadline.left)
        except cpsat.Overflow:
            return values, False
        if found.values is None or found.value is None or found.value >= 0:
            model.at_most(lack, 0)
            return values, found.status == "optimal"
        values = found.values
    return values, True


def _change(elastic: _Elastic, counts: Sequence[int]) -> Change:
    """The change that moves a bound just far enough for these counts."""
    formula, clause = elastic.formula, elastic.clause
    if isinstance(formula, Linear):
        activity = formula.activity(counts)
        return Change(clause, activity.kind, activity.bound, activity.used)
    terms = formula.values(counts)
    if formula.ratio == 1:
        spread = Fraction(max(terms) - min(terms), elastic.scale)
        return Change(clause, "a spread of at most", formula.spread / elastic.scale, spread)
    if min(terms) < 0 or max(terms) == 0:
        return Change(clause, "remove")
    return Change(clause, "a ratio of at least", formula.ratio, Fraction(min(terms), max(terms)))
