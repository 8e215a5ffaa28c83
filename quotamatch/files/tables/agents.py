"""The table of students or of colleges."""

import difflib
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from quotamatch.errors import InputError, counted, quoted
from quotamatch.files.parsing.header_vocabulary import ID_WORDS, SYNONYMS, header_key, is_incidental
from quotamatch.files.parsing.ids import AgentIds, id_column, normalize_ids, require_header
from quotamatch.files.parsing.numbers import holds_numbers, normalize_decimals
from quotamatch.files.parsing.string_index import StringIndex
from quotamatch.files.parsing.table import Table, filled
from quotamatch.files.preferences.duplicates import latest_rows
from quotamatch.market import limits
from quotamatch.market.arrays import NOBODY
from quotamatch.market.roles import MISSPELT, ROSTER_ROLES
from quotamatch.market.roster import Column, Roster
from quotamatch.market.values import column_key

_TOTALS = ("total", "totals", "grand total")
_MOST_GROUPS = 1000


def read_roster(table: Table, side: str, colleges: Roster | None = None) -> tuple[Roster, AgentIds]:
    """The roster of one side, and an index of its ids. The students' endowments are checked against `colleges`."""
    limits.enforce(len(table), limits.STUDENTS if side == "student" else limits.COLLEGES, side + "s", table.source)
    roles = {index: role for role in ROSTER_ROLES[side] if (index := table.column(role)) is not None}
    at = _id_column(table, side, list(roles))
    others = [index for index in table.indices if index != at and table.names[index]]
    table.report_unused([at, *others])
    _check_names(table, side, roles, others, table.key(at).partition(" ")[0])

    cells = normalize_ids(table.columns[at], table.delimiter)
    _check_ids(table, cells, table.names[at], side)
    ids = AgentIds(side, cells.drop_nulls().unique(maintain_order=True))
    if len(ids) < len(cells):
        rivals = [index for index in others if table.key(index) in ID_WORDS[side]]
        hint = f" If the ids are in {table.listed(rivals)}, give --column {side}=NAME." if rivals else ""
        kept = latest_rows(table, ids.find(cells), ids, may_resubmit=side == "student", hint=hint)
        table = replace(table, columns=[each.filter(kept) for each in table.columns], rows=table.rows[kept])
        ids = AgentIds(side, cells.filter(kept))

    if others:
        ids.origin = (
            f"The ids are those in the column {table.listed([at])} of {table.source}; "
            f"for another, give --column {side}=NAME."
        )

    columns = {role: _column(table, table.columns[index], role) for index, role in roles.items()}
    for index in others:
        name = table.names[index]
        is_taken = column_key(name) in map(column_key, roles.values())
        if index not in roles and is_taken:
            table.notice(f"the column {quoted(name)} is not used, since --column names another.")
        elif index not in roles:
            columns[name] = _column(table, table.columns[index], None)
            _notice_spellings(table, name, columns[name])
        elif table.named(roles[index]) and not is_taken:
            # Keep the column under its own header too, since the rules may refer to it by that.
            columns[name] = columns[roles[index]]
    roster = Roster(ids.ids.to_list(), columns, table.source, table.rows)
    _check_values(table, roster, side, colleges)
    return roster, ids


def _id_column(table: Table, side: str, besides: list[int]) -> int:
    at = id_column(table, side, besides=besides)
    if at is not None:
        return at
    free = [i for i in table.indices if i not in besides and table.key(i) != "timestamp"]
    if not free or (free[0] and not is_incidental(table.names[0])):
        raise table.error(f"which of {table.listed(table.indices)} holds the ids? Give --column {side}=NAME.")
    if len(free) > 1 and not table.names[free[0]] and table.columns[free[0]][:2].to_list() == ["0", "1"]:
        raise table.error(f"the first column only numbers the rows. Say where the ids are with --column {side}=NAME.")
    require_header(table, free[0])
    if not besides and table.header_row and any(name.isdigit() for name in table.names):
        raise table.error(f"row {table.header_row} looks like data. Add a header row, or give --column {side}=NAME.")
    if table.names[free[0]]:
        table.notice(f"the {side} ids were taken from the first column, headed {table.listed(free[:1])}.")
    return free[0]


