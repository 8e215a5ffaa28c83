"""Assignment arcs: the outcomes that a search leaves open to each student."""

from dataclasses import dataclass

import numpy as np

from quotamatch.constraints.cells import Cells
from quotamatch.features import SINGLE_STUDENTS, Support
from quotamatch.market.arrays import NOBODY, Flags, Ints
from quotamatch.market.contracts import Contracts
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.solver.optimize.levels import Level

# Where any arcs, one for each student, make a matching. Flows and local searches move one student at a time.
ON_ARCS = Support(SINGLE_STUDENTS)


@dataclass(frozen=True, eq=False)
class AssignmentArcs:
    """Each arc is a contract, or a student's staying unplaced. A matching takes one arc of every student.

    An unplaced arc has NOBODY for its contract, college and cell, and the rank of no place.
    """

    n: int
    contracts: Contracts
    cells: Cells
    student: Ints
    contract: Ints
    college: Ints
    cell: Ints
    rank: Ints

    @classmethod
    def of(cls, contracts: Contracts, cells: Cells, may_stay_unplaced: Flags, no_place_rank: int) -> "AssignmentArcs":
        unplaced = np.flatnonzero(may_stay_unplaced).astype(np.int32)
        nobody = np.full(len(unplaced), NOBODY, np.int32)
        columns = (
            (contracts.student, unplaced),
            (np.arange(len(contracts), dtype=np.int32), nobody),
            (contracts.college, nobody),
            (cells.of_contracts(contracts), nobody),
            (contracts.rank, np.full(len(unplaced), no_place_rank, np.int32)),
        )
        return cls(len(may_stay_unplaced), contracts, cells, *(np.concatenate(parts) for parts in columns))

    def __len__(self) -> int:
        return len(self.student)

    def only(self, kept: Flags) -> "AssignmentArcs":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        columns = (self.student, self.contract, self.college, self.cell, self.rank)
        return AssignmentArcs(self.n, self.contracts, self.cells, *(column[rows] for column in columns))

    def matching(self, taken: Ints | Flags) -> Matching:
        held = np.full(self.n, NOBODY, np.int32)
        held[self.student[taken]] = self.contract[taken]
        return Matching.holding(self.contracts, held)

    def taken_by(self, matching: Matching) -> Flags:
        """A student who is placed with no contract takes none."""
        held = matching.among(self.contracts)
        return np.asarray(
            (self.contract == held.contract[self.student]) & (self.college == held.colleges[self.student])
        )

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


def arcs_of(problem: Problem, everyone_placed: bool = False, contracts: Contracts | None = None) -> AssignmentArcs:
    """An arc for every contract, or for those given, and one for staying unplaced where that is allowed."""
    free = ~problem.must_be_placed & (not everyone_placed)
    chosen = problem.contracts if contracts is None else contracts
    return AssignmentArcs.of(chosen, problem.counted.cells, free, problem.market.no_place_rank)
