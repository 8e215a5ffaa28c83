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
    """College c has cells `start[c]` to `start[c + 1]`: one, or one for each type in order.

    *Sparse* cells leave out some types at some colleges. Their `keys` ascend, and are `college * len(types) + type`.
    """

    start: Ints
    types: Types
    keys: Ints | None = None

    @classmethod
    def splitting(cls, split: Flags, types: Types) -> "Cells":
        return cls(offsets(np.where(split, len(types), 1)), types)

    @classmethod
    def only(cls, keys: Ints, m: int, types: Types) -> "Cells":
        """Sparse cells. A college with a single key is whole, and has it for type 0."""
        return cls(offsets(np.bincount(keys // len(types), minlength=m)), types, keys)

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
        kind = positions(self.start) if self.keys is None else self.keys % len(self.types)
        return np.where(self._is_split[self.college], kind, NOBODY)

    @cached_property
    def _is_split(self) -> Flags:
        return np.diff(self.start) > 1

    def of(self, students: Ints, colleges: Ints) -> Ints:
        """The cell of each pair of a student and a college; NOBODY where the college is NOBODY."""
        if not self.is_split:
            return colleges
        return self._at(colleges, self._is_split[colleges] * self.types.of_student[students])

    def _at(self, colleges: Any, types: Any) -> Ints:
        if self.keys is None:
            cell = self.start[colleges] + types
        else:
            keys = np.asarray(colleges, np.int64) * len(self.types) + types
            if keys.size > (possible := (len(self.start) - 1) * len(self.types)):
                cell = np.searchsorted(self.keys, np.arange(possible)).astype(np.int32).take(keys, mode="clip")
            else:
                cell = np.searchsorted(self.keys, keys)
            if ((self.keys.take(cell, mode="clip") != keys) & (colleges != NOBODY)).any():
                raise LookupError("A student is at a college that has no cell for her. Please report this.")
        return np.where(colleges == NOBODY, NOBODY, cell).astype(np.int32)

    def of_contracts(self, contracts: Contracts) -> Ints:
        return self.of(contracts.student, contracts.college) if self.is_split else contracts.college

    def colleges_of(self, cells: Ints) -> Ints:
        """The college of each of these cells; NOBODY where the cell is."""
        return np.append(self.college, np.int32(NOBODY))[cells] if self.is_split else cells

    def in_return(self, out: Any, own: Any) -> Any:
        """The cell that a student of the cell `out` would enter at the college of the cell `own`, or NOBODY."""
        return self._at(np.where(own == NOBODY, NOBODY, self.college[own]), self.student_type[out])

    def counts(self, colleges: Ints) -> Ints:
        """The count of each cell, given each student's college or NOBODY."""
        return tally(self.of(np.arange(len(colleges)), colleges) if self.is_split else colleges, len(self))