def _check_names(table: Table, side: str, roles: dict[int, str], others: list[int], noun: str) -> None:
    """Refuse repeated headers, and near misses of a role: a misspelt quota would silently be ignored.

    `noun` is the first word of the id column's header, so that `project seats` is caught beside `project`.
    """
    for name, count in Counter(column_key(name) for name in table.names if name).items():
        if count > 1:
            table.problems.add(table.header_row, f"{count} columns are named {quoted(name)}.")
    plain = {table.key(index): index for index in others if index not in roles}
    for role in ROSTER_ROLES[side]:
        if role in roles.values():
            continue
        if "" in table.reading.columns.get(role, ()):
            if header_key(role) in plain:
                raise table.error(f"a column named {role} is always the {role}. Rename it.")
            continue
        alike = difflib.get_close_matches(header_key(role), plain, n=1, cutoff=MISSPELT)
        alike += [key for word in (header_key(role), *SYNONYMS[role]) if (key := f"{noun} {word}") in plain]
        if role == "capacity":
            alike += [key for key in plain if key.startswith(("capacity ", "seats "))]
        if alike:
            name = table.names[plain[alike[0]]]
            raise table.error(
                f"is the column {quoted(name)} the {role}? If so, give --column {quoted(f'{role}={name}')}. "
                f"If not, give --column {role}= with no name."
            )
        if role == "master_rank" and (ranks := [plain[key] for key in ("rank", "ranking") if key in plain]):
            table.notice(f"{table.listed(ranks)} is not the master list unless you give --column master_rank=NAME.")
        if role == "capacity" and (numeric := [i for i in plain.values() if holds_numbers(table.columns[i])]):
            table.notice(
                "no column is the capacity, so only the rules limit a college. "
                f"If it is among {table.listed(numeric)}, give --column capacity=NAME."
            )


def _check_ids(table: Table, cells: pl.Series, header: str, side: str) -> None:
    table.reject(~filled(cells), f"the {side} id is empty.")
    if len(table.names) > 1 or table.reading.is_header_word(header):
        for at in (cells == header).arg_true().head(100):
            if table.header_row and all(
                each[at] == name for each, name in zip(table.columns, table.names, strict=True) if name
            ):
                table.problems.add(table.rows[at], "the header appears again. Delete this row.")
    if len(cells) > 1 and (cells[-1] or "").casefold().rstrip(":") in _TOTALS:
        table.problems.add(table.rows[-1], f"{quoted(cells[-1])} looks like a sum and not a {side}. Delete this row.")
    if len(cells) > 2 and len(table.names) > 1 and sum(each[-1] is not None for each in table.columns) == 1:
        stands_apart = np.flatnonzero(np.diff(table.rows) > 1).tolist() == [len(cells) - 2]
        if cells[-1] and (stands_apart or cells[-1].startswith(("# ", "* ", "```"))):
            table.problems.add(table.rows[-1], f"{quoted(cells[-1])} looks like a note and not a {side}. Delete it.")


def _notice_spellings(table: Table, name: str, column: Column) -> None:
    """Give a notice of values like `West` and `west.`, which the rules tell apart. Skips columns with many values."""
    if len(column.values) > _MOST_GROUPS:
        return
    spellings: dict[str, str] = {}
    for value in column.values:
        first = spellings.setdefault(unicodedata.normalize("NFKC", value).casefold().rstrip("."), value)
        if first != value:
            table.notice(f"{quoted(first)} and {quoted(value)} in the column {quoted(name)} count as different values.")
            return


def _column(table: Table, cells: pl.Series, role: str | None) -> Column:
    if role != "endowment":
        cells = normalize_decimals(table, cells, table.rows, counts=role is not None, needed=role is not None)
    cells = normalize_ids(cells, table.delimiter)
    values = cells.drop_nulls().unique(maintain_order=True)
    return Column(StringIndex.of(values).find(cells), values.to_list())


def _check_values(table: Table, roster: Roster, side: str, colleges: Roster | None) -> None:
    for role in ROSTER_ROLES[side]:
        try:
            if role != "endowment":
                roster.whole_numbers(role, 0)
            elif colleges is not None:
                roster.references(role, colleges)
        except InputError as error:
            table.problems.absorb(error)
    table.check()
    capacity = roster.column("capacity") if side == "college" else None
    if capacity is not None and len(empty := np.flatnonzero(capacity.codes == NOBODY)):
        first = quoted(roster.ids[empty[0]])
        table.notice(f"an empty capacity is unlimited: {counted(len(empty), 'college')}, beginning with {first}.")
