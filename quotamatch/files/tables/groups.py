"""A table that describes the groups of a column of the colleges, such as `supervisors.csv` for `supervisor`."""

from dataclasses import replace

import numpy as np

from quotamatch.errors import counted, quoted, raise_problems, some, suggestion
from quotamatch.files.discovery import is_named_after
from quotamatch.files.parsing.ids import AgentIds, require_header
from quotamatch.files.parsing.table import Table
from quotamatch.files.tables.agents import read_groups, refuse_error_cells
from quotamatch.market.arrays import NOBODY, tally
from quotamatch.market.tables.roles import GROUP_ROLES, ROSTER_ROLES
from quotamatch.market.tables.roster import Roster
from quotamatch.market.tables.values import column_key


def group_columns(colleges: Roster) -> list[str]:
    """The columns that could have a table and have none yet."""
    return [name for name in colleges.columns if name not in (*ROSTER_ROLES["college"], *colleges.groups)]


def with_groups(colleges: Roster, name: str, table: Table) -> Roster:
    """Each college also gets its group's other columns, unless it has one of that name, so that groups can nest."""
    refuse_error_cells(colleges, name)
    groups = _covering(read_groups(table, name, _id_column(table, colleges, name)), colleges, name, table)
    colleges = replace(colleges, groups={**colleges.groups, name: groups})
    table.reading.ledger.put_for_groups(name)
    group = colleges.group_of(name)
    _check_members(table, groups, colleges, name)
    if groups.has_quotas and len(outside := np.flatnonzero(group == NOBODY)):
        names = some([quoted(colleges.ids[row]) for row in outside.tolist()])
        table.notice(f"its quotas do not cover {counted(len(outside), 'college')} with no {quoted(name)}: {names}.")
    taken = set(map(column_key, (*colleges.columns, *ROSTER_ROLES["college"])))
    quotas = [groups.column(role) for role in GROUP_ROLES]
    shared = {
        x: each.at(group) for x, each in groups.columns.items() if column_key(x) not in taken and each not in quotas
    }
    return replace(colleges, columns={**colleges.columns, **shared})


def _id_column(table: Table, colleges: Roster, name: str) -> int:
    """The column that holds most of the groups; of equals, the one that is named after them."""
    known = AgentIds.of("college", colleges.columns[name].values)
    quotas = [table.column(role) for role in GROUP_ROLES]

    def fit(index: int) -> tuple[bool, int, bool]:
        found = int(np.count_nonzero(tally(known.find(table.columns[index], table.delimiter), len(known))))
        is_named = is_named_after(table.names[index], name)
        return is_named and found > 0, found, is_named

    at = max((index for index in table.indices[:50] if index not in quotas), key=fit, default=0)
    if not is_named_after(table.names[at], name):
        require_header(table, at, known)
    return at


def _covering(groups: Roster, colleges: Roster, name: str, table: Table) -> Roster:
    """Refuse a group that has no row, if it would thereby escape a quota. Otherwise give it an empty one."""
    column = colleges.columns[name]
    if not (missing := [code for code, value in enumerate(column.values) if value not in groups.index]):
        return groups
    values = [column.values[code] for code in missing]
    if groups.has_quotas:
        advice = " Add a row there; an empty capacity is unlimited."
        problems = [
            colleges.mistake(
                int((column.codes == code).argmax()),
                f"the {name} {quoted(value)} is not in {table.source}.{suggestion(value, groups.ids) or advice}",
            )
            for code, value in zip(missing[:20], values, strict=False)
        ]
        raise_problems(problems, len(missing))
    table.notice(f"it has no row for {some(list(map(quoted, values)))}.")
    rows = np.append(np.arange(len(groups)), np.full(len(values), NOBODY))
    return Roster([*groups.ids, *values], {x: each.at(rows) for x, each in groups.columns.items()}, groups.source)


def _check_members(table: Table, groups: Roster, colleges: Roster, name: str) -> None:
    has_colleges = tally(colleges.group_of(name), len(groups)) > 0
    if (minimum := groups.whole_numbers("minimum", 0)) is not None:
        short = np.flatnonzero(~has_colleges & (minimum > 0)).tolist()
        raise_problems([groups.mistake(row, f"it has a minimum, but no college has this {name}.") for row in short])
    if not (idle := [groups.ids[row] for row in np.flatnonzero(~has_colleges).tolist()]):
        return
    text = f"{counted(len(idle), 'row')} not used, since no college has that {name}: {some(list(map(quoted, idle)))}."
    if groups.has_quotas or any(table.reading.ruled.has("college", column) for column in groups.columns):
        text += f" Such a {name} is no group, so her limit is not checked, by this table or by a rule for each {name}."
        for other, column in colleges.columns.items():
            if other not in ROSTER_ROLES["college"] and (named := sorted(set(idle) & set(column.values))):
                text += (
                    f" The column {quoted(other)} names {some(list(map(quoted, named)))}. For such a rule to reach "
                    f"her, add a college with a capacity of 0 that has her as its {name}."
                )
                break
    table.notice(text)
