"""What the local search leaves to the solver. Its work is fixed, so that no clock has a part in the answer."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import count, islice, pairwise
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.deadline import NEVER, Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import NOBODY, Ints, offsets
from quotamatch.market.matching import Matching
from quotamatch.mechanisms.cutoffs.adjustment import Adjustment
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.backends.registry import Backend
from quotamatch.solver.milp.model import Model, Solution, ones
from quotamatch.solver.optimize.flow import min_cost
from quotamatch.solver.optimize.formulation.arcs import arcs_of
from quotamatch.solver.optimize.formulation.assignment import MOST_ARCS, Assignment
from quotamatch.solver.optimize.formulation.program import Program, allowed_matchings, solve_level, with_envy_rows
from quotamatch.solver.optimize.formulation.stability import StabilityRows
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.levels import ContractLevel, Level, borda
from quotamatch.solver.optimize.objectives import levels_of

# The work for whether a matching exists, and for each step that only improves one.
_WORK, _LITTLE_WORK = 10.0, 3.0
_WORTH_OPTIMISING = 300
# A program with cutoffs is not built for more contracts: within that work, none would get past presolve.
_MOST_CONTRACTS = 100_000
_MOST_SOLVES = 100
# One objective orders the choices of as many students as have so many combinations.
_COMBINATIONS = 1_000_000


class Found(NamedTuple):
    """A matching that meets the rules. With none, `is_ruled_out` says if that is proven.

    A matching that `is_beyond_cutoffs` is fair, but is not given by cutoffs in the tie-broken lists. An answer
    `by_solver` could be another under another version of the solver, or on another platform.
    """

    matching: Matching | None
    is_ruled_out: bool = False
    is_beyond_cutoffs: bool = False
    by_solver: bool = False


def cutoff_matching(problem: Problem, adjustment: Adjustment) -> Found:
    if len(problem.contracts) > _MOST_CONTRACTS:
        return Found(None)
    built = cutoff_program(problem, adjustment)
    return _solved(built, adjustment, cpsat.solve(built.model, work=_WORK, brief_presolve=True))


def cutoff_program(problem: Problem, adjustment: Adjustment) -> Assignment:
    """The cutoff matchings that meet the rules, with a variable for whether each tier is admitted."""
    built, queues = allowed_matchings(problem, arcs_of(problem, contracts=adjustment.contracts)), adjustment.queues
    model, tier = built.model, offsets(queues.tied == 0)[:-1].tolist()
    is_admitted = [model.binary() for _ in range(int((queues.tied == 0).sum()))]
    for first, end in pairwise(queues.start.tolist()):
        for stronger, weaker in pairwise(dict.fromkeys(tier[first:end])):
            model.at_most([(is_admitted[weaker], 1), (is_admitted[stronger], -1)], 0)
    for entry, (x, student) in enumerate(zip(queues.contract.tolist(), queues.student.tolist(), strict=True)):
        model.at_most([(x, 1), (is_admitted[tier[entry]], -1)], 0)
        model.at_least([*ones(range(queues.first[student], x + 1)), (is_admitted[tier[entry]], -1)], 0)
    for student, x in enumerate(adjustment.status_quo.tolist()):
        if x != NOBODY:
            model.at_least(ones(range(queues.first[student], x + 1)), 1)
    if len(problem.contracts) <= _WORTH_OPTIMISING:
        model.minimise(built.cost(borda(problem.market.m)))
    return built


def envy_program(problem: Problem, is_counted: bool) -> Program:
    """The matchings that meet the rules, with no justified envy or else with a variable for each student who has it."""
    built = allowed_matchings(problem, arcs_of(problem))
    return with_envy_rows(built, StabilityRows(built, NEVER), is_counted)


def fair_matching(problem: Problem) -> Found:
    """One that is fair as the audit defines it. It may break ties otherwise than the lottery did, and pass a student
    over where the rules would not let her take the other's seat.
    """
    search = SearchState(problem, levels_of(problem, ()), ["fair"])
    return _searched(search, lambda: envy_program(problem, is_counted=False), _WORK, with_lp=True)


def fair_keeping_ties(problem: Problem, adjustment: Adjustment) -> Found:
    """As `fair_matching`, among those in which nobody is refused where a student who ties with her is admitted.

    It breaks its own ties: of those that place most, it is the best for each student in the order of the master list.
    """
    levels = [*levels_of(problem, ["placed"]), *islice(_in_turn(problem), _MOST_SOLVES)]
    search = SearchState(problem, levels, ["fair"])
    found = _searched(search, lambda: tied_program(problem, adjustment), _WORK, with_lp=True)
    return found._replace(by_solver=not search.is_done or (len(levels) > _MOST_SOLVES and not search.infeasible))


def tied_program(problem: Problem, adjustment: Adjustment) -> Program:
    """The fair matchings in which a tier with one student admitted has all its students there or somewhere as good."""
    whole, queues = envy_program(problem, is_counted=False), adjustment.queues
    model, contracts = whole.assignment.model, problem.contracts
    start, college, rank = (each.tolist() for each in (contracts.start, contracts.college, contracts.rank))
    for first, end in pairwise([0, *(np.flatnonzero(queues.tied == 0) + 1).tolist()]):
        if end - first > 1:
            is_admitted, there = model.binary(), queues.college[queues.contract[first]]
            for student in queues.student[first:end].tolist():
                own = range(start[student], start[student + 1])
                x = next(x for x in own if college[x] == there)
                model.at_most([(x, 1), (is_admitted, -1)], 0)
                model.at_least([*ones(y for y in own if rank[y] <= rank[x]), (is_admitted, -1)], 0)
    return whole


def _in_turn(problem: Problem) -> Iterator[Level]:
    """Levels that make each student's contract the best in turn. In each, a few students are the digits of a number."""
    start, waiting = problem.contracts.start.tolist(), problem.market.master_list[::-1].tolist()
    while waiting and len(problem.contracts) <= _MOST_CONTRACTS:
        costs, unit = np.zeros(len(problem.contracts) + 1, np.int32), _COMBINATIONS
        while waiting and (unit := unit // (start[waiting[-1] + 1] - start[waiting[-1]] + 1)):
            first, end = start[waiting[-1]], start[waiting.pop() + 1]
            costs[first:end] = unit * np.arange(first - end, 0)
        yield ContractLevel("in turn", "", -1, problem.market.m, by_contract=costs)


def least_envy(problem: Problem, start: Matching) -> Matching:
    """A matching with as few envious students as the work finds, and no more than `start`, which meets the rules."""
    search = SearchState(problem, levels_of(problem, ["envy"]), ())
    with suppress(UndecidedError):
        search.offer(start)
    found = _searched(search, lambda: envy_program(problem, is_counted=True), _LITTLE_WORK, with_lp=False).matching
    return start if found is None else found


def nearest_matching(problem: Problem, adjustment: Adjustment, held: Ints) -> Found:
    """Any matching that meets the rules. It departs from the cutoff matching `held` where that causes least envy."""
    queues, contracts, rules = adjustment.queues, adjustment.contracts, adjustment.policy.presolved
    arcs = arcs_of(problem, contracts=contracts)
    own = np.where(held == NOBODY, queues.first[1:], held)
    is_wanted = np.arange(len(queues.college)) < own[contracts.student]
    before = offsets(is_wanted[queues.contract])
    passed_over = before[np.maximum(queues.entry, 0)] - before[queues.start[queues.college]]
    # A student who moves down may envy. One who moves up is envied by those whom she passes.
    cost = np.where(is_wanted, 1 + 2 * passed_over, 2)
    cost = np.append(cost, np.full(len(arcs) - len(cost), 3)) * (arcs.contract != held[arcs.student])
    family, _ = LaminarFamily.of_cells(rules.floor, rules.cap, problem.market.n).nested(rules.formulas)
    with suppress(Stop):
        taken = min_cost.cheapest(arcs, family, cost, NEVER)
        if taken is None:
            return Found(None, is_ruled_out=True)
        if adjustment.meets_the_rules(arcs.contract[taken]):
            return Found(arcs.matching(taken))
    if len(arcs) > MOST_ARCS:
        return Found(None)
    built = allowed_matchings(problem, arcs)
    built.model.minimise(enumerate(cost.tolist()))
    found = _solved(built, adjustment, cpsat.solve(built.model, work=_LITTLE_WORK / 3))
    if found.matching is None and not found.is_ruled_out:
        built.model.minimise([])
        found = _solved(built, adjustment, cpsat.solve(built.model, work=6 * _WORK))
    return found


def _solved(built: Assignment, adjustment: Adjustment, solution: Solution) -> Found:
    if solution.values is None:
        return Found(None, solution.status == "infeasible", by_solver=solution.status != "infeasible")
    matching = built.matching(solution.values)
    return Found(matching if adjustment.meets_the_rules(adjustment.held_in(matching)) else None, by_solver=True)


def _searched(search: SearchState, build: Callable[[], Program], work: float, with_lp: bool) -> Found:
    """Rules on types of students may need several solves, with a cut after each. Their work falls as they go on."""
    solves = count(1)

    def solve(model: Model, deadline: Deadline, hint: Mapping[int, int], least: int) -> Solution:
        if (turn := next(solves)) > _MOST_SOLVES:
            return Solution("unknown")
        return cpsat.solve(model, work=work / turn, hint=hint, with_lp=with_lp, brief_presolve=True)

    if len(search.problem.contracts) <= _MOST_CONTRACTS:
        with suppress(UndecidedError):
            whole = build()
            while not search.is_done:
                solve_level(whole, search, Backend("CP-SAT", solve), NEVER)
                whole.assignment.model.at_most(search.level.terms(whole), search.primal_bound)
                search.settle()
    if search.incumbent is None:
        return Found(None, search.infeasible, by_solver=not search.infeasible)
    return Found(search.incumbent.held, by_solver=True)
