"""A bound and a matching to start from, by min-cost flow, where the integer program is too large to give either.

1. Let partners choose apart, each at the least cost of any entry that gives her the seat. That is the bound.
2. Give each couple in turn its cheapest entry within the counts of that flow.
3. Solve the flow again for the single students.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.deadline import Deadline, Stop
from quotamatch.market.arrays import NOBODY, Ints, tally
from quotamatch.problem import Problem
from quotamatch.solver.optimize.flow import lexicographic, min_cost
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs
from quotamatch.solver.optimize.formulation.assignment import arcs_of_entries, costs_of_entries
from quotamatch.solver.optimize.formulation.program import all_arcs
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import levels_of


def by_rounded_flow(search: SearchState, deadline: Deadline) -> None:
    market, rules, arcs = search.market, search.policy.presolved, all_arcs(search.problem, search.require)
    entries = search.problem.applicants.joint
    both = arcs_of_entries(entries, arcs)
    joint = np.flatnonzero((both != NOBODY).all(axis=1))
    both, costs = both[joint], costs_of_entries(search.problem, search.level, joint)
    is_single = ~np.isin(arcs.student, entries.members)
    cost = np.where(is_single, arcs.costs(search.level), costs.max(initial=0))
    np.minimum.at(cost, both, costs)
    family, rest = LaminarFamily.of_cells(rules.floor, rules.cap, market.n).nested(rules.formulas)
    search.used("min-cost flow")

    def cheapest(partners_arcs: Ints, quotas: LaminarFamily) -> Ints | None:
        kept = np.union1d(np.flatnonzero(is_single), partners_arcs)
        taken = min_cost.cheapest(arcs.only(np.isin(np.arange(len(arcs)), kept)), quotas, cost[kept], deadline)
        return None if taken is None else kept[taken]

    if (taken := cheapest(both, family)) is None:
        search.raise_bound(search.primal_bound)
        return
    search.raise_bound(int(cost[taken].sum()))
    counts: Ints | None = (
        _counts_apart(search, deadline.share(0.5)) if rest else tally(arcs.cell[taken], len(rules.cap))
    )
    if counts is None:
        return
    if rest:
        family = LaminarFamily.of_cells(counts * (not rules.is_monotone), counts, market.n)
    order = np.lexsort((costs.sum(axis=1), entries.applicant[joint]))
    if (taken := cheapest(_in_turn(arcs, both[order], counts), family)) is not None:
        search.offer(arcs.matching(taken))


def _counts_apart(search: SearchState, deadline: Deadline) -> Ints | None:
    """Counts that meet rules which do not nest: those of a good matching in which partners are single students."""
    apart = Problem(replace(search.market, couples=None, preferences=search.market.choices))
    relaxed = SearchState(apart, levels_of(apart, ["borda"]), search.require, policy=search.policy)
    with suppress(Stop):
        lexicographic.minimise(relaxed, all_arcs(apart, search.require), deadline)
    return None if relaxed.incumbent is None else relaxed.incumbent.counts


def _in_turn(arcs: AssignmentArcs, pairs: Ints, counts: Ints) -> Ints:
    """For each couple, the first of its pairs of arcs for which the counts still have room."""
    room, chosen = [*counts.tolist(), arcs.n], {}
    columns = (pairs, arcs.cell[pairs], arcs.student[pairs[:, 0]])
    for pair, cells, couple in zip(*(column.tolist() for column in columns), strict=True):
        if couple not in chosen and all(room[cell] >= cells.count(cell) for cell in cells):
            chosen[couple] = pair
            for cell in cells:
                room[cell] -= 1
    return np.array(list(chosen.values()), np.int64)
