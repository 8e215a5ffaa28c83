"""The table of students, of colleges, or of groups of colleges."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from quotamatch.errors import InputError, counted, quoted, raise_problems
from quotamatch.files.header_vocabulary import ID_WORDS, is_incidental
from quotamatch.files.ledger import LEFT_OUT
from quotamatch.files.parsing.ids import AgentIds, are_errors, id_column, is_total, normalize_ids, require_header
from quotamatch.files.parsing.numbers import holds_numbers
from quotamatch.files.parsing.string_index import distinct_lower_bound
from quotamatch.files.parsing.table import Table, filled
from quotamatch.files.preferences.duplicates import latest_rows
from quotamatch.files.read_options import column_hint
from quotamatch.files.tables import quota_columns
from quotamatch.files.tables.roster_columns import read_column, under_its_own_header
from quotamatch.hints import Blank, option
from quotamatch.market.arrays import NOBODY
from quotamatch.market.tables import limits
from quotamatch.market.tables.origin import ROSTER
from quotamatch.market.tables.roles import GROUP_ROLES, ROSTER_ROLES
from quotamatch.market.tables.roster import Column, Roster
from quotamatch.market.tables.values import column_key, is_error_text

_MOST_GROUPS = 1000


def read_roster(
    table: Table, side: str, colleges: Roster | None = None, groups: Collection[int] = ()
) -> tuple[Roster, AgentIds]:
    """The roster of one side, and an index of its ids. The students' endowments are checked against `colleges`.

    `groups` are the columns that have tables of their own.
    """
    limits.enforce(len(table), limits.STUDENTS if side == "student" else limits.COLLEGES, side + "s", table.source)
    roles = {index: role for role in ROSTER_ROLES[side] if (index := table.column(role)) is not None}
    if side == "college" and table.reading.capacity is not None:
        for index in [index for index, role in roles.items() if role == "capacity"]:
            if table.named("capacity"):
                raise table.error(
                    f"{column_hint('capacity')} can have no effect here beside {option('capacity')}. Give one of them."
                )
            table.notice(f"{option('capacity')} takes the place of the column {table.listed([index])}.")
    at = _id_column(table, side, list(roles), groups)
    roster, ids = _read(table, _Kind(side, side, ROSTER_ROLES[side]), at, roles, colleges)
    if len(table.names) > 1:
        ids.origin = (
            f"The ids are those in the column {table.listed([at])} of {table.source}; "
            f"for another, give {column_hint(side)}."
        )
    ids.is_compound = table.is_compound(side)
    return roster, ids


def read_groups(table: Table, name: str, at: int) -> Roster:
    """The table of the groups by the colleges' column `name`, whose ids are in column `at`."""
    limits.enforce(len(table), limits.COLLEGES, "groups", table.source)
    roles = {index: role for role in GROUP_ROLES if (index := table.column(role, [at])) is not None}
    return _read(table, _Kind("college", name, GROUP_ROLES), at, roles, None)[0]


class _Kind(NamedTuple):
    """The side of the market that a table's columns describe, what one of its rows is, and the roles that it has."""

    side: str
    noun: str
    roles: Sequence[str]

    @property
    def group(self) -> str:
        return "" if self.noun == self.side else self.noun


def _read(
    table: Table, kind: _Kind, at: int, roles: dict[int, str], colleges: Roster | None
) -> tuple[Roster, AgentIds]:
    others = [index for index in table.indices if index != at and table.names[index]]
    ruled = [index for index in others if table.reading.ruled.has(kind.side, table.names[index])]
    roles = _settled_roles(table, kind, at, roles, others, ruled)
    account = table.account(ROSTER, dict.fromkeys(ruled, "rules") | roles | {at: kind.noun})

    cells = normalize_ids(table.columns[at], table.delimiter)
    _check_ids(table, cells, table.names[at], kind.noun)
    are_distinct = not cells.has_nulls() and distinct_lower_bound([cells]) == len(cells)
    ids = AgentIds(kind.noun, cells if are_distinct else cells.drop_nulls().unique(maintain_order=True))
    if len(ids) < len(cells):
        kept = latest_rows(
            table, ids.find(cells), ids, may_resubmit=kind.side == "student", hint=_hint(table, kind, at)
        )
        table = table.where(kept)
        ids = AgentIds(kind.noun, cells.filter(kept))

    columns = {role: read_column(table, index, role) for index, role in roles.items()}
    for index in others:
        name = table.names[index]
        is_taken = column_key(name) in map(column_key, roles.values())
        if index not in roles and is_taken:
            table.notice(f"the column {quoted(name)} is not used, since {option('column')} names another.")
            account.put(name, LEFT_OUT)
        elif index not in roles:
            columns[name] = read_column(table, index, None)
            _notice_spellings(table, name, columns[name])
        elif table.named(roles[index]) and not is_taken:
            # Keep the column under its own header too, since the rules may refer to it by that.
            columns[name] = under_its_own_header(table, index, roles[index], columns[roles[index]])
    roster = Roster(ids.ids.to_list(), columns, table.source, table.rows)
    check_values(table, roster, kind.side, kind.roles, colleges)
    return roster, ids


