"""Assignment arcs: the outcomes that a search leaves open to each student."""

from dataclasses import dataclass, replace

import numpy as np

from quotamatch.constraints.cells import Cells
from quotamatch.market.arrays import NOBODY, Flags, Ints
from quotamatch.market.contracts import Contracts
from quotamatch.market.market import Market
from quotamatch.problem import policy_of
from quotamatch.solver.optimize.objectives import Level


@dataclass(frozen=True, eq=False)
class AssignmentArcs:
    """Each arc is a contract, or a student's staying unplaced. A matching takes one arc of every student.

    An unplaced arc has NOBODY for its contract, college and cell, and the number of colleges for its rank.
    """

    n: int
    cells: Cells
    student: Ints
    contract: Ints
    college: Ints
    cell: Ints
    rank: Ints

    @classmethod
    def of(cls, contracts: Contracts, cells: Cells, may_stay_unplaced: Flags) -> "AssignmentArcs":
        unplaced = np.flatnonzero(may_stay_unplaced).astype(np.int32)
        nobody = np.full(len(unplaced), NOBODY, np.int32)
        columns = (
            (contracts.student, unplaced),
            (np.arange(len(contracts), dtype=np.int32), nobody),
            (contracts.college, nobody),
            (cells.of_contracts(contracts), nobody),
            (contracts.rank, np.full(len(unplaced), len(cells.start) - 1, np.int32)),
        )
        return cls(len(may_stay_unplaced), cells, *(np.concatenate(parts) for parts in columns))

    def __len__(self) -> int:
        return len(self.student)

    def only(self, kept: Flags) -> "AssignmentArcs":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        columns = (self.student, self.contract, self.college, self.cell, self.rank)
        return AssignmentArcs(self.n, self.cells, *(column[rows] for column in columns))

    def colleges(self, taken: Ints | Flags) -> Ints:
        """Each student's college or NOBODY, given the arcs that are taken."""
        colleges = np.full(self.n, NOBODY, np.int32)
        colleges[self.student[taken]] = self.college[taken]
        return colleges

    def taken_by(self, colleges: Ints) -> Flags:
        return np.asarray(self.college == colleges[self.student])

    def costs(self, level: Level) -> Ints:
        return level.of(self.contract, self.rank)

    def least(self, values: Ints) -> Ints:
        """For each student, the least of her arcs' values. Everyone must have an arc."""
        least = np.full(self.n, np.iinfo(np.int64).max)
        np.minimum.at(least, self.student, values.astype(np.int64, copy=False))
        return least

    @property
    def serves_everyone(self) -> bool:
        return bool(np.bincount(self.student, minlength=self.n).all())


def arcs_of(market: Market, must_place: Flags | None = None, contracts: Contracts | None = None) -> AssignmentArcs:
    """An arc for every contract, or for those given, and one for staying unplaced unless she has an endowment or is in
    `must_place`.
    """
    free = np.ones(market.n, bool) if must_place is None else ~must_place
    if market.endowment is not None:
        free &= market.endowment == NOBODY
    arcs = AssignmentArcs.of(market.contracts if contracts is None else contracts, policy_of(market).cells, free)
    if market.no_place_rank == market.m:
        return arcs
    return replace(arcs, rank=np.where(arcs.college == NOBODY, market.no_place_rank, arcs.rank))


def status_quo(market: Market) -> Ints:
    """The matching that leaves everyone where she is: at her endowment, or unplaced."""
    return np.full(market.n, NOBODY, np.int32) if market.endowment is None else market.endowment
