"""Optima of objectives that depend on ranks alone: flows first, then integer programs on the entries that matter."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quotamatch.deadline import TIME_IS_UP, Deadline, Stop
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.optimize.flow.branch_and_bound import explored
from quotamatch.solver.optimize.flow.network import Network, nested
from quotamatch.solver.optimize.flow.relaxation import Case, Relaxation, narrowed
from quotamatch.solver.optimize.formulation.arcs import Menu
from quotamatch.solver.optimize.formulation.assignment import MOST_ENTRIES, TOO_LARGE, unconstrained
from quotamatch.solver.optimize.incumbent import Ledger

# A program with this few entries beyond one for each student is solved whole.
_SMALL = 500
# With more entries than this, even the flows may outlast the time limit, so a matching is fetched first.
_LONG = 300_000


def search(ledger: Ledger, menu: Menu, deadline: Deadline) -> None:
    """Settle every level, or raise Stop. Each level hands on only the matchings that are best on it."""
    reduction = ledger.policy.reduction
    cells = Network.of_cells(menu.n, reduction.floor, reduction.cap)
    cases = [Case(menu, *nested(cells, [formula for _, formula in reduction.others]))]
    if len(menu) > _LONG:
        ledger.draw_incumbents(deadline.share(0.2))
    while not ledger.is_done:
        deadline.check()
        leaves = sorted(explored(cases, ledger, deadline), key=lambda leaf: leaf.bound)
        bounds = [leaf.bound for leaf in leaves]
        ledger.raise_bound(min(bounds, default=ledger.ceiling))
        _close(leaves, bounds, ledger, deadline)
        if not ledger.is_met:
            raise Stop(TIME_IS_UP)
        best = ledger.ceiling
        ledger.settle()
        if not ledger.is_done:
            alive = (leaf for leaf, bound in zip(leaves, bounds, strict=True) if bound <= best)
            cases = [narrowed(leaf, leaf.reduced_costs(deadline), best) for leaf in alive]


def _close(leaves: list[Relaxation], bounds: list[int], ledger: Ledger, deadline: Deadline) -> None:
    """Raise the leaves' bounds in turns, so that a hard one does not keep the search from another's good matching."""
    attempts = {index: _attempts(leaf, ledger, deadline) for index, leaf in enumerate(leaves)}
    while attempts:
        for index in list(attempts):
            is_open = not ledger.is_met and bounds[index] < ledger.ceiling
            if is_open and (bound := next(attempts[index], None)) is not None:
                bounds[index] = max(bounds[index], bound)
                ledger.raise_bound(min(bounds))
            else:
                del attempts[index]


def _attempts(leaf: Relaxation, ledger: Ledger, deadline: Deadline) -> Iterator[int]:
    """Solve over ever more of the entries, least reduced cost first, and yield the bound after each attempt.

    A matching that uses an entry left out costs at least the relaxation's total plus that entry's reduced cost.
    """
    menu = leaf.case.menu
    of_entry, of_node = leaf.reduced_costs(deadline)
    near = leaf.taken if leaf.near is None else leaf.near
    # Ties are shuffled, or a prefix of the order would favour the first students.
    order = np.random.default_rng(0).permutation(len(menu))
    order = order[np.argsort(of_entry[order], kind="stable")]
    width, is_last = (0 if leaf.near is not None else 2 * menu.n), False
    while not is_last:
        if width > 2 * menu.n or (ledger.best is None and width):
            ledger.draw_incumbents(deadline)
        most = ledger.ceiling - 1
        if leaf.bound > most:
            return
        gap = min(most * leaf.scale - leaf.total, 1 << 61)
        useful = int((of_entry <= gap).sum())
        is_last = useful <= max(2 * width, menu.n + _SMALL)
        left_out = np.zeros(len(menu), bool)
        left_out[order[useful if is_last else width :]] = True
        left_out[near] = False
        case = narrowed(leaf, (np.where(left_out, gap + 1, of_entry), of_node), most)
        inside = _solve(case, leaf, ledger, deadline if is_last else deadline.share(0.3))
        outside = replace(leaf, total=leaf.total + int(of_entry[left_out].min())).bound if left_out.any() else inside
        yield min(inside, outside)
        width = max(2 * menu.n, 3 * width)


def _solve(case: Case, leaf: Relaxation, ledger: Ledger, deadline: Deadline) -> int:
    """Look for a better matching in a case, and return a bound on the cost of any there."""
    deadline.check()
    if len(case.menu) > MOST_ENTRIES:
        raise Stop(TOO_LARGE)
    ledger.used("CP-SAT")
    built = unconstrained(ledger.market, case.menu)
    model, counts, ceiling = built.model, built.on_counts, ledger.ceiling
    case.network.add_to(model, built.counts)
    for formula in case.rest:
        require(model, formula, counts)
    for limit in case.limits:
        model.at_most(built.weighted(limit.level.costs), limit.bound)
    cost = built.weighted(leaf.level.costs)
    least = max(leaf.bound, ledger.bounds[ledger.proven])
    model.minimise(cost)
    try:
        solution = cpsat.solve(model, seconds=deadline.left, within=(least, ceiling - 1))
    except cpsat.Interrupted as interrupted:
        if interrupted.solution.values is not None:
            ledger.offer(built.colleges(interrupted.solution.values))
        raise
    if solution.status == "infeasible":
        return ceiling
    if solution.values is not None and solution.value is not None:
        ledger.offer(built.colleges(solution.values))
        if ledger.ceiling > solution.value:
            raise Stop("the solver's answer failed the exact check")
    return least if solution.bound is None else min(solution.bound, ceiling)