def _hint(table: Table, kind: _Kind, at: int) -> str:
    rivals = [i for i in table.indices if i != at and table.key(i) in ID_WORDS[kind.side] and not kind.group]
    named = column_hint(kind.side)
    several = option("column", {kind.side: [Blank("FIRST"), Blank("SECOND")]})
    return f" If the ids are in {table.listed(rivals)}, give {named}; if in several columns, {several}." * bool(rivals)


def _id_column(table: Table, side: str, besides: list[int], groups: Collection[int]) -> int:
    at = id_column(table, side, besides=besides, rather_not=groups)
    if at is not None:
        return at
    free = [i for i in table.indices if i not in besides and table.key(i) != "timestamp"]
    if not free or (free[0] and not is_incidental(table.names[0])):
        raise table.error(f"which of {table.listed(table.indices)} holds the ids? Give {column_hint(side)}.")
    if len(free) > 1 and not table.names[free[0]] and table.columns[free[0]][:2].to_list() == ["0", "1"]:
        raise table.error(f"the first column only numbers the rows. Say where the ids are with {column_hint(side)}.")
    require_header(table, free[0])
    if not besides and table.header_row and any(name.isdigit() for name in table.names):
        raise table.error(f"row {table.header_row} looks like data. Add a header row, or give {column_hint(side)}.")
    if table.names[free[0]]:
        table.notice(f"the {side} ids were taken from the first column, headed {table.listed(free[:1])}.")
    return free[0]


def _settled_roles(
    table: Table, kind: _Kind, at: int, roles: dict[int, str], others: list[int], ruled: list[int]
) -> dict[int, str]:
    """The roles, with those of columns that plainly are quotas. Refuses repeated headers and doubtful quotas."""
    for name, count in Counter(column_key(name) for name in table.names if name).items():
        if count > 1:
            table.problems.add(table.header_row, f"{count} columns are named {quoted(name)}.")
    idle = [index for index in others if index not in (*roles, *ruled, *table.all_named())]
    if kind.side == "college":
        roles = roles | quota_columns.plain_quotas(table, roles, idle, at, kind.group)
        idle = [index for index in idle if index not in roles]
    missing = [role for role in kind.roles if role not in roles.values()]
    free = idle if kind.group else [index for index in others if index not in roles]
    quota_columns.refuse_near_misses(table, missing, free, ruled, table.key(at).partition(" ")[0])
    if kind.side == "college":
        quota_columns.refuse_doubtful_quotas(table, roles, idle, at, kind.group)
        quota_columns.notice_quotas_in_rules(table, roles, kind.group)
    unsaid = [role for role in missing if "" not in table.reading.columns.get(role, ())]
    if "master_rank" in unsaid and (ranks := [index for index in free if table.key(index) in ("rank", "ranking")]):
        table.notice(f"{table.listed(ranks)} is not the master list unless you give {column_hint('master_rank')}.")
    is_open = "capacity" in unsaid and (kind.group or table.reading.capacity is None)
    if is_open and (numeric := [index for index in idle if holds_numbers(table.columns[index])]):
        table.notice(
            f"if the capacity is among {table.listed(numeric)}, give {column_hint('capacity')}. "
            f"Otherwise only the rules limit a {kind.noun}."
        )
    return roles


def _check_ids(table: Table, cells: pl.Series, header: str, side: str) -> None:
    table.reject(~filled(cells), f"the {side} id is empty.")
    table.reject(are_errors(cells), f"the {side} id is a spreadsheet's error.")
    if len(table.names) > 1 or table.reading.is_header_word(header):
        for at in (cells == header).arg_true().head(100):
            if table.header_row and all(
                each[at] == name for each, name in zip(table.columns, table.names, strict=True) if name
            ):
                table.problems.add(table.rows[at], "the header appears again. Delete this row.")
    if len(cells) > 1 and is_total(cells[-1] or ""):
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


def refuse_error_cells(roster: Roster, name: str) -> None:
    """A failed lookup, saved as text, would otherwise be a value like any other: `#N/A` is no region."""
    column = roster.columns[name]
    if codes := [code for code, value in enumerate(column.values) if is_error_text(value)]:
        rows = np.flatnonzero(np.isin(column.codes, codes))
        cause = "is a spreadsheet's error. Mend or clear it."
        problems = [roster.mistake(row, f"{quoted(column[row] or '')} in {quoted(name)} {cause}") for row in rows[:20]]
        raise_problems(problems, len(rows))


def check_values(table: Table, roster: Roster, side: str, roles: Sequence[str], colleges: Roster | None) -> None:
    for name in roster.columns:
        if table.reading.ruled.has(side, name):
            refuse_error_cells(roster, name)
    for role in roles:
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
        table.notice(f"an empty capacity is unlimited: {counted(len(empty), 'row')}, beginning with {first}.")
