"""The cells of a file as text, before it is known which row is the header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import polars as pl

from quotamatch.errors import InputError
from quotamatch.files.error_list import error_in
from quotamatch.market.tables import limits

# Each cell costs 16 bytes, empty or not. Past this many, the file must be large enough to account for them.
_FREE_CELLS = 20_000_000
# A table with more columns than this holds a list or a row of a matrix in each row.
MANY_COLUMNS = 20


@dataclass(frozen=True)
class Grid:
    """Columns of equal length, starting at row 1 of the file. `names` is set only for data that has its own header."""

    source: str
    columns: Sequence[pl.Series]
    names: Sequence[str] | None = None
    delimiter: str = ""
    # True if no cell has spaces around it or is empty text, so that trimming can be skipped.
    trimmed: bool = False
    # The first row and the name of each range of cells that is merged across rows.
    merged: Sequence[tuple[int, str]] = ()


def check_extent(height: int, width: int, size: int, source: str) -> None:
    """Refuse a table whose empty cells would fill the memory. `size` is that of its file, unpacked."""
    if width > limits.COLLEGES:
        raise error_in(
            source, f"its columns are past the limit of {limits.COLLEGES:,}. Write a long table instead.", "limit"
        )
    if height * width > max(_FREE_CELLS, 2 * size):
        raise InputError(
            f"{source} spans {height:,} rows by {width:,} columns, which is past the limit of "
            f"{_FREE_CELLS:,} cells. Delete stray cells far from the table, or write a long table."
        )


def columns_of(rows: Iterable[Sequence[str]], size: int, source: str) -> list[pl.Series]:
    """Rows of any lengths as columns, a batch at a time to spare memory."""
    columns: list[pl.Series] = []
    height, remaining = 0, iter(rows)
    while batch := list(islice(remaining, 50_000)):
        width = max(len(columns), *map(len, batch))
        check_extent(height + len(batch), width, size, source)
        columns += [_empty(height) for _ in range(width - len(columns))]
        for column, cells in zip_longest(columns, zip_longest(*batch)):
            column.append(_empty(len(batch)) if cells is None else pl.Series(cells, dtype=pl.String))
        height += len(batch)
    return columns


def _empty(height: int) -> pl.Series:
    return pl.Series(dtype=pl.String).clear(height)
