"""Cells are what rules count: a college, or one type of student at a college where a rule tells types apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, owners, positions, tally
from quotamatch.market.contracts import Contracts


@dataclass(frozen=True, eq=False)
class Types:
    """Students are of one type if they are in the same sets that the rules name. `example` holds one of each type."""

    of_student: Ints
    example: Ints

    @classmethod
    def telling_apart(cls, n: int, sets: Sequence[Ints]) -> "Types":
        code = np.zeros(n, np.int64)
        unused = 1
        for rows in sets:
            old, new = np.unique(code[rows], return_inverse=True)
            code[rows] = unused + new
            unused += len(old)
        if not sets:
            return cls(np.zeros(n, np.int32), np.zeros(1, np.int64))
        _, example, of_student = np.unique(code, return_index=True, return_inverse=True)
        return cls(of_student.astype(np.int32), example)

    def __len__(self) -> int:
        return len(self.example)

    @cached_property
    def population(self) -> Ints:
        return np.bincount(self.of_student, minlength=len(self))

    def within(self, rows: Ints) -> list[int]:
        """The types that make up one of those sets, given its students."""
        return list(map(int, np.unique(self.of_student[rows])))


@dataclass(frozen=True, eq=False)
class Cells:
    """College c has cells `start[c]` to `start[c + 1]`: one, or one for each type in order."""

    start: Ints
    types: Types

    @classmethod
    def splitting(cls, split: Flags, types: Types) -> "Cells":
        return cls(offsets(np.where(split, len(types), 1)), types)

    def __len__(self) -> int:
        return int(self.start[-1])

    @property
    def is_split(self) -> bool:
        """Whether some college has several cells. If none has, a cell's index is its college's."""
        return len(self) > len(self.start) - 1

    @cached_property
    def college(self) -> Ints:
        return owners(self.start)

    @cached_property
    def student_type(self) -> Ints:
        """Each cell's type, or NOBODY where it is a whole college."""
        return np.where(np.diff(self.start)[self.college] > 1, positions(self.start), NOBODY)

    def of(self, students: Ints, colleges: Ints) -> Ints:
        """The cell of each pair of a student and a college; NOBODY where the college is NOBODY."""
        if not self.is_split:
            return colleges
        split = np.diff(self.start)[colleges] > 1
        cell = self.start[colleges] + split * self.types.of_student[students]
        return np.where(colleges == NOBODY, NOBODY, cell).astype(np.int32)

    def of_contracts(self, contracts: Contracts) -> Ints:
        return self.of(contracts.student, contracts.college) if self.is_split else contracts.college

    def colleges_of(self, cells: Ints) -> Ints:
        """The college of each of these cells; NOBODY where the cell is."""
        return np.append(self.college, np.int32(NOBODY))[cells] if self.is_split else cells

    def in_return(self, out: Any, own: Any) -> Any:
        """The cell that a student of the cell `out` would enter at the college of the cell `own`, or NOBODY."""
        return np.where(own == NOBODY, NOBODY, self.start[self.college[own]] + self.student_type[out])

    def counts(self, colleges: Ints) -> Ints:
        """The count of each cell, given each student's college or NOBODY."""
        return tally(self.of(np.arange(len(colleges)), colleges) if self.is_split else colleges, len(self))
