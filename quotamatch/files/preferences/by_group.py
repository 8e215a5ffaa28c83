"""Priorities that a group gives for all its colleges, as a supervisor ranks students for all her projects."""

from dataclasses import replace

import numpy as np
import polars as pl

from quotamatch.errors import quoted
from quotamatch.files.discovery import is_named_after
from quotamatch.files.header_vocabulary import ID_WORDS, before_slash
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.detect_layout import read_lists
from quotamatch.files.preferences.entries import Sides
from quotamatch.market.arrays import NOBODY, offsets, ranges
from quotamatch.market.lists import Lists
from quotamatch.market.tables import limits
from quotamatch.market.tables.roles import ROSTER_ROLES
from quotamatch.market.tables.roster import Roster

_FIRST_COLUMNS = 50


def ranking_group(table: Table, colleges: Roster, ids: AgentIds) -> tuple[str, int | None] | None:
    """The column of the colleges whose groups own the lists, and where the table names them; None if colleges do.

    Where the table has the groups across its header, it names them in no column.
    """
    names = [name for name in colleges.columns if name not in ROSTER_ROLES["college"]]
    first = table.indices[:_FIRST_COLUMNS]
    of_colleges = [i for i in first if table.key(i) in ID_WORDS["college"] or i in table.named("college")]
    for name in names:
        for at in (i for i in first if is_named_after(before_slash(table.names[i]), name)):
            is_by_college = any(ids.fills(table, i) for i in of_colleges if i != at)
            is_by_college = is_by_college or (at > 0 and ids.share(table.names) > 0.5)
            if _ids(colleges, name).fills(table, at) and not is_by_college:
                return name, at
    # Under other headers, the ids decide, provided that none is a college's.
    shares = (ids.share(table.columns[i], table.delimiter) for i in (0, *of_colleges))
    if not names or ids.share(table.names) or any(shares):
        return None
    fits: list[tuple[str, int | None]] = [(name, 0) for name in names if _ids(colleges, name).fills(table, 0)]
    fits = fits or [(name, None) for name in names if _ids(colleges, name).share(table.names[1:]) > 0.5]
    return fits[0] if len(fits) == 1 else None


def _ids(colleges: Roster, name: str) -> AgentIds:
    known = colleges.groups[name].ids if name in colleges.groups else colleges.columns[name].values
    return AgentIds("college", pl.Series(known, dtype=pl.String), noun=name)


def read_by_group(table: Table, sides: Sides, colleges: Roster, name: str, at: int | None) -> Lists:
    """Each college's list, which is its group's."""
    groups, reading = _ids(colleges, name), table.reading
    if at is not None and table.names[at]:
        table = replace(table, reading=replace(reading, columns={**reading.columns, "college": (table.names[at],)}))
    lists = read_lists(table, replace(sides, owners=groups))
    account = reading.ledger.accounts[-1]
    account.uses, account.shape = (
        [name if use == "college" else use for use in account.uses],
        f"{account.shape}, by {name}",
    )
    table.notice(f"each list holds for all the colleges of one {quoted(name)}.")
    column = colleges.columns[name]
    group = np.append(groups.find(pl.Series(column.values, dtype=pl.String)), NOBODY)[column.codes]
    first = lists.start[group]
    end = np.where(group == NOBODY, first, lists.start[group + 1])
    limits.enforce(int((end - first).sum(dtype=np.int64)), limits.CONTRACTS, "contracts", table.source)
    entry = ranges(first, end)
    return Lists(
        offsets(end - first), lists.item[entry], lists.rank[entry], None if lists.score is None else lists.score[entry]
    )
