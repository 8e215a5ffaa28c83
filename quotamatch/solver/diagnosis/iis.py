"""Whether rules can be met; and if not, an irreducible infeasible subset (IIS) of them."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from quotamatch.constraints.policy import Clause, Policy
from quotamatch.deadline import Deadline, Stop
from quotamatch.market import limits
from quotamatch.market.arrays import UNLIMITED
from quotamatch.market.market import Market
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import allowed_counts, require
from quotamatch.solver.milp.model import Model, Solution, ones
from quotamatch.solver.optimize.flow import lexicographic
from quotamatch.solver.optimize.formulation.arcs import arcs_of, status_quo
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import levels_of
from quotamatch.solver.optimize.warm_starts import Draw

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
    model = Model()
    allowed_counts(model, policy)
    status = cpsat.solve(model, seconds=deadline.left).status
    return None if status == "unknown" else status != "infeasible"


def matching_exists(market: Market, policy: Policy, deadline: Deadline, warm_starts: Draw | None = None) -> bool | None:
    """Whether an individually rational matching meets a policy on the market's cells."""
    search = SearchState(market, policy, levels_of(market, ()), (), warm_starts)
    search.offer(status_quo(market))
    search.draw_warm_starts(deadline, lambda: search.incumbent is None)
    if search.incumbent is None:
        with suppress(Stop):
            lexicographic.minimise(search, arcs_of(market), deadline)
    return False if search.infeasible else search.incumbent is not None or None


def conflict(policy: Policy, can_meet: Test, deadline: Deadline) -> Conflict:
    """Cut rules that cannot be met down to a minimal set; then drop the turns of their loops that play no part."""
    undecided = []

    def fails(groups: Iterable[Sequence[Clause]], until: Deadline) -> bool:
        clauses = tuple(clause for group in groups for clause in group)
        verdict = can_meet(replace(policy, clauses=clauses), until.share(0.5)) if until.left else None
        undecided.append(verdict is None)
        return verdict is False

    rules = _cut_down(_grouped(policy.clauses, lambda clause: clause.rule), lambda kept: fails(kept, deadline))
    is_minimal = not any(undecided)
    groups = _grouped([clause for rule in rules for clause in rule], lambda clause: clause.label)
    tests = min(_MOST_TESTS, _MOST_CLAUSES // (len(groups) + len(policy.cells) + 1))
    if len(groups) > len(rules):
        soon = deadline.share(0.5)
        groups = _cut_down(groups, lambda kept: fails(kept, soon), tests)
    return Conflict(tuple(clause for group in groups for clause in group), is_minimal)


def students_needed(policy: Policy, deadline: Deadline) -> Solution:
    """The fewest students, of whatever groups, with whom the rules can be met."""
    presolved = policy.presolved
    rows = [each for formula in presolved.formulas for each in formula.inequalities()]
    asked = max([limits.STUDENTS, int(presolved.floor.sum()), *(abs(each.bound) for each in rows)])
    heaviest = max([len(policy.cells) + 1, *(sum(map(abs, each.weights)) for each in rows)])
    plenty = min(10 * asked, UNLIMITED, (1 << 58) // heaviest)
    if plenty < limits.STUDENTS or plenty < presolved.floor.max(initial=0):
        return Solution("unknown")
    model = Model()
    counts = [model.integer(0, plenty) for _ in presolved.cap]
    for variable, floor, cap in zip(counts, presolved.floor.tolist(), presolved.cap.tolist(), strict=True):
        model.confine(variable, floor, cap)
    on_counts = [[variable] for variable in counts]
    for formula in presolved.formulas:
        require(model, formula, on_counts)
    model.minimise(ones(counts))
    try:
        return cpsat.solve(model, seconds=deadline.left)
    except cpsat.Overflow:
        return Solution("unknown")


def _grouped(clauses: Iterable[Clause], key: Callable[[Clause], str]) -> list[list[Clause]]:
    groups: dict[str, list[Clause]] = {}
    for clause in clauses:
        groups.setdefault(key(clause), []).append(clause)
    return list(groups.values())


def _cut_down(
    groups: list[list[Clause]], fails: Callable[[list[list[Clause]]], bool], tests: int = UNLIMITED
) -> list[list[Clause]]:
    """A deletion filter: drop runs of groups, halving their length, as long as what remains is proven to fail."""
    width = len(groups)
    while width:
        width = (width + 1) // 2
        for first in reversed(range(0, len(groups), width)):
            rest = groups[:first] + groups[first + width :]
            if rest and (tests := tests - 1) >= 0 and fails(rest):
                groups = rest
        width *= width > 1
    return groups
