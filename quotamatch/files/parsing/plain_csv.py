"""Plain CSV, from its bytes straight to ids' indices and numbers, a block at a time.

A plain row has a fixed number of cells, none of them empty or padded. A cell may stand in quotation marks, but holds
none. Each function here gives up on anything else, which `csv` then reads.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from quotamatch.files.parsing.table import PADDING
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import Flags, Floats, Ints, offsets, ranges

Bytes = NDArray[np.uint8]

NEWLINE, _RETURN, _QUOTE, _POINT, _ZERO = b'\n\r".0'
# Text that `csv` would not hand on as it stands. An apostrophe may escape a formula.
_NOT_PLAIN = f"^[{PADDING}']|[{PADDING}]$|[\"\\r\\n\\x00]|^$"
# With no more digits, a number and its power of ten are exact as floats, so their quotient is rounded correctly.
_EXACT_DIGITS = 15
_SHORT, _BATCH = 8, 512


class Cells(NamedTuple):
    """Cell i is `text[begin[i]:end[i]]`."""

    text: Bytes
    begin: Ints
    end: Ints


class IdTable(NamedTuple):
    """A hash table of the plain `ids`, with linear probing. A slot is two numbers: a key or 0, and an index."""

    ids: Cells
    slots: Ints

    @staticmethod
    def of(ids: pl.Series) -> "IdTable":
        plain = pl.select(pl.when(ids.str.contains(_NOT_PLAIN)).then(pl.lit("")).otherwise(ids)).to_series()
        start = offsets(plain.str.len_bytes().to_numpy())
        text = np.frombuffer(bytearray(plain.str.join("").cast(pl.Binary).item()), np.uint8)
        table = IdTable(Cells(text, start[:-1], start[1:]), np.zeros(4 << len(ids).bit_length(), np.int64))
        _enter.sized(len(text))(table)
        return table


def columns_in(block: Bytes, rows: int, width: int, delimiter: str) -> list[Cells] | None:
    """The cells of so many lines, each of which ends with a newline."""
    cells = Cells(block, np.empty(width * rows, np.int32), np.empty(width * rows, np.int32))
    if not _split.sized(len(block))(cells, rows, width, ord(delimiter)):
        return None
    return [Cells(block, *each) for each in zip(np.split(cells.begin, width), np.split(cells.end, width), strict=True)]


def find_ids(cells: Cells, table: IdTable, found: Ints) -> bool:
    """Fill `found` with each cell's index, if all are among the ids."""
    scratch, look_up = np.empty((2, _BATCH), np.int64), _look_up.sized(len(cells.text))
    if 2 * len(_runs(Cells(cells.text, cells.begin[:_BATCH], cells.end[:_BATCH]))[1]) > min(len(found), _BATCH):
        return look_up(cells, table, scratch[0], scratch[1], found)
    firsts, rows = _runs(cells)
    are_known = look_up(firsts, table, scratch[0], scratch[1], indices := np.empty(len(rows), np.int32))
    found[:] = np.repeat(indices, np.diff(rows, append=len(found)))
    return are_known


def parse_numbers(cells: Cells, found: Floats, *, whole: bool) -> bool:
    """Fill `found`, if all cells are numbers; or, with `whole`, if they are all digits."""
    if _parse.sized(len(cells.text))(cells, found, not whole):
        return True
    if whole or (texts := _texts(cells)) is None:
        return False
    found[:] = texts.cast(pl.Float64, strict=False).to_numpy()
    return bool(np.isfinite(found).all())


def runs_of(cells: Cells) -> tuple[pl.Series, Ints] | None:
    """The text and the first row of each run of equal cells."""
    firsts, rows = _runs(cells)
    return None if (texts := _texts(firsts)) is None else (texts, rows)


def _runs(cells: Cells) -> tuple[Cells, Ints]:
    is_new = np.ones(len(cells.begin), bool)
    _mark_changes.sized(len(cells.text))(cells, is_new)
    rows = np.flatnonzero(is_new)
    return Cells(cells.text, cells.begin[rows], cells.end[rows]), rows


def _texts(cells: Cells) -> pl.Series | None:
    lines = cells.text[ranges(cells.begin, cells.end + 1)]
    lines[np.cumsum(cells.end + 1 - cells.begin) - 1] = NEWLINE
    try:
        texts = pl.Series([lines[:-1].tobytes().decode()]).str.split("\n")[0]
    except UnicodeError:
        return None
    return None if texts.str.contains(_NOT_PLAIN).any() else texts


@Kernel
def _split(cells: Cells, rows: int, width: int, delimiter: int) -> bool:
    """The cells of column c are those from `c * rows` on."""
    text, at = cells.text, 0
    for row in range(rows):
        for column in range(width):
            begin = at
            while text[at] != delimiter and text[at] != NEWLINE:
                at += 1
            if (text[at] == NEWLINE) != (column == width - 1):
                return False
            end = at - (text[at] == NEWLINE and at > begin and text[at - 1] == _RETURN)
            is_quoted = end - begin > 1 and text[begin] == _QUOTE and text[end - 1] == _QUOTE
            cells.begin[column * rows + row], cells.end[column * rows + row] = begin + is_quoted, end - is_quoted
            at += 1
    return True


