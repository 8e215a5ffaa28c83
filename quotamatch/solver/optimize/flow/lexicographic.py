"""Lexicographic optima of objectives on ranks: flows first, then integer programs on the arcs of low reduced cost."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from quotamatch import progress
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.deadline import TIME_IS_UP, Deadline, Stop
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require, require_family
from quotamatch.solver.optimize.flow.branch_and_bound import branch_and_bound
from quotamatch.solver.optimize.flow.count_bound import count_bound
from quotamatch.solver.optimize.flow.relaxation import (
    Relaxation,
    Subproblem,
    fixed_by_reduced_cost,
    relaxed,
    without_rules,
)
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs
from quotamatch.solver.optimize.formulation.assignment import MOST_ARCS, TOO_LARGE, unconstrained
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.second_core import SecondCore

# A program with this few arcs beyond one for each student is solved whole.
_SMALL = 500
# With more arcs than this, even the flows may outlast the time limit, so a matching is fetched first.
_LONG = 300_000
# What `_try_whole` takes for many rules and a small program, and its seconds.
_MANY_RULES, _MODEST, _MOMENT = 30, 5000, 0.7
# The warm starts are drawn once this share of the time, or this many seconds, has passed without a proof.
_PATIENCE, _MOST_PATIENCE = 0.3, 10


def minimise(search: SearchState, arcs: AssignmentArcs, deadline: Deadline) -> None:
    """Prove each level in turn, or raise Stop. Reduced-cost fixing keeps the next level to this one's optima."""
    presolved = search.policy.presolved
    cells = LaminarFamily.of_cells(presolved.floor, presolved.cap, arcs.n)
    subproblems = [Subproblem(arcs, *cells.nested(presolved.formulas))]
    if len(arcs) > _LONG:
        _head_start(subproblems[0], search, deadline)
    while not search.is_done:
        deadline.check()
        with _Meanwhile(search, arcs, deadline) as meanwhile:
            if not search.proven:
                _try_whole(subproblems[0], search, deadline, meanwhile)
            with progress.task("Solving by flows"):
                leaves = branch_and_bound(subproblems, search, deadline, meanwhile)
            leaves.sort(key=lambda leaf: leaf.bound)
            bounds = [leaf.bound for leaf in leaves]
            search.raise_bound(min(bounds, default=search.primal_bound))
            with progress.task("Closing the gap by integer programs"):
                _close(leaves, bounds, search, deadline, meanwhile)
        if not search.is_met:
            raise Stop(TIME_IS_UP)
        best = search.primal_bound
        search.settle()
        if not search.is_done:
            alive = (leaf for leaf, bound in zip(leaves, bounds, strict=True) if bound <= best)
            subproblems = [fixed_by_reduced_cost(leaf, leaf.reduced_costs(deadline), best) for leaf in alive]


class _Meanwhile(SecondCore):
    """Call it between steps and during solves. It tends the race and the warm starts, and says if the level is met."""

    def __init__(self, search: SearchState, arcs: AssignmentArcs, deadline: Deadline) -> None:
        super().__init__(search, arcs, deadline)
        self._patience: Deadline | None = Deadline.after(min(_MOST_PATIENCE, _PATIENCE * deadline.left))

    def __call__(self) -> bool:
        search = self._search
        self.poll()
        if self._patience is not None and not self._patience.left:
            self._patience = None
            search.draw_warm_starts(self._deadline.share(0.4), lambda: not self())
        return search.is_met


def _try_whole(whole: Subproblem, search: SearchState, deadline: Deadline, meanwhile: Callable[[], bool]) -> None:
    """Reduced costs say little about `placed`. So under many rules that do not nest, CP-SAT first has a moment with the
    whole of a small program.
    """
    is_apt = search.level.objective == "placed" and len(whole.rest) >= _MANY_RULES and len(whole.arcs) <= _MODEST
    if is_apt and whole.arcs.serves_everyone:
        moment = Deadline.after(min(_MOMENT, deadline.left / 4))
        search.raise_bound(_solve(whole, without_rules(whole, search.level), search, moment, meanwhile))


