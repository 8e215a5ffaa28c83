"""Whether rules can be met; and if not, an irreducible infeasible subset (IIS) of them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline, Stop
from quotamatch.market.arrays import UNLIMITED
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.backends.registry import DEFAULT, backend_named
from quotamatch.solver.milp.encoding import allowed_counts
from quotamatch.solver.milp.model import Model
from quotamatch.solver.optimize.flow import lexicographic
from quotamatch.solver.optimize.formulation.arcs import ON_ARCS, arcs_of
from quotamatch.solver.optimize.formulation.assignment import add_rules, unconstrained
from quotamatch.solver.optimize.formulation.program import Program, solve_level
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import levels_of

_T = TypeVar("_T")
# Whether a policy's clauses can be met; None if that was not decided in time.
Test = Callable[[Policy, Deadline], bool | None]
# Cutting a conflict down to single groups is a courtesy. It stops after this many tests, or clauses in all tests.
_MOST_TESTS, _MOST_CLAUSES = 150, 200_000


@dataclass(frozen=True)
class Conflict:
    """The clauses are proven not to be met together. `is_minimal` says that none of their rules can be spared."""

    clauses: tuple[Clause, ...]
    is_minimal: bool


def counts_exist(policy: Policy, deadline: Deadline) -> bool | None:
    """Whether the students there are could meet the rules, if each accepted every college."""
    nobody = np.zeros(len(policy.cells), np.int64)
    if policy.allows(nobody):
        return True
    if policy.closed_form is not None:
        return policy.closed_form.allows(nobody)
    with suppress(Stop), deadline.enforced():
        model = Model()
        allowed_counts(model, policy)
        status = cpsat.solve(model, seconds=deadline.left).status
        return None if status == "unknown" else status != "infeasible"
    return None


def matching_exists(problem: Problem, policy: Policy, deadline: Deadline) -> bool | None:
    """Whether an individually rational matching meets a policy on the problem's cells, which need not be its own."""
    search = SearchState(problem, levels_of(problem, ()), (), policy=policy)
    search.offer(problem.status_quo)
    if search.incumbent is None:
        with suppress(Stop), deadline.enforced():
            if ON_ARCS.covers(problem.features):
                lexicographic.minimise(search, arcs_of(problem), deadline)
            else:
                built = unconstrained(problem, arcs_of(problem))
                add_rules(built, policy.presolved)
                solve_level(Program(built, [], None), search, backend_named(DEFAULT), deadline)
                search.settle()
    return False if search.infeasible else search.incumbent is not None or None


def conflict(policy: Policy, can_meet: Test, deadline: Deadline) -> Conflict:
    """Cut rules that cannot be met down to a minimal set; then drop the turns of their loops that play no part."""
    undecided: list[bool] = []

    def fails(groups: list[list[Clause]], until: Deadline) -> bool:
        verdict = None
        with suppress(Stop), until.enforced():
            verdict = can_meet(replace(policy, clauses=tuple(x for group in groups for x in group)), until.share(0.5))
        undecided.append(verdict is None)
        return verdict is False

    rules = _grouped(policy.clauses, lambda clause: clause.rule)
    for _ in range(2):  # A second round has fewer and smaller tests, so the time that is left may do for them.
        undecided.clear()
        rules = cut_down(rules, lambda kept: fails(kept, deadline), deadline)
        if not any(undecided):
            break
    is_minimal = len(rules) == 1 or (bool(deadline.left) and not any(undecided))
    groups = _grouped([clause for rule in rules for clause in rule], lambda clause: clause.label)
    tests = min(_MOST_TESTS, _MOST_CLAUSES // (len(groups) + len(policy.cells) + 1))
    if len(groups) > len(rules):
        soon = deadline.share(0.5)
        groups = cut_down(groups, lambda kept: fails(kept, soon), soon, tests)
    return Conflict(tuple(clause for group in groups for clause in group), is_minimal)


def _grouped(clauses: Iterable[Clause], key: Callable[[Clause], str]) -> list[list[Clause]]:
    groups: dict[str, list[Clause]] = {}
    for clause in clauses:
        groups.setdefault(key(clause), []).append(clause)
    return list(groups.values())


def cut_down(
    groups: list[_T], fails: Callable[[list[_T]], bool], deadline: Deadline, tests: int = UNLIMITED
) -> list[_T]:
    """A deletion filter: drop runs of groups, halving their length, as long as what remains is proven to fail."""
    width = len(groups)
    while width:
        width = (width + 1) // 2
        for first in reversed(range(0, len(groups), width)):
            if not tests or not deadline.left:
                return groups
            if rest := groups[:first] + groups[first + width :]:
                groups, tests = rest if fails(rest) else groups, tests - 1
        width *= width > 1
    return groups
