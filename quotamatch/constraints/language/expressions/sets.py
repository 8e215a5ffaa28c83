"""Sets of colleges or of students in the rules, and the table entries that describe them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from quotamatch.constraints.language.expressions.linear_expressions import Number
from quotamatch.constraints.language.syntax.tree import Extent, Located, Node, RuleError
from quotamatch.errors import nearest_word, quoted, some, suggestion
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.tables.roster import Column, Roster
from quotamatch.market.tables.values import as_id, as_number, as_truth, column_key

COLLEGE_WORDS = ("college", "school", "hospital", "program", "programme", "project")
STUDENT_WORDS = ("student", "applicant", "resident", "doctor")
# A name for the ids that no rule can spell, so that no column hides it.
OWN_ID = "`id`"
_COLUMN_WORDS = {"seats": "capacity", "places": "capacity", "quota": "capacity"}
_WHEN_EMPTY = {"capacity": math.inf, "minimum": 0}
_ITEM = re.compile(r"""\s*+(?:\#[^\n]*+\s*+)*+(?:"([^"\n]*)"|[“„]([^“”\n]*)[“”]|'([^'\n]*)'|([^,\n\#]*))""")
_ITEM_END = re.compile(r"[^\S\n]*(?:\#[^\n]*)?(?:\s*,|\n|$)")
_CODE_POINT = re.compile(r'[^\S\n]*U\+((?:10|0?[0-9A-F])?[0-9A-F]{4})\b(?:[^\S\n]*"([^"\n]*)")?')
_number = lru_cache(4096)(as_number)


@dataclass(frozen=True, eq=False)
class Side:
    """The colleges or the students. `words` are what the field calls one of them."""

    table: Roster
    words: tuple[str, ...]

    @cached_property
    def everyone(self) -> "Members":
        return Members(self, np.arange(len(self.table)), f"{self.words[0]}s")

    def column(self, name: str) -> Column | None:
        return self.stated(name) or (self._ids if column_key(name) in ("id", OWN_ID, *self.words) else None)

    def stated(self, name: str) -> Column | None:
        """A column other than the ids."""
        key = column_key(name)
        return self.table.column(key) or self.table.column(_COLUMN_WORDS.get(key, key))

    def known_column(self, name: Node) -> Column:
        found = self.column(name.text)
        if found is None:
            hint = column_suggestion(name.text, [*self.table.columns, "id"])
            hint = hint or f" They have {some(['id', *self.table.columns], 8)}."
            raise RuleError(f"The {self.words[0]}s have no column {quoted(name.text)}.{hint}", name, "unknown-name")
        return found

    @cached_property
    def groups(self) -> dict[Column, "Side"]:
        """For each column whose groups have a table, that table."""
        return {self.table.columns[name]: Side(table, (name,)) for name, table in self.table.groups.items()}

    def row(self, text: str, where: Located | None = None) -> int:
        for spelling in (text, text.replace("’", "'"), text.replace("'", "’")):
            if spelling in self.table.index:
                return self.table.index[spelling]
        cause = f"{quoted(text)} is an unknown {self.words[0]}.{suggestion(text, self.table.ids)}"
        raise RuleError(cause, where, "unknown-name")

    def one(self, row: int) -> "Members":
        return Members(self, self.everyone.rows[row : row + 1], self.table.ids[row])

    @cached_property
    def _ids(self) -> Column:
        return Column(np.arange(len(self.table), dtype=np.int32), self.table.ids)


@dataclass(frozen=True, eq=False)
class Members:
    """Distinct rows of one side, ascending. If they are one of some `groups` that have a table, `label` is their id.

    `by` is the column that makes them a group.
    """

    side: Side
    rows: Ints
    label: str = ""
    groups: Side | None = None
    by: str = ""

    @cached_property
    def key(self) -> bytes:
        return self.rows.astype(np.int32).tobytes()

    @property
    def size(self) -> int:
        return len(self.rows)

    def each(self) -> Iterable["Members"]:
        return map(self.side.one, map(int, self.rows))

    def holds(self, rows: Ints) -> bool:
        """Whether all of these are members."""
        return bool((np.searchsorted(self.rows, rows, "right") > np.searchsorted(self.rows, rows)).all())

    def shared(self, name: Node) -> "Entry":
        """The group's own value in a column, else the one that all the members have."""
        if self.groups is not None and self.groups.stated(name.text) is not None:
            return self.groups.one(self.groups.table.index[self.label]).shared(name)
        column = self.side.known_column(name)
        if not len(self.rows):
            raise RuleError(f"The set is empty, so it has no {quoted(name.text)}.")
        first = int(self.rows[0])
        for row in self.rows[column.codes[self.rows] != column.codes[first]][:1000] if len(self.rows) > 1 else ():
            if not same(column[first], column[row]):
                ids = self.side.table.ids
                raise RuleError(
                    f"The {self.side.words[0]}s of {quoted(self.label or 'this set')} do not share one "
                    f"{quoted(name.text)}: {quoted(ids[first])} has {quoted(column[first] or '')} and "
                    f"{quoted(ids[row])} has {quoted(column[row] or '')}.",
                    code="bad-cell",
                )
        return Entry(column[first], name.text, self.side, first)

    def grouped(self, name: Node) -> "Groups":
        """In order of first appearance. A member with an empty cell is in no group."""
        column = self.side.known_column(name)
        rows = self.rows[column.codes[self.rows] != NOBODY]
        rows = rows[np.argsort(column.codes[rows], kind="stable")]
        groups = np.split(rows, np.flatnonzero(np.diff(column.codes[rows])) + 1) if len(rows) else []
        groups.sort(key=lambda group: int(group[0]))
        table = self.side.groups.get(column)
        return Groups(tuple(Members(self.side, x, column[x[0]] or "", table, name.text) for x in groups))


@dataclass(frozen=True)
class Groups:
    groups: tuple[Members, ...]

    @property
    def size(self) -> int:
        return len(self.groups)

    def each(self) -> Iterable[Members]:
        return self.groups


@dataclass(frozen=True)
class Ids:
    """The words in braces, each with its place. What they name depends on where they are used.

    A quoted id may go on with characters by their code points, as in `"two" U+000A "lines"`.
    """

    extents: dict[str, Located]

    @classmethod
    def written(cls, node: Node) -> "Ids":
        text, place, extents = node.text[:-1], 1, dict[str, Located]()
        while place < len(text):
            item = _ITEM.match(text, place)
            assert item is not None  # An id may be empty.
            word, place = item[item.lastindex or 0], item.end()
            while more := _CODE_POINT.match(text, place):
                word, place = word + chr(int(more[1], 16)) + (more[2] or ""), more.end()
            if (end := _ITEM_END.match(text, place)) is None:
                raise RuleError(
                    "Ids in braces are separated by commas.", Extent(node.offset + place, node.end - 1), "syntax"
                )
            if word := as_id(word) if place == item.end() else word:
                first = node.offset + item.start(item.lastindex or 0)
                extents[word] = Extent(first, first + len(item[item.lastindex or 0].rstrip()))
            place = end.end()
        return cls(extents)

    def among(self, side: Side) -> Members:
        return Members(side, np.unique(np.array([side.row(*item) for item in self.extents.items()], np.int64)))


@dataclass(frozen=True)
class Entry:
    """The value in one row and column of a table. `text` is None where it is empty."""

    text: str | None
    column: str
    side: Side
    row: int

    @property
    def is_numeric(self) -> bool:
        return self.text is None or _number(self.text) is not None

    def number(self) -> Number | None:
        """None for an empty cell, except that an empty capacity is unlimited and an empty minimum is zero."""
        if self.text is None:
            key = column_key(self.column)
            return _WHEN_EMPTY.get(_COLUMN_WORDS.get(key, key))
        number = _number(self.text)
        if number is None:
            raise self.fault("a number of at most 18 digits")
        return number.numerator if number.denominator == 1 else number

    def truth(self) -> bool:
        truth = self.text is not None and as_truth(self.text)
        if truth is None:
            raise self.fault("yes or no")
        return truth

    def fault(self, wanted: str) -> RuleError:
        found = "empty" if self.text is None else quoted(self.text)
        return RuleError(
            f"{quoted(self.column)} must be {wanted} here, but is {found} in {self.side.table.place(self.row)}.",
            code="bad-cell",
        )


def same(left: str | None, right: str | None) -> bool:
    """Whether two table entries agree: `0.50` is `0.5`, but `007` is not `7`, and `1_1` and `2E1` are no numbers."""
    if left is None or right is None or same_text(left, right):
        return (left is None) == (right is None)
    is_code = (left.isalnum() and right.isalnum()) or "_" in left + right
    return not is_code and _number(left) is not None and _number(left) == _number(right)


def same_text(left: str, right: str) -> bool:
    return left.replace("’", "'") == right.replace("’", "'")


def column_suggestion(word: str, known: Sequence[str]) -> str:
    """The nearest name as a rule must spell it: in backticks, unless it is one word."""
    if (name := nearest_word(word, known)) is None:
        return ""
    return f" Did you mean {quoted(name)}?" + f" Write it in backticks: `{name}`." * (not name.isidentifier())
