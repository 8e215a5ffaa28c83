"""Which rows a `where` cannot tell apart, so that its test is evaluated once for each kind of row.

If a test only compares columns with fixed values, rows that compare alike with all those values are of one kind.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from quotamatch.constraints.language.expressions.sets import Entry, Ids, Members
from quotamatch.constraints.language.expressions.values import Value, settled
from quotamatch.constraints.language.syntax.tree import Node
from quotamatch.market.arrays import NOBODY, Floats, Ints
from quotamatch.market.tables.roster import Column
from quotamatch.market.tables.values import as_number, as_truth

_DECIMAL = re.compile(r"-?[0-9]{1,17}(?:\.[0-9]{1,40})?")


def operands(test: Node, columns: Collection[str]) -> list[Node] | None:
    """What the test compares columns with. None if it does anything else with a column, or compares two."""

    def is_column(node: Node) -> bool:
        return node.kind in ("NAME", "COLUMN") and node.text in columns

    found: list[Node] = []
    waiting = [test]
    for node in waiting:
        if node.kind in ("and", "or", "not"):
            waiting += node.parts
        elif node.kind == "comparison" and sum(map(is_column, node.parts)) == 1:
            found += [part for part in node.parts[::2] if not is_column(part)]
        elif node.kind in ("in", "not_in") and is_column(node.parts[0]):
            found.append(node.parts[1])
        elif not is_column(node):
            found.append(node)
    return found if all(node.names.isdisjoint(columns) for node in found) else None


def identity(value: Value) -> Hashable:
    """A cache key that is equal for two operands that select the same rows."""
    if isinstance(value, Entry):
        return value.text, value.column
    if isinstance(value, Members):
        return value.side, value.key, value.label
    return settled(value) if isinstance(value, list) else id(value) if isinstance(value, Ids) else value


@dataclass(frozen=True, eq=False)
class Scale:
    """A column's distinct values, parsed once so that they can be sorted against the operands of many tests."""

    column: Column

    def coarse(self, operands: Sequence[Value]) -> Ints:
        """A code for each value, and last for an empty cell. Values with one code compare alike with each operand."""
        texts = [text for operand in operands for text in texts_of(operand)]
        # 0 and 1 are also no and yes. Rounding keeps order, so only a float that equals a mark leaves any doubt.
        numbers = [*map(_rounded, texts), *(float(x) for x in operands if isinstance(x, int | Fraction))]
        marks = np.unique([0.0, 1.0, math.inf, *(x for x in numbers if not math.isnan(x))])
        codes = np.searchsorted(marks, self._numbers)
        apart = marks[np.minimum(codes, len(marks) - 1)] == self._numbers
        apart[self._truths] = True
        apart[[code for text in texts for code in self._words.get(text.replace("’", "'"), ())]] = True
        codes[apart] = len(marks) + 1 + np.arange(np.count_nonzero(apart))
        return np.append(codes + 1, 0)

    @cached_property
    def _numbers(self) -> Floats:
        return np.fromiter(map(_rounded, self.column.values), float, len(self.column.values))

    @cached_property
    def _words(self) -> dict[str, list[int]]:
        words = defaultdict(list)
        for code in np.flatnonzero(np.isnan(self._numbers)).tolist():
            words[self.column.values[code].replace("’", "'")].append(code)
        return words

    @cached_property
    def _truths(self) -> list[int]:
        return [code for word, codes in self._words.items() if as_truth(word) is not None for code in codes]


def kinds(rows: Ints, columns: Iterable[tuple[Column, Ints | None]]) -> tuple[Ints, Ints]:
    """The first row of each kind, and each row's kind. A column comes with its coarse codes, if it has them."""
    kind, first = np.zeros(len(rows), np.int64), np.arange(min(len(rows), 1))
    for column, coarse in columns:
        codes = column.codes[rows] - NOBODY if coarse is None else coarse[column.codes[rows]]
        width = int(codes.max(initial=0)) + 1
        kind, size = kind * width + codes, len(first) * width
        if size > len(rows):
            _, first, kind = np.unique(kind, return_index=True, return_inverse=True)
        else:
            first = np.full(size, len(rows))
            np.minimum.at(first, kind, np.arange(len(rows)))
            used = first < len(rows)
            first, kind = first[used], (np.cumsum(used) - 1)[kind]
    return rows[first], kind


def texts_of(operand: Value) -> Sequence[str]:
    if isinstance(operand, Members):
        return [operand.label, *(operand.side.table.ids[row] for row in operand.rows.tolist())]
    if isinstance(operand, Ids):
        return list(operand.extents)
    if isinstance(operand, Entry):
        return [operand.text or ""]
    return [operand] if isinstance(operand, str) else []


def _rounded(text: str) -> float:
    """A text's number as a float; NaN if it is a word."""
    if _DECIMAL.fullmatch(text):
        return float(text)
    number = None if text[:1].isalpha() else as_number(text)
    return math.nan if number is None else float(number)


def trait(test: Node) -> str:
    """What those who pass a simple test are: `low_income`, or the F of `gender == "F"`. Otherwise nothing."""
    if test.kind == "comparison" and len(test.parts) == 3 and test.parts[1].text in ("==", "="):
        return test.parts[2].text if test.parts[2].kind == "STRING" else ""
    return test.text if test.kind in ("NAME", "COLUMN") else ""
