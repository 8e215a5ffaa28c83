"""One column of the students, the colleges or their groups, read as its role asks."""

import numpy as np
import polars as pl

from quotamatch.errors import quoted
from quotamatch.files.parsing.ids import normalize_ids
from quotamatch.files.parsing.numbers import normalize_decimals
from quotamatch.files.parsing.string_index import StringIndex
from quotamatch.files.parsing.table import Table
from quotamatch.files.read_options import column_hint
from quotamatch.market.arrays import NOBODY
from quotamatch.market.tables.roles import suggests_marks
from quotamatch.market.tables.roster import Column
from quotamatch.market.tables.values import as_number


def read_column(table: Table, index: int, role: str | None) -> Column:
    if role == "endowment":
        return _as_column(table, table.columns[index])
    if role == "master_rank" and table.reading.master_is_score:
        return _ranks_by_mark(table, index)
    if role == "master_rank" and suggests_marks(table.names[index]):
        table.notice(
            f"the LOWEST {table.listed([index])} comes first, since it is read as master_rank. "
            f"If the highest should, give {column_hint('master_score')} instead."
        )
    return _numbers(table, index, counts=role is not None, needed=role is not None)


def under_its_own_header(table: Table, index: int, role: str, read: Column) -> Column:
    """What the rules see where they name a column that has a role: the marks, and not the ranks made of them."""
    return _numbers(table, index) if role == "master_rank" and table.reading.master_is_score else read


def _ranks_by_mark(table: Table, index: int) -> Column:
    """Rank 1 for the highest mark, 2 for the next, and so on. Equal marks share a rank."""
    table.reading.ledger.marks.add(table.names[index])
    column = _numbers(table, index, needed=True)
    marks = [as_number(each) for each in column.values]
    faulty = np.flatnonzero(np.isin(column.codes, [code for code, mark in enumerate(marks) if mark is None]))
    table.problems.add_each(
        table.rows, faulty, lambda row: f"{table.listed([index])} must be a number, but is {quoted(column[row] or '')}."
    )
    table.check()
    places = {mark: place for place, mark in enumerate(sorted({x for x in marks if x is not None}, reverse=True))}
    codes = np.array([*(places[mark] for mark in marks if mark is not None), NOBODY], np.int32)[column.codes]
    return Column(codes, [str(place + 1) for place in places.values()])


def _numbers(table: Table, index: int, *, counts: bool = False, needed: bool = False) -> Column:
    return _as_column(table, normalize_decimals(table, table.columns[index], table.rows, counts=counts, needed=needed))


def _as_column(table: Table, cells: pl.Series) -> Column:
    cells = normalize_ids(cells, table.delimiter)
    values = cells.drop_nulls().unique(maintain_order=True)
    return Column(StringIndex.of(values).find(cells), values.to_list())
