"""The table of weights."""

import numpy as np

from quotamatch.files.parsing.ids import AgentIds, id_column
from quotamatch.files.parsing.numbers import as_numbers
from quotamatch.files.parsing.table import Table, filled
from quotamatch.files.preferences.entries import Entries, Sides, repeats
from quotamatch.files.read_options import column_hint
from quotamatch.hints import Blank
from quotamatch.market.weights import Weights


def read_weights(table: Table, students: AgentIds, colleges: AgentIds) -> Weights:
    student_at = id_column(table, "student", students)
    college_at = id_column(table, "college", colleges, [student_at])
    weight_at = table.column("weight")
    if student_at is None or college_at is None or weight_at is None:
        raise table.error(
            f"the weights need the columns student, college and weight, but have {table.listed(table.indices)}. "
            f"For other names give {column_hint(Blank('ROLE'))}."
        )
    table.account("long", {student_at: "student", college_at: "college", weight_at: "weight"})
    cells = table.columns[weight_at]
    table.reject(~filled(cells), "the weight is empty.")
    entries = Entries(
        students.resolve(table, table.columns[student_at], table.rows),
        colleges.resolve(table, table.columns[college_at], table.rows),
        as_numbers(table, cells, table.rows, "weight")[0],
        table.rows,
    ).known()
    later, earlier = repeats(entries.owner, entries.item, Sides("weights", students, colleges))

    def wording(index: int) -> str:
        pair = f"{students.name(entries.owner[later[index]])} at {colleges.name(entries.item[later[index]])}"
        return f"a duplicate: {pair} already has a weight in row {entries.rows[earlier[index]]}."

    table.problems.add_each(entries.rows[later], np.arange(len(later)), wording)
    table.check()
    return Weights(entries.owner, entries.item, entries.key, table.source)
