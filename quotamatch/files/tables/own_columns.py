"""A student's own columns, such as `master_rank` or one that the rules name, where they stand beside her choices."""

from dataclasses import replace

import numpy as np

from quotamatch.errors import quoted
from quotamatch.files.header_vocabulary import is_header_word
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table
from quotamatch.files.tables.agents import check_values
from quotamatch.files.tables.roster_columns import read_column, under_its_own_header
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.tables.roles import ROSTER_ROLES
from quotamatch.market.tables.roster import Column, Roster
from quotamatch.market.tables.values import as_number, column_key


def own_columns(table: Table) -> dict[int, str]:
    """Each with its role, or else its name. Other columns would only make the same market look like another."""
    roles = {index: role for role in ROSTER_ROLES["student"] if (index := table.column(role)) is not None}
    ruled = {i: name for i, name in enumerate(table.names) if name and table.reading.ruled.surely_has("student", name)}
    return ruled | roles


def only_lists(table: Table, colleges: AgentIds | None) -> Table:
    """Without the own columns, which could be taken for choices, colleges or ranks."""
    own = own_columns(table)
    could_be_lists = {
        index
        for index, name in own.items()
        if name not in ROSTER_ROLES["student"]
        and (is_header_word(name) or index in table.all_named() or (colleges is not None and colleges.share([name])))
    }
    return table.without(dict.fromkeys(own.keys() - could_be_lists))


def with_own_columns(students: Roster, table: Table, ids: AgentIds, colleges: Roster) -> Roster:
    """The students table's own column comes first, unless `column` names this one."""
    account = table.reading.ledger.account_of("preferences")
    assert account is not None
    own = {
        index: name
        for index, name in own_columns(table).items()
        if table.names[index] not in (x for x, use in zip(account.names, account.uses, strict=True) if use)
        and (students.column(name) is None or (index in table.named(name) and table.source != students.source))
    }
    if not own or not (headers := account.named("student")):
        return students
    student = ids.find(table.columns[table.names.index(headers[-1])], table.delimiter)
    rows = _last_rows(student, np.arange(len(table)), len(students))
    columns = {}
    for index, name in own.items():
        column = read_column(table, index, name if name in ROSTER_ROLES["student"] else None)
        hers = _one_value(table, index, column, student, ids) if account.shape == "long" else rows
        columns[name] = column.at(hers)
        account.put(table.names[index], name if name in ROSTER_ROLES["student"] else "rules")
        table.heed({index: name})
        if table.named(name) and table.reading.ruled.has("student", table.names[index]):
            columns[table.names[index]] = under_its_own_header(table, index, name, column).at(hers)
        if students.column(name) is not None:
            table.notice(f"{table.listed([index])} takes the place of the {name} in {students.source}.")
    read = Roster(students.ids, columns, table.source, np.append(table.rows, 0)[rows])
    check_values(table, read, "student", ROSTER_ROLES["student"], colleges)
    if "master_rank" in columns:
        columns["master_rank"] = _absent_last(columns["master_rank"], rows)
    kept = {name: x for name, x in students.columns.items() if column_key(name) not in map(column_key, columns)}
    return replace(students if students.rows is not None else read, columns=kept | columns)


def _last_rows(student: Ints, rows: Ints, size: int) -> Ints:
    last = np.full(size, NOBODY)
    np.maximum.at(last, student[rows], rows)
    return last


def _one_value(table: Table, index: int, column: Column, student: Ints, ids: AgentIds) -> Ints:
    """In a long table, her value may stand in any of her rows, or in all. With `keep_last`, the last counts."""
    rows = np.flatnonzero(column.codes != NOBODY)
    last = _last_rows(student, rows, len(ids))
    differing = rows[column.codes[rows] != column.codes[last[student[rows]]]]

    def wording(row: int) -> str:
        other = last[student[row]]
        return (
            f"{ids.name(student[row])} has {quoted(column[row] or '')} as her {table.listed([index])} here, "
            f"but {quoted(column[other] or '')} in row {table.rows[other]}."
        )

    if "keep-last" not in table.reading.ledger.heeded:
        table.problems.add_each(table.rows, differing, wording)
    return last


def _absent_last(ranks: Column, rows: Ints) -> Column:
    """Students who have no row here come last."""
    if not (rows == NOBODY).any():
        return ranks
    last = str(int(max((as_number(each) or 0 for each in ranks.values), default=0)) + 1)
    return Column(np.where(rows == NOBODY, np.int32(len(ranks.values)), ranks.codes), [*ranks.values, last])
