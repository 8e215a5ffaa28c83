"""Cases of a search, and their bounds by flow. Rules that do not nest are left out of the flow, or priced into it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import Ints, tally
from quotamatch.solver.optimize.flow import min_cost
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs
from quotamatch.solver.optimize.objectives import Level


@dataclass(frozen=True, eq=False)
class Limit:
    """An earlier level may cost at most `bound`."""

    level: Level
    bound: int


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The matchings on a menu that are within a network's bounds and meet the `rest` and the `limits`."""

    arcs: AssignmentArcs
    family: LaminarFamily
    rest: tuple[Formula, ...]
    limits: tuple[Limit, ...] = ()

    @cached_property
    def rows(self) -> list[Linear | Limit]:
        """The conditions that can be given a price."""
        return [*(each for each in self.rest if isinstance(each, Linear)), *self.limits]


@dataclass(frozen=True, eq=False)
class Relaxation:
    """No matching of the case costs less than `total / scale`. `multipliers` are of the case's rows, times `scale`.

    `taken` is the flow's matching. It is None where the bound gives each student her cheapest entry and needs no flow.
    `near` lists entries from which a good matching can likely be made.
    """

    case: Subproblem
    level: Level
    total: int
    taken: Ints | None
    scale: int = 1
    multipliers: Mapping[int, int] = field(default_factory=dict)
    near: Ints | None = None

    @property
    def bound(self) -> int:
        return -(-self.total // self.scale)

    @cached_property
    def counts(self) -> list[int]:
        assert self.taken is not None
        counts: list[int] = tally(self.case.arcs.cell[self.taken], self.case.family.size).tolist()
        return counts

    @cached_property
    def excess(self) -> list[int]:
        """By how much the flow exceeds the bound of each row."""
        return [
            (row.used(self.counts) if isinstance(row, Linear) else self.cost(row.level)) - row.bound
            for row in self.case.rows
        ]

    def cost(self, level: Level) -> int:
        return int(level.costs[self.case.arcs.rank[self.taken]].sum())

    def reduced_costs(self, deadline: Deadline) -> tuple[Ints, Ints]:
        arcs, family = self.case.arcs, self.case.family
        cost = arc_costs(self.case, self.level, self.scale, self.multipliers)
        if self.taken is None:
            return cost - arcs.least(cost)[arcs.student], np.zeros_like(family.cap)
        return min_cost.reduced_costs(arcs, family, cost, self.taken, deadline)


def relaxed(
    case: Subproblem, level: Level, deadline: Deadline, scale: int = 1, multipliers: Mapping[int, int] | None = None
) -> Relaxation | None:
    """None if the case has no matching."""
    multipliers = multipliers or {}
    cost = arc_costs(case, level, scale, multipliers)
    taken = min_cost.cheapest(case.arcs, case.family, cost, deadline)
    if taken is None:
        return None
    total = int(cost[taken].sum()) - sum(multiplier * case.rows[row].bound for row, multiplier in multipliers.items())
    return Relaxation(case, level, total, taken, scale, multipliers)


def without_rules(case: Subproblem, level: Level) -> Relaxation:
    """The bound that ignores every rule."""
    return Relaxation(case, level, int(case.arcs.least(level.costs[case.arcs.rank]).sum()), None)


def arc_costs(case: Subproblem, level: Level, scale: int, multipliers: Mapping[int, int]) -> Ints:
    by_rank, by_cell = level.costs * scale, np.zeros(case.family.size + 1, np.int64)
    for index, multiplier in multipliers.items():
        row = case.rows[index]
        if isinstance(row, Linear):
            by_cell[list(row.cells)] += multiplier * np.array(row.weights, np.int64)
        else:
            by_rank += multiplier * row.level.costs
    cost = by_rank[case.arcs.rank]
    return cost + by_cell[case.arcs.cell] if multipliers else cost


def fixed_by_reduced_cost(relaxation: Relaxation, reduced: tuple[Ints, Ints], most: int) -> Subproblem:
    """The matchings of a case that cost at most `most`, which is not below the bound.

    Whatever alone would cost more than the gap is ruled out. With no gap, that is all there is to say of the cost.
    """
    case, family = relaxation.case, relaxation.case.family
    gap = min(most * relaxation.scale - relaxation.total, 1 << 61)
    of_arc, of_node = reduced
    room = gap // np.maximum(np.abs(of_node), 1)
    family = replace(
        family,
        floor=np.where(of_node < 0, np.maximum(family.floor, family.cap - room), family.floor),
        cap=np.where(of_node > 0, np.minimum(family.cap, family.floor + room), family.cap),
    )
    arcs = case.arcs.only(of_arc <= gap)
    if gap:
        return Subproblem(arcs, family, case.rest, (*case.limits, Limit(relaxation.level, most)))
    # A row with a price has to be tight. A limit is so already, for it is at its level's optimum.
    dualised = [row for index in relaxation.multipliers if isinstance(row := case.rows[index], Linear)]
    tight = [Linear(row.cells, tuple([-weight for weight in row.weights]), -row.bound) for row in dualised]
    return Subproblem(arcs, family, (*case.rest, *(row for row in tight if row not in case.rest)), case.limits)
