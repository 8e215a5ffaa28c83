"""The table of students or of colleges: ids, and columns of text for the rules."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from quotamatch.diagnostics import Diagnostic, mistake, whole_line
from quotamatch.errors import quoted, raise_problems, suggestion
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.tables import limits
from quotamatch.market.tables.roles import GROUP_ROLES
from quotamatch.market.tables.values import as_id, as_number, column_key

# How Python, NumPy and pandas print what stands for an empty cell.
_EMPTY = {"None", "nan", "NaN", "<NA>", "NaT"}


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `values[codes[i]]`, or nothing where the code is NOBODY. The values are distinct."""

    codes: Ints
    values: Sequence[str]

    @classmethod
    def of(cls, cells: Iterable[object]) -> "Column":
        known: dict[str, int] = {}
        texts = ("" if not isinstance(cell, str) and str(cell) in _EMPTY else as_id(cell) for cell in cells)
        codes = [known.setdefault(text, len(known)) if text else NOBODY for text in texts]
        return cls(np.array(codes, np.int32), list(known))

    def at(self, rows: Ints) -> "Column":
        """The cells of some rows, with an empty one for NOBODY."""
        codes = np.append(self.codes, NOBODY)[rows]
        used = np.unique(codes[codes != NOBODY])
        return Column(
            np.where(codes == NOBODY, NOBODY, np.searchsorted(used, codes)).astype(np.int32),
            [self.values[code] for code in used.tolist()],
        )

    def __getitem__(self, row: int) -> str | None:
        code = self.codes[row]
        return None if code == NOBODY else self.values[code]


@dataclass(frozen=True, eq=False)
class Roster:
    """Distinct ids with their columns. `source` and `rows` (each id's row number there) are for error messages.

    `groups` holds, under a column's name, the table that describes the groups of that column. It has each of them.
    """

    ids: Sequence[str]
    columns: Mapping[str, Column] = field(default_factory=dict)
    source: str = ""
    rows: Ints | None = None
    groups: Mapping[str, "Roster"] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.ids, range(len(self.ids)), strict=True))

    @cached_property
    def _by_key(self) -> dict[str, Column]:
        return {column_key(name): column for name, column in self.columns.items()}

    def column(self, name: str) -> Column | None:
        return self._by_key.get(column_key(name))

    @property
    def has_quotas(self) -> bool:
        return any(map(self.column, GROUP_ROLES))

    def place(self, row: int) -> str:
        """A row's source, number and id, to begin an error message with."""
        number = "" if self.rows is None else f", row {self.rows[row]}"
        return f"{self.source or 'the table'}{number} ({quoted(self.ids[row])})"

    def whole_numbers(self, name: str, empty: int) -> Ints | None:
        """A column of counts, with `empty` for its empty cells."""
        column = self.column(name)
        if column is None:
            return None
        numbers = np.array([*map(_count, column.values), empty], np.int64)[column.codes]
        faulty = np.flatnonzero((numbers < 0) & (column.codes != NOBODY))
        wanted = f"must be a whole number, not negative and at most {limits.QUOTA:,}"
        self._complain(faulty, [f"{name} {wanted}, but is {quoted(column[row] or '')}." for row in faulty[:20]])
        return numbers

    def references(self, name: str, colleges: "Roster") -> Ints | None:
        """A column of college ids, as their rows."""
        column = self.column(name)
        if column is None:
            return None
        found = [colleges.index.get(value, NOBODY) for value in column.values]
        rows = np.array([*found, NOBODY], np.int32)[column.codes]
        faulty = np.flatnonzero((rows == NOBODY) & (column.codes != NOBODY))
        unknown = [column[row] or "" for row in faulty[:20]]
        self._complain(
            faulty,
            [f"{name} {quoted(text)} is an unknown college.{suggestion(text, colleges.ids)}" for text in unknown],
        )
        return rows

    def group_of(self, name: str) -> Ints:
        """Each row's row in the table of the groups by this column, or NOBODY."""
        column, index = self.columns[name], self.groups[name].index
        return np.array([*(index.get(value, NOBODY) for value in column.values), NOBODY], np.int32)[column.codes]

    def mistake(self, row: int, text: str) -> Diagnostic:
        span = None if self.rows is None else whole_line(self.rows[row])
        return mistake("bad-row", text, self.source or None, span, place=self.place(row))

    def _complain(self, rows: Ints, causes: list[str]) -> None:
        raise_problems([self.mistake(row, cause) for row, cause in zip(rows, causes, strict=False)], len(rows))


def _count(text: str) -> int:
    number = int(text) if text.isascii() and text.isdigit() and len(text) < 20 else as_number(text)
    return int(number) if number is not None and number.denominator == 1 and number <= limits.QUOTA else -1
