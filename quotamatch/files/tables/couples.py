"""The table of couples: a row for each entry of a joint list."""

import numpy as np

from quotamatch.errors import counted, quoted
from quotamatch.files.parsing.ids import AgentIds, id_column
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.entries import Sides
from quotamatch.files.preferences.long import VETO, sort_keys, value_column
from quotamatch.files.read_options import column_hint
from quotamatch.files.tables.matchings import colleges_or_none
from quotamatch.hints import Blank
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.couples import JointRows
from quotamatch.market.tables.values import bare_id


def read_couples(table: Table, students: AgentIds, colleges: AgentIds, with_own_lists: Ints) -> JointRows:
    """`with_own_lists` are the students who list a college in the preferences."""
    columns, sides = _columns(table, students, colleges), Sides("couples", students, colleges)
    role, value_at = value_column(table, sides, columns)
    uses = dict(zip(columns, ("student", "partner", "college", "partner_college"), strict=True))
    table.account("long", uses if value_at is None else uses | {value_at: role})
    if not len(table):
        table.notice("it has no rows, so the market has no couples.")
    # Row by row, so that without a students table partners stand side by side in the master list.
    by_row = np.arange(2 * len(table)).reshape(2, -1).T.ravel()
    cells = table.columns[columns[0]].clone().append(table.columns[columns[1]]).gather(by_row)
    first_new = len(students)
    who = students.resolve(table, cells, np.repeat(table.rows, 2), may_be_empty=True).reshape(-1, 2)
    _reject_slips(table, students, who, first_new)
    for at, name in zip(columns, ("student", "partner"), strict=False):
        table.reject(table.columns[at].is_null().to_numpy(), f"the {name} is empty.")
    errors = table.problems.total
    where = np.stack([colleges_or_none(table, at, colleges) for at in columns[2:]], axis=1)
    are_colleges_known = table.problems.total == errors
    key = np.arange(len(table), dtype=float)
    if value_at is not None:
        key, by_rank = sort_keys(table, sides, role, value_at, who.min(axis=1), np.ones(len(table), bool))
        if not by_rank and (zero := key == 0).any():
            table.notice(f"0 or an empty cell means unacceptable: {counted(int(zero.sum()), 'row')}.")
            key = np.where(zero, np.nan, key)
        key = np.where(key == VETO, np.nan, key)
    known = np.flatnonzero((who != NOBODY).all(axis=1))
    # An unknown college looks like an empty one, so until it is mended the entries are not judged.
    rows = JointRows(who[known], where[known], key[known] if are_colleges_known else np.full(len(known), np.nan))
    has_own_list, numbers = np.isin(np.arange(len(students)), with_own_lists), table.rows[known]
    for row, cause in rows.faults(students.ids.to_list(), has_own_list, lambda row: f" in row {numbers[row]}"):
        table.problems.add(numbers[row], cause)
    table.check()
    return rows


def _reject_slips(table: Table, students: AgentIds, who: Ints, first_new: int) -> None:
    """A partner who is spelt in two ways would be two students, with half a list each."""
    spelt: dict[str, tuple[str, int]] = {}
    found, places = np.unique(who, return_index=True)
    for student, row in zip(found.tolist(), (places // 2).tolist(), strict=True):
        if student >= first_new:
            text = students.ids[student]
            ours, first = spelt.setdefault(bare_id(text), (text, row))
            if first != row:
                table.problems.add(
                    table.rows[row],
                    f"is {quoted(text)} the student {quoted(ours)} of row {table.rows[first]}? "
                    "Write the id in one way. If they are two, list them in a table of students.",
                )


def _columns(table: Table, students: AgentIds, colleges: AgentIds) -> list[int]:
    """Those of the student, her partner, her college and her partner's."""
    partner, partner_college = table.column("partner"), table.column("partner_college")
    student = id_column(table, "student", students, [partner, partner_college])
    college = id_column(table, "college", colleges, [student, partner, partner_college])
    if student is None or partner is None or college is None or partner_college is None:
        raise table.error(
            "the couples need the columns student, partner, college, partner_college and rank, but have "
            f"{table.listed(table.indices)}. For other names give {column_hint(Blank('ROLE'))}."
        )
    return [student, partner, college, partner_college]