def _head_start(whole: Subproblem, search: SearchState, deadline: Deadline) -> None:
    """A matching and a bound that are good at once, in case nothing else ends in time."""
    search.draw_one(deadline)
    if not whole.rest or search.is_met or not deadline.left or not whole.arcs.serves_everyone:
        return
    search.used("a bound from the counts")
    search.raise_bound(count_bound(search.policy, whole.arcs, search.level, deadline.share(0.3)))
    if search.incumbent is not None and search.level.objective != "placed":
        counts = search.incumbent.counts
        same_counts = Subproblem(whole.arcs, LaminarFamily.of_cells(counts, counts, whole.arcs.n), ())
        with suppress(Stop):
            found = relaxed(same_counts, search.level, deadline)
            if found is not None and found.taken is not None:
                search.offer(whole.arcs.matching(found.taken))


def _close(
    leaves: list[Relaxation], bounds: list[int], search: SearchState, deadline: Deadline, meanwhile: Callable[[], bool]
) -> None:
    """Close the gap of each leaf. They take turns, so that a hard one does not hide another's good matching."""
    attempts = {index: _attempts(leaf, search, deadline, meanwhile) for index, leaf in enumerate(leaves)}
    while attempts:
        for index in list(attempts):
            is_open = not search.is_met and bounds[index] < search.primal_bound
            if is_open and (bound := next(attempts[index], None)) is not None:
                bounds[index] = max(bounds[index], bound)
                search.raise_bound(min(bounds))
            else:
                del attempts[index]


def _attempts(
    leaf: Relaxation, search: SearchState, deadline: Deadline, meanwhile: Callable[[], bool]
) -> Iterator[int]:
    """Solve over ever more of a leaf's arcs, least reduced cost first, and yield its bound after each attempt.

    A matching that uses an arc left out costs at least the relaxation's total plus that arc's reduced cost.
    """
    arcs = leaf.subproblem.arcs
    of_arc, of_node = leaf.reduced_costs(deadline)
    near = leaf.taken if leaf.near is None else leaf.near
    # Ties are shuffled, or a prefix of the order would favour the first students.
    order = np.random.default_rng(0).permutation(len(arcs))
    order = order[np.argsort(of_arc[order], kind="stable")]
    width, is_last = (0 if leaf.near is not None else 2 * arcs.n), False
    while not is_last:
        most = search.primal_bound - 1
        if leaf.bound > most:
            return
        gap = min(most * leaf.scale - leaf.total, 1 << 61)
        useful = int((of_arc <= gap).sum())
        is_last = useful <= max(2 * width, arcs.n + _SMALL)
        left_out = np.zeros(len(arcs), bool)
        left_out[order[useful if is_last else width :]] = True
        left_out[near] = False
        subproblem = fixed_by_reduced_cost(leaf, (np.where(left_out, gap + 1, of_arc), of_node), most)
        inside = _solve(subproblem, leaf, search, deadline if is_last else deadline.share(0.3), meanwhile)
        outside = replace(leaf, total=leaf.total + int(of_arc[left_out].min())).bound if left_out.any() else inside
        yield min(inside, outside)
        width = max(2 * arcs.n, 3 * width)


def _solve(
    subproblem: Subproblem, leaf: Relaxation, search: SearchState, deadline: Deadline, meanwhile: Callable[[], bool]
) -> int:
    """Look for a better matching in a subproblem, and return a lower bound on the cost of any there."""
    deadline.check()
    if len(subproblem.arcs) > MOST_ARCS:
        raise Stop(TOO_LARGE)
    search.used("CP-SAT")
    built = unconstrained(search.problem, subproblem.arcs)
    model, counts, ceiling = built.model, built.on_counts, search.primal_bound
    require_family(model, subproblem.family, built.counts)
    for formula in subproblem.rest:
        require(model, formula, counts)
    for limit in subproblem.limits:
        model.at_most(built.cost(limit.level), limit.bound)
    cost = built.cost(leaf.level)
    least = max(leaf.bound, search.dual_bounds[search.proven])
    model.minimise(cost)
    try:
        within = least, ceiling - 1
        solution = cpsat.solve(model, seconds=deadline.left, within=within, brief_presolve=True, meanwhile=meanwhile)
    except cpsat.Interrupted as interrupted:
        if interrupted.solution.values is not None:
            search.offer(built.matching(interrupted.solution.values))
        raise
    if solution.status == "infeasible":
        return ceiling
    if solution.values is not None and solution.value is not None:
        search.offer(built.matching(solution.values))
        if search.primal_bound > solution.value:
            raise Stop("the solver's answer failed the exact check")
    return least if solution.bound is None else min(solution.bound, ceiling)
