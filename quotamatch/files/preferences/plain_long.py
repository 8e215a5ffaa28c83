"""A large long table in plain CSV, read on all cores without a string for each cell.

Its head is read as any table's is, and decides the layout. The rest must be rows of two known ids and a number; only
students may be new. Otherwise nothing is kept, and the file is read in the usual way, which words the errors.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from quotamatch.errors import InputError
from quotamatch.files.formats.csv import count_rows, read_delimited
from quotamatch.files.parsing import plain_csv
from quotamatch.files.parsing.numbers import may_group_by_points
from quotamatch.files.parsing.plain_csv import NEWLINE, Bytes
from quotamatch.files.parsing.table import Table, as_table
from quotamatch.files.preferences.detect_layout import long_columns
from quotamatch.files.preferences.entries import Sides, as_lists
from quotamatch.files.preferences.long import Parsed, read_long, value_column
from quotamatch.files.read_options import ReadOptions, as_path
from quotamatch.market.arrays import Ints, offsets
from quotamatch.market.lists import Lists
from quotamatch.market.tables import limits

# In bytes. A smaller file is read before the kernels could be loaded.
_FROM, _HEAD, _BLOCK, _LONGEST_LINE = 1 << 24, 1 << 19, 1 << 20, 1 << 12
_WIDTH = 3


def read_plain_long(
    source: object, sides: Sides, reading: ReadOptions, is_special: Callable[[Table], object]
) -> Lists | None:
    """None unless it is such a table. `is_special` tells by its head whether it holds more than the owners' lists."""
    if not isinstance(source, str | os.PathLike) or reading.encoding or reading.scale or reading.veto:
        return None
    try:
        path = as_path(source)
        if not path.is_file() or (size := path.stat().st_size) < _FROM:
            return None
        with path.open("rb") as file:
            head = file.read(_HEAD) + file.readline(_HEAD)
        trial = reading.blank()
        table = as_table(read_delimited(head, str(path), trial), trial, sides.name)
        if (columns := _columns(table, head, sides)) is None or is_special(table):
            return None
        if size > 2 * _WIDTH * limits.CONTRACTS and count_rows(path) > limits.CONTRACTS:
            return None
        found = _parsed(path, head.index(b"\n") + 1, table, columns, sides)
    except (InputError, OSError, MemoryError):
        return None
    if found is None:
        return None
    reading.paths.append(os.path.abspath(path))
    table = as_table(read_delimited(head, str(path), reading), reading, sides.name)
    # From here on, the cells of the head stand for those of the whole only in what the header and they have settled.
    table = replace(table, rows=np.arange(2, len(found.item) + 2, dtype=np.int32))
    owner_at, item_at, _ = columns
    return as_lists(table, read_long(table, sides, owner_at, item_at, found), sides)


def _columns(table: Table, head: bytes, sides: Sides) -> tuple[int, int, int] | None:
    """Those of the owner, the item and the value, if the table has no others and begins with its header."""
    is_whole = table.header_row == 1 and len(table) == head.count(b"\n") - 1 and head.endswith(b"\n")
    if not is_whole or len(table.names) != _WIDTH or table.aside or table.column("timestamp") is not None:
        return None
    if (pair := long_columns(table, sides)) is None or (at := value_column(table, sides, list(pair))[1]) is None:
        return None
    return (*pair, at) if len({*pair, at}) == _WIDTH else None


def _parsed(path: Path, first: int, table: Table, columns: tuple[int, int, int], sides: Sides) -> Parsed | None:
    """The rows from the byte `first` on."""
    pool = ThreadPoolExecutor(pl.thread_pool_size())
    try:
        reading = pool.submit(_blocks, path, first)
        are_new = sides.owners.is_open and sides.owners.role == "student"
        owners, items = None if are_new else sides.owners.as_bytes(), sides.items.as_bytes()
        blocks, first_row = reading.result()
        found = Parsed(np.empty(rows := first_row[-1], np.int32), np.empty(rows, np.int32), np.empty(rows))
        runs: dict[int, tuple[pl.Series, Ints]] = {}

        def read(block: int) -> bool:
            begin, end = first_row[block : block + 2].tolist()
            if (cells := plain_csv.columns_in(blocks[block], end - begin, _WIDTH, table.delimiter)) is None:
                return False
            owner, item, value = (cells[at] for at in columns)
            if owners is not None:
                has_owners = plain_csv.find_ids(owner, owners, found.owner[begin:end])
            elif has_owners := (own := plain_csv.runs_of(owner)) is not None:
                runs[block] = own[0], own[1] + begin
            return (
                has_owners
                and plain_csv.find_ids(item, items, found.item[begin:end])
                and plain_csv.parse_numbers(value, found.numbers[begin:end], whole=may_group_by_points(table))
            )

        # The first block has the kernels compiled, which is for this thread to report.
        if not blocks or not read(0) or not all(pool.map(read, range(1, len(blocks)))):
            return None
    finally:
        pool.shutdown(cancel_futures=True)
    if not are_new:
        return found
    texts, first_rows = zip(*(runs[block] for block in range(len(blocks))), strict=True)
    return replace(found, owner_runs=(pl.concat(texts), np.concatenate(first_rows)))


def _blocks(path: Path, first: int) -> tuple[list[Bytes], Ints]:
    """The lines from the byte `first` on, in blocks, and each block's first row. No blocks if a line is very long."""
    text = np.empty(path.stat().st_size - first + 1, np.uint8)
    with path.open("rb") as file:
        file.seek(first)
        end = file.readinto(text.data[:-1])
    tail = text[max(0, end - _LONGEST_LINE) : end].tobytes()
    end -= len(tail) - len(tail.rstrip(b"\r\n"))
    text[end], cuts = NEWLINE, [0]
    while cuts[-1] <= end:
        cut = min(cuts[-1] + _BLOCK, end)
        if (rest := text[cut : cut + _LONGEST_LINE].tobytes().find(b"\n")) < 0:
            return [], offsets([])
        cuts.append(cut + rest + 1)
    blocks = [text[begin:stop] for begin, stop in pairwise(cuts)]
    return blocks, offsets([np.count_nonzero(block == NEWLINE) for block in blocks])
