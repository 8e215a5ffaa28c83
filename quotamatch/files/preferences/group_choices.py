"""Choices that name groups of colleges, such as a topic that several teams work on. Each is a tie among its colleges.

A table is read so only if it cannot be read as naming colleges alone.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from quotamatch.errors import MOST_SHOWN, InputError, number_of_mistakes, quoted, some
from quotamatch.files.discovery import is_named_after
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.detect_layout import read_lists
from quotamatch.files.preferences.entries import Sides
from quotamatch.files.read_options import ReadOptions, column_hint
from quotamatch.market.arrays import NOBODY, Ints, owners, paired, ranges, starts, tally
from quotamatch.market.lists import Lists
from quotamatch.market.tables import limits
from quotamatch.market.tables.roles import ROSTER_ROLES
from quotamatch.market.tables.roster import Roster
from quotamatch.market.tables.values import as_number

_MOST_COLUMNS = 10


class Choices(NamedTuple):
    """The students' lists, and the column of the colleges whose groups they name, if any.

    `sides` holds the students as they are known afterwards, and `reading` only what was collected on the way.
    """

    lists: Lists
    by: str | None
    sides: Sides
    reading: ReadOptions


def read_choices(table: Table, sides: Sides, colleges: Roster) -> Choices:
    """Changes none of its arguments, since each way to read the table is tried on copies."""
    try:
        own, known = _copied(table, sides)
        return Choices(read_lists(own, known), None, known, own.reading)
    except InputError as error:
        errors, fitting = [error], {}
    for name in islice(_mentioned(table, colleges), _MOST_COLUMNS):
        own, known = _copied(table, sides)
        try:
            if (lists := _read(own, known, colleges, name)) is not None:
                fitting[name] = Choices(lists, name, known, own.reading)
        except InputError as error:
            errors.append(error)
    names = [name for name in fitting if name in colleges.groups] or list(fitting)
    if not names:
        raise min(errors, key=lambda each: min(number_of_mistakes(each), MOST_SHOWN + 1))
    if len(names) > 1:
        raise table.error(
            f"the choices could name the groups of {some(list(map(quoted, names)))}. "
            f"Leave out the other columns of the colleges with {column_hint('unused')}."
        )
    return fitting[names[0]]


def _copied(table: Table, sides: Sides) -> tuple[Table, Sides]:
    """With their own copies of all that reading changes."""
    copy = replace(table, reading=table.reading.blank(), problems=deepcopy(table.problems))
    return copy, Sides(sides.name, replace(sides.owners), sides.items)


def _mentioned(table: Table, colleges: Roster) -> Iterator[str]:
    """The columns with a group that the table mentions. With no table of its own, a column must hold shared names."""
    texts = pl.concat([pl.Series(table.names, dtype=pl.String), *(cells.unique() for cells in table.columns[:100])])
    for name in dict.fromkeys([*colleges.groups, *colleges.columns]):
        column = colleges.columns[name]
        is_shared = tally(column.codes, len(column.values)).max(initial=0) > 1
        holds_names = name not in ROSTER_ROLES["college"] and all(as_number(x) is None for x in column.values)
        values = [value for value in column.values if value not in colleges.index]
        is_a_group = name in colleges.groups or (is_shared and holds_names)
        if is_a_group and values and texts.str.contains_any(values, ascii_case_insensitive=True).any():
            yield name


def _read(table: Table, sides: Sides, colleges: Roster, name: str) -> Lists | None:
    """None if the lists name no group; or also a college, where no table says that the column has groups."""
    column, size = colleges.columns[name], len(colleges)
    codes = [code for code, value in enumerate(column.values) if value not in colleges.index]
    groups = pl.Series([column.values[code] for code in codes], dtype=pl.String)
    items = AgentIds("college", pl.concat([sides.items.ids, groups]), noun=f"college or {name}")
    items.is_compound = sides.items.is_compound
    headed = [x for i, x in enumerate(table.names[:100]) if is_named_after(x, name) and items.fills(table, i)]
    if len(headed) == 1 and not table.named("college") and table.column("rank") is not None:
        table = replace(table, reading=replace(table.reading, columns={**table.reading.columns, "college": (*headed,)}))
    lists = read_lists(table, replace(sides, items=items))
    is_group = lists.item >= size
    if not is_group.any() or (name not in colleges.groups and not is_group.all()):
        return None
    # Each college's item as a member of its group.
    item_of = np.full(len(column.values) + 1, NOBODY, np.int32)
    item_of[codes] = np.arange(size, len(items))
    group = item_of[column.codes]
    for college in np.concatenate([np.zeros(0, np.int32), *sides.vetoed_items]).tolist():
        if college < size and (lists.item == group[college]).any():
            raise table.error(
                f"{items.name(college)} is marked unacceptable, but its {name} {items.name(group[college])} is chosen. "
                f"Name either the {name} or its colleges."
            )
    named = [items.name(item) for item in np.unique(lists.item[is_group]).tolist()]
    table.notice(f"a choice that names a {quoted(name)} was read as a tie among its colleges: {some(named)}.")
    return _as_ties(lists, group, len(items), table.source)


def _as_ties(lists: Lists, group: Ints, items: int, source: str) -> Lists:
    """A college that is listed by itself and by its group keeps the better place."""
    size, members = len(group), np.flatnonzero(group != NOBODY)
    members = members[np.argsort(group[members], kind="stable")]
    college = np.concatenate([np.arange(size), members]).astype(np.int32)
    start = starts(np.concatenate([np.arange(size), group[members]]).astype(np.int32), items)
    first, end = start[lists.item], start[lists.item + 1]
    limits.enforce(int((end - first).sum(dtype=np.int64)), limits.CONTRACTS, "contracts", source)
    entry, item = np.repeat(np.arange(len(first)), end - first), college[ranges(first, end)]
    owner = owners(lists.start)[entry]
    best = np.sort(np.unique(paired(owner, item), return_index=True)[1])
    score = None if lists.score is None else lists.score[entry[best]]
    return Lists.from_entries(len(lists), owner[best], item[best], lists.rank[entry[best]], score)
