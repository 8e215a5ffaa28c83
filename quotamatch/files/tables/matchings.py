"""A matching from anywhere: our own output, another tool's table, JSON or a dictionary."""

import json
import os
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from quotamatch.diagnostics import mistake
from quotamatch.errors import InputError, counted, quoted, raise_problems, some
from quotamatch.files.error_list import error_in
from quotamatch.files.formats.dataframes import is_frame
from quotamatch.files.formats.encoding import as_utf8
from quotamatch.files.ledger import LEFT_OUT
from quotamatch.files.parsing.grid import Grid
from quotamatch.files.parsing.ids import AgentIds, explicit_id_column, id_column
from quotamatch.files.parsing.table import Table, as_table
from quotamatch.files.preferences.duplicates import latest_rows
from quotamatch.files.read_options import Columns, ReadOptions, as_path
from quotamatch.files.sources import read_bytes, read_grid
from quotamatch.hints import NAME, option
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.market import Market
from quotamatch.market.tables.origin import ROSTER
from quotamatch.market.tables.roster import Column
from quotamatch.market.tables.values import as_id, bare_id, column_key

# What other tools write for a student with no place. A college that really has such a name takes precedence.
_UNPLACED = ("none", "null", "na", "n/a", "nan", "-", "unmatched", "unassigned", "unplaced")
# What the option `out` writes beside them follows from the matching.
_OUR_COLUMNS = ("rank", "seat")


def read_matching(
    source: Any,
    market: Market,
    *,
    column: Columns | None = None,
    encoding: str | None = None,
    notices: list[str] | None = None,
) -> tuple[Ints, int]:
    """Each student's college row or NOBODY, and how many students the source does not mention."""
    student, college = _pairs(source, market, reading := ReadOptions.of(column, encoding))
    if notices is not None:
        notices += map(str, [*reading.notices, *reading.ledger.notices()])
    placed = np.full(market.n, NOBODY, np.int32)
    placed[student] = college
    return placed, market.n - len(student)


def with_endowments(market: Market, source: Any, reading: ReadOptions) -> Market:
    """The market with a published matching as its endowments. That may name students who have since withdrawn."""
    name = str(source) if isinstance(source, str | os.PathLike) else "The endowments"
    if getattr(source, "schema_version", None) is not None:  # One of our results.
        source = {"schema": 1, "matching": getattr(source, "matching", None)}
    withdrawn: list[str] = []
    student, college = _pairs(source, market, reading, withdrawn)
    is_here = student < market.n
    if withdrawn and not is_here.any():
        raise error_in(
            name, f"none of its students is in this market ({some(withdrawn, 3)}). Are the ids written alike?"
        )
    spelt = {bare_id(each): each for each in market.students} if withdrawn else {}
    named = {market.students[row] for row in student[is_here].tolist()} if withdrawn else set()
    slips = [(x, spelt[bare_id(x)]) for x in withdrawn if bare_id(x) in spelt and spelt[bare_id(x)] not in named]
    raise_problems(
        [
            mistake("bad-row", f"is {quoted(x)} the student {quoted(ours)}? Write the id in one way.", name)
            for x, ours in slips
        ]
    )
    if withdrawn:
        seats = counted(int((college[~is_here] != NOBODY).sum()), "seat")
        who = f"{counted(len(withdrawn), 'student')} not in this market, and so taken as withdrawn"
        reading.notice(f"{who}, which frees {seats}: {some(withdrawn)}.", name)
    if newcomers := market.n - int(is_here.sum()):
        reading.notice(f"{counted(newcomers, 'student')} not in it, and so with no endowment.", name)
    own = np.full(market.n, NOBODY, np.int32)
    own[student[is_here]] = college[is_here]
    table = market.student_table
    columns = {key: column for key, column in table.columns.items() if column_key(key) != "endowment"}
    if len(columns) < len(table.columns):
        reading.notice("it takes the place of the students' `endowment` column.", name)
    columns["endowment"] = Column(own, market.colleges)
    return replace(market, student_table=replace(table, columns=columns))


