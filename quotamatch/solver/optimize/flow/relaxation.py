"""Subproblems and their bounds by flow. Rules that are not laminar are left out, or dualised into the costs."""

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
from quotamatch.solver.optimize.levels import Level


@dataclass(frozen=True, eq=False)
class Limit:
    """An earlier level may cost at most `bound`."""

    level: Level
    bound: int


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The matchings made of some arcs that keep a family's quotas, the `rest` of the rules, and the `limits`."""

    arcs: AssignmentArcs
    family: LaminarFamily
    rest: tuple[Formula, ...]
    limits: tuple[Limit, ...] = ()

    @cached_property
    def rows(self) -> list[Linear | Limit]:
        """The linear conditions outside the family, which can be dualised."""
        return [*(each for each in self.rest if isinstance(each, Linear)), *self.limits]


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A bound: no matching of the subproblem costs less than `total / scale`. `multipliers` are times `scale` too.

    `taken` holds each student's arc in the flow. It is None for the bound that simply gives each her cheapest arc.
    `near` lists arcs from which a good matching can likely be made.
    """

    subproblem: Subproblem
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
        counts: list[int] = tally(self.subproblem.arcs.cell[self.taken], self.subproblem.family.size).tolist()
        return counts

    @cached_property
    def excess(self) -> list[int]:
        """By how much the flow exceeds the bound of each row."""
        return [
            (row.used(self.counts) if isinstance(row, Linear) else self.cost(row.level)) - row.bound
            for row in self.subproblem.rows
        ]

    def cost(self, level: Level) -> int:
        arcs = self.subproblem.arcs
        return int(level.of(arcs.contract[self.taken], arcs.rank[self.taken]).sum())

    def reduced_costs(self, deadline: Deadline) -> tuple[Ints, Ints]:
        arcs, family = self.subproblem.arcs, self.subproblem.family
        cost = arc_costs(self.subproblem, self.level, self.scale, self.multipliers)
        if self.taken is None:
            return cost - arcs.least(cost)[arcs.student], np.zeros_like(family.cap)
        return min_cost.reduced_costs(arcs, family, cost, self.taken, deadline)


def relaxed(
    subproblem: Subproblem,
    level: Level,
    deadline: Deadline,
    scale: int = 1,
    multipliers: Mapping[int, int] | None = None,
) -> Relaxation | None:
    """The bound by flow under these multipliers; None if the subproblem has no matching."""
    multipliers = multipliers or {}
    cost = arc_costs(subproblem, level, scale, multipliers)
    taken = min_cost.cheapest(subproblem.arcs, subproblem.family, cost, deadline)
    if taken is None:
        return None
    total = int(cost[taken].sum()) - sum(
        multiplier * subproblem.rows[row].bound for row, multiplier in multipliers.items()
    )
    return Relaxation(subproblem, level, total, taken, scale, multipliers)


def without_rules(subproblem: Subproblem, level: Level) -> Relaxation:
    """The bound that ignores every rule."""
    return Relaxation(subproblem, level, int(subproblem.arcs.least(subproblem.arcs.costs(level)).sum()), None)


def arc_costs(subproblem: Subproblem, level: Level, scale: int, multipliers: Mapping[int, int]) -> Ints:
    cost, by_cell = subproblem.arcs.costs(level) * scale, np.zeros(subproblem.family.size + 1, np.int64)
    for index, multiplier in multipliers.items():
        row = subproblem.rows[index]
        if isinstance(row, Linear):
            by_cell[list(row.cells)] += multiplier * np.array(row.weights, np.int64)
        else:
            cost += multiplier * subproblem.arcs.costs(row.level)
    return cost + by_cell[subproblem.arcs.cell] if multipliers else cost


def fixed_by_reduced_cost(relaxation: Relaxation, reduced: tuple[Ints, Ints], most: int) -> Subproblem:
    """The subproblem of the matchings that cost at most `most`, which is not below the bound.

    An arc or a change of load whose reduced cost exceeds the gap is ruled out. With a gap, a `Limit` is added too; with
    none, complementary slackness makes it needless.
    """
    subproblem, family = relaxation.subproblem, relaxation.subproblem.family
    gap = min(most * relaxation.scale - relaxation.total, 1 << 61)
    of_arc, of_node = reduced
    room = gap // np.maximum(np.abs(of_node), 1)
    family = replace(
        family,
        floor=np.where(of_node < 0, np.maximum(family.floor, family.cap - room), family.floor),
        cap=np.where(of_node > 0, np.minimum(family.cap, family.floor + room), family.cap),
    )
    arcs = subproblem.arcs.only(of_arc <= gap)
    if gap:
        return Subproblem(arcs, family, subproblem.rest, (*subproblem.limits, Limit(relaxation.level, most)))
    # A row with a multiplier has to be tight. A limit is so already, for it is at its level's optimum.
    dualised = [row for index in relaxation.multipliers if isinstance(row := subproblem.rows[index], Linear)]
    tight = [Linear(row.cells, tuple([-weight for weight in row.weights]), -row.bound) for row in dualised]
    return Subproblem(
        arcs, family, (*subproblem.rest, *(row for row in tight if row not in subproblem.rest)), subproblem.limits
    )