@helper
def _key(cells: Cells, cell: int) -> int:
    """A short ASCII text is its own key, seven bits to a letter. Any other has a negative hash, by FNV-1a."""
    begin, end, key, bits = cells.begin[cell], cells.end[cell], 1, 0
    if end - begin <= _SHORT:
        for at in range(begin, end):
            key, bits = key << 7 | cells.text[at], bits | cells.text[at]
        if bits < 1 << 7:
            return key
    key = 0x811C9DC5
    for at in range(begin, end):
        key = (key ^ cells.text[at]) * 0x01000193 & 0xFFFFFFFF
    return ~key


@helper
def _home(slots: Ints, key: int) -> int:
    mixed = (key & 0xFFFFFFF) * 0x9E3779B1 + (key >> 28 & 0xFFFFFFF) * 0x85EBCA6B
    return (mixed ^ mixed >> 28) << 1 & len(slots) - 1


@helper
def _next_with(slots: Ints, key: int, slot: int) -> int:
    """From this slot on, the first that is empty or has this key."""
    slot &= len(slots) - 1
    while slots[slot] != 0 and slots[slot] != key:
        slot = slot + 2 & len(slots) - 1
    return slot


@helper
def _are_equal(cells: Cells, cell: int, others: Cells, other: int) -> bool:
    begin, other_begin = cells.begin[cell], others.begin[other]
    if cells.end[cell] - begin != others.end[other] - other_begin:
        return False
    differences = 0
    for place in range(cells.end[cell] - begin):
        differences |= cells.text[begin + place] ^ others.text[other_begin + place]
    return differences == 0


@Kernel
def _enter(table: IdTable) -> None:
    ids, slots = table
    for index in range(len(ids.begin)):
        if ids.begin[index] < ids.end[index]:
            key = _key(ids, index)
            slot = _next_with(slots, 0, _home(slots, key))
            slots[slot], slots[slot + 1] = key, index


@Kernel
def _look_up(cells: Cells, table: IdTable, keys: Ints, first_read: Ints, found: Ints) -> bool:
    """A large table is not in the cache. So it is read in passes over a batch, in which no read waits for the last."""
    slots = table.slots
    for first in range(0, len(found), len(keys)):
        size, has_hashes = min(len(keys), len(found) - first), False
        for k in range(size):
            keys[k] = _key(cells, first + k)
            has_hashes |= keys[k] < 0
        for k in range(size):
            first_read[k] = slots[_home(slots, keys[k])]
        for k in range(size):
            slot = _home(slots, keys[k])
            if first_read[k] != keys[k]:
                slot = _next_with(slots, keys[k], slot)
                if slots[slot] == 0:
                    return False
            found[first + k] = slots[slot + 1]
        if has_hashes and not _confirm(cells, table, keys, first_read, found, first, size):
            return False
    return True


@helper
def _confirm(cells: Cells, table: IdTable, keys: Ints, first_read: Ints, found: Ints, first: int, size: int) -> bool:
    """Compare the texts, and look further where two only share their hash."""
    ids, slots = table
    for k in range(size):
        first_read[k] = ids.begin[found[first + k]]
    for k in range(size):
        first_read[k] = ids.text[first_read[k]]
    for k in range(size):
        cell, slot = first + k, _home(slots, keys[k]) - 2
        while first_read[k] != cells.text[cells.begin[cell]] or not _are_equal(cells, cell, ids, found[cell]):
            slot = _next_with(slots, keys[k], slot + 2)
            if slots[slot] == 0:
                return False
            found[cell] = slots[slot + 1]
            first_read[k] = ids.text[ids.begin[found[cell]]]
    return True


@Kernel
def _parse(cells: Cells, found: Floats, takes_points: bool) -> bool:
    for cell in range(len(found)):
        begin, end = cells.begin[cell], cells.end[cell]
        if end == begin or end - begin > _EXACT_DIGITS:
            return False
        digits, unit = 0, 0
        for at in range(begin, end):
            digit = cells.text[at] - _ZERO
            if digit >= 0 and digit <= 9:
                digits, unit = 10 * digits + digit, 10 * unit
            elif cells.text[at] == _POINT and takes_points and not unit and at > begin and at < end - 1:
                unit = 1
            else:
                return False
        found[cell] = digits / max(unit, 1)
    return True


@Kernel
def _mark_changes(cells: Cells, is_new: Flags) -> None:
    for cell in range(1, len(is_new)):
        is_new[cell] = not _are_equal(cells, cell, cells, cell - 1)