def _pairs(source: Any, market: Market, reading: ReadOptions, unknown: list[str] | None = None) -> tuple[Ints, Ints]:
    """Students with their colleges. Given a list, `unknown` students go in it, and are numbered after the market's."""
    is_file = isinstance(source, str | os.PathLike)
    name = str(source) if is_file else "the matching"
    if is_file and as_path(source).suffix.lower() == ".json":
        source = _json(as_path(source), reading)
    if isinstance(source, Mapping):
        return _from_mapping(source, market, name, unknown)
    if isinstance(source, list | tuple | set | frozenset):
        return _from_table(_rows(source, name), market, reading, unknown)
    if is_file or is_frame(source):
        return _from_table(read_grid(source, "matching", reading), market, reading, unknown)
    raise InputError(f"A matching is a file, a dictionary, pairs or a data frame, not a {type(source).__name__}.")


def _json(path: Path, reading: ReadOptions) -> object:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            raise_problems(
                [
                    mistake("bad-row", f"{quoted(key)} appears twice.", str(path))
                    for key, count in counts.items()
                    if count > 1
                ]
            )
        return mapping

    data = as_utf8(read_bytes(path, reading), str(path), reading)
    try:
        # Numbers stay as they are written, since they are ids.
        found = json.loads(data, object_pairs_hook=without_repeats, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not sound JSON: {error}.") from error
    if not isinstance(found, dict | list):
        raise InputError(f"{path} must hold an object that maps students to colleges, or a list of pairs.")
    return found


def _rows(given: Collection[Any], source: str) -> Grid:
    """Pairs of a student and a college, or records with the same keys, as a table."""
    first = next(iter(given), ())
    if isinstance(first, Mapping) and all(isinstance(each, Mapping) and each.keys() == first.keys() for each in given):
        names, rows = list(map(str, first)), [[each[key] for key in first] for each in given]
    elif all(isinstance(each, list | tuple) and len(each) == 2 for each in given):
        names, rows = ["student", "college"], list(given)
    else:
        raise InputError(f"{source} is a list, so it must hold pairs of a student and a college, or like records.")
    texts = ([None if _is_empty(row[at]) else as_id(row[at]) for row in rows] for at in range(len(names)))
    return Grid(source, [pl.Series(cells, dtype=pl.String) for cells in texts], names)


def _from_mapping(given: Mapping[Any, Any], market: Market, source: str, others: list[str] | None) -> tuple[Ints, Ints]:
    students, colleges = market.student_table.index, market.college_table.index
    if isinstance(given.get("matching"), Mapping):
        given = given["matching"]
    elif "schema" in given and "schema" not in students and "schema" not in colleges:
        raise InputError(f"{source} is a result that holds no matching.")
    by_college = any(map(_is_group, given.values()))
    if by_college and not all(each is None or _is_group(each) for each in given.values()):
        raise InputError(f"{source} must map each student to a college, or each college to a list of students.")
    unknown: dict[tuple[str, str], None] = {}
    outside: dict[str, int] = {}

    def row(value: object, role: str, index: Mapping[str, int]) -> int:
        text = value if isinstance(value, str) and value in index else as_id(value)
        if text not in index and role == "student" and others is not None:
            return market.n + outside.setdefault(text, len(outside))
        if text not in index:
            unknown[role, text] = None
        return index.get(text, NOBODY)

    if by_college:
        groups = [(row(key, "college", colleges), group) for key, group in given.items()]
        pairs = [(row(each, "student", students), at) for at, group in groups if group is not None for each in group]
    else:
        pairs = [
            (row(key, "student", students), NOBODY if _is_empty(value) else row(value, "college", colleges))
            for key, value in given.items()
        ]
    student, college = np.array(pairs, np.int32).reshape(-1, 2).T
    twice = np.flatnonzero(np.bincount(student[student != NOBODY]) > 1)
    ids = {"student": [*market.students, *outside], "college": market.colleges}
    problems = [AgentIds.of(role, ids[role]).unknown(text) for role, text in list(unknown)[:20]]
    problems += [f"student {quoted(ids['student'][each])} appears twice." for each in twice[:20]]
    raise_problems([mistake("bad-row", each, source) for each in problems], len(unknown) + len(twice))
    if others is not None:
        others += outside
    return student, college


def _is_group(value: object) -> bool:
    return value is not None and not isinstance(value, str | bytes | Mapping) and isinstance(value, Collection)


def _is_empty(value: object) -> bool:
    """Whether a value is None, empty text, or the NaN that a data frame has in an empty cell."""
    return value is None or (isinstance(value, float) and value != value) or (isinstance(value, str) and not value)


def _from_table(grid: Grid, market: Market, reading: ReadOptions, others: list[str] | None) -> tuple[Ints, Ints]:
    students, colleges = AgentIds.of("student", market.students), AgentIds.of("college", market.colleges)
    table = as_table(grid, reading, "matching")
    if is_doubtful := bool(table.header_row) and not any(map(reading.is_header_word, table.names[:100])):
        # With no header, the first row is a placement like any other.
        bare = as_table(grid, reading, "matching", has_header=False)
        first = [cells[0] for cells in bare.columns[:100]]
        if students.share(first) or colleges.share(first):
            table, is_doubtful = bare, False
    student_at, college_at = _columns(table, students, colleges)
    ours = [i for i in table.indices if table.names[i] in _OUR_COLUMNS or not any(table.names)]
    table.account(ROSTER, dict.fromkeys(ours, LEFT_OUT) | {student_at: "student", college_at: "college"})
    students.is_open = others is not None
    student = students.resolve(table, table.columns[student_at], table.rows)
    college = colleges_or_none(table, college_at, colleges)
    latest_rows(table, student, students, may_resubmit=False)
    if 2 * table.problems.total > len(table) > 1:
        shape = "a matching has one row for each student, with her college beside her, and no row for other pairs."
        table.problems.add(table.header_row, shape)
    if is_doubtful and len(table) < market.n:
        # The row we took for the header may be that of a missing student, misspelt.
        table.problems.add(table.header_row, "this is no header that we know. Head the columns student and college.")
    table.check()
    if others is not None:
        others += students.ids[market.n :].to_list()
    return student, college


def colleges_or_none(table: Table, column: int, colleges: AgentIds) -> Ints:
    """A column of colleges, with NOBODY for an empty cell or a word for no place."""
    cells = table.columns[column]
    unplaced = cells.str.to_lowercase().is_in(_UNPLACED).fill_null(False) & pl.Series(colleges.find(cells) == NOBODY)
    return colleges.resolve(table, cells.set(unplaced, None), table.rows, may_be_empty=True)


def _columns(table: Table, students: AgentIds, colleges: AgentIds) -> tuple[int, int]:
    """The student's column and the college's: by their headers or, if there are only two, by their ids."""
    student, college = explicit_id_column(table, students), explicit_id_column(table, colleges)
    if student is None and college is not None:
        student = id_column(table, "student", students, [college])
    if student is not None and college is not None:
        return student, college
    if len(table.names) == 2:
        if student is not None or college is not None:
            return (0, 1) if student == 0 or college == 1 else (1, 0)
        first, second = (cells.filter(~cells.str.to_lowercase().is_in(_UNPLACED)) for cells in table.columns)
        forward = students.share(first, table.delimiter) + (
            colleges.share(second, table.delimiter) if len(second) else 1
        )
        backward = students.share(second, table.delimiter) + colleges.share(first, table.delimiter)
        if forward != backward or forward < 2:
            return (0, 1) if forward >= backward else (1, 0)
    raise table.error(
        "which column is the student, and which the college? Head them student and college, "
        f"or give {option('column', {'student': NAME, 'college': NAME})}."
    )
