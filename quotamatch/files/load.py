"""A market from a folder, a workbook, single files or data frames."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, Unpack, cast

import numpy as np

from quotamatch import progress
from quotamatch.errors import InputError, counted, quoted
from quotamatch.files import discovery
from quotamatch.files.formats.preflib import is_preflib, profile_lists, read_profile
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table, as_table
from quotamatch.files.preferences.detect_layout import read_lists
from quotamatch.files.preferences.entries import Sides
from quotamatch.files.read_options import Columns, PathLike, ReadOptions
from quotamatch.files.sources import locate, read_grid
from quotamatch.files.tables.agents import read_roster
from quotamatch.files.tables.couples import read_couples
from quotamatch.files.tables.matchings import with_endowments
from quotamatch.files.tables.rules import read_rules
from quotamatch.files.tables.weights import read_weights
from quotamatch.market import building, limits
from quotamatch.market.arrays import Ints
from quotamatch.market.couples import Couples, JointRows
from quotamatch.market.lists import Lists
from quotamatch.market.market import Market
from quotamatch.market.options import MarketOptions
from quotamatch.market.roles import ROSTER_ROLES
from quotamatch.market.roster import Roster

Sources = Mapping[str, object]


def load(
    path: PathLike | None = None,
    *,
    students: Any = None,
    colleges: Any = None,
    preferences: Any = None,
    priorities: Any = None,
    weights: Any = None,
    couples: Any = None,
    rules: PathLike | None = None,
    rules_text: str | None = None,
    endowments: Any = None,
    values: str | None = None,
    column: Columns | None = None,
    keep_last: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    student_count: int | None = None,
    **options: Unpack[MarketOptions],
) -> Market:
    """Read a market from a folder of tables or from one workbook.

    Each table can also be given by itself, as a file or a pandas or Polars frame; then `path` is optional. `rules` is
    a file and `rules_text` a string. `values` says whether a matrix of whole numbers holds "ranks" or "scores",
    `column` maps roles to your own headers, `keep_last` keeps the last answer of a student who gave several,
    `encoding` is for text that is not Unicode, and `decimal` ("point" or "comma") settles numbers such as 1,200. With
    `student_count` no lists are read, so that `check` and `stages` can try a policy before anyone has applied.
    `endowments` is a published matching, as `audit` takes one: nobody then does worse than her place in it.
    """
    reading = ReadOptions.of(column, encoding, values, keep_last, decimal)
    tables = (students, colleges, preferences, priorities, weights, couples)
    sources = _sources(path, tables, rules, rules_text, reading)
    if student_count is not None:
        return _without_lists(sources, path, student_count, reading, endowments, options)
    if "couples" not in sources:
        _require("preferences", sources, path)
    with progress.task("Reading the market", 4) as advance:
        text = read_rules(sources.get("rules"), reading)
        college_table, college_ids = _colleges(sources, path, reading)
        student_table, student_ids = _students(sources, college_table, reading)
        advance(1)
        wanted, joint = _students_lists(sources, Sides("preferences", student_ids, college_ids), reading)
        advance(1)
        ranked = None
        if "priorities" in sources:
            ranked = _lists(sources, sides := Sides("priorities", college_ids, student_ids), reading)
            _notice_empty(np.flatnonzero(np.diff(ranked.start) == 0), sides, reading)
            wanted = _with_newcomers(wanted, student_ids, reading)
        advance(1)
        student_ids.is_open = False
        weighted = None
        if "weights" in sources:
            weighted = read_weights(_table(sources, "weights", reading), student_ids, college_ids)
        reading.check_columns_found()
        if not len(student_ids):
            raise InputError("The market has no students: the tables have no rows.")
        paired = None if joint is None else Couples.of(len(student_ids), joint)
        if paired is None or not paired.is_partner.all():
            _require("preferences", sources, path)
        row_order = Market.row_order
        if student_table is None:
            student_table = Roster(student_ids.ids.to_list(), source="preferences")
            row_order = "first appearance in the preferences" + ("" if paired is None else ", then in the couples")
        market = Market(
            student_table, college_table, wanted, ranked, weighted, text, row_order=row_order, couples=paired
        )
        market = _finished(market, reading, endowments, options)
        advance(1)
    return market


def load_colleges(
    path: PathLike | None = None, *, student_count: int | None, or_else: int | None = None, **given: Any
) -> Market:
    """As `load` with a `student_count`, and with the same keywords.

    The count may be None given a students table, or a count to take if there is none, `or_else`.
    """
    reading = ReadOptions.of(
        *(given.pop(name, None) for name in ("column", "encoding", "values", "keep_last", "decimal"))
    )
    tables = tuple(given.pop(name, None) for name in discovery.TABLES)
    sources = _sources(path, tables, given.pop("rules", None), given.pop("rules_text", None), reading)
    endowments = given.pop("endowments", None)
    if student_count is None and "students" not in sources:
        student_count = or_else
    return _without_lists(sources, path, student_count, reading, endowments, cast(MarketOptions, given))


def _without_lists(
    sources: Sources,
    path: object,
    student_count: int | None,
    reading: ReadOptions,
    endowments: Any,
    options: MarketOptions,
) -> Market:
    """A market with empty lists. Its students are those of the students table, else `student_count` placeholders."""
    text = read_rules(sources.get("rules"), reading)
    college_table, _ = _colleges(sources, path, reading)
    student_table, _ = _students(sources, college_table, reading)
    if student_table is None:
        if student_count is None:
            raise InputError("There are no students. Give --preferences FILE, or their number with --student-count N.")
        if not isinstance(student_count, Integral) or int(student_count) < 0:
            raise InputError(f"The number of students must be a whole number, not {quoted(str(student_count))}.")
        limits.enforce(int(student_count), limits.STUDENTS, "students")
        student_table = Roster(list(map(str, range(1, int(student_count) + 1))), source="students")
    elif student_count not in (None, len(student_table)):
        count = counted(len(student_table), "student")
        reading.notices.append(f"{student_table.source}: its {count} are used, not the number given ({student_count}).")
    if "couples" in sources:
        reading.notices.append(
            "The couples are not read, like the other lists, so what is said of mechanisms holds for single students "
            "only. With couples, only `couples` and `optimize` run."
        )
    # `--column` may name columns of the tables that were not read, so check only the colleges' roles.
    roles = {role: names for role, names in reading.columns.items() if role in ROSTER_ROLES["college"]}
    replace(reading, columns=roles).check_columns_found()
    empty = _no_lists(len(student_table))
    return _finished(Market(student_table, college_table, empty, rules=text), reading, endowments, options)


def has_preferences(path: PathLike | None) -> bool:
    """Whether a folder or workbook has a table of preferences, or one of couples."""
    return not {"preferences", "couples"}.isdisjoint(locate(path, {"preferences": None}, ReadOptions()))


def _sources(path: object, tables: tuple[object, ...], rules: object, text: object, reading: ReadOptions) -> Sources:
    if rules is not None and text is not None:
        raise InputError("Give the rules as a file or as text, not both.")
    given = dict(zip(discovery.TABLES, tables, strict=True))
    return locate(path, given | {"rules": rules if text is None else building.rules_text(text)}, reading)


def _require(table: str, sources: Sources, path: object) -> None:
    if table not in sources:
        where = "" if path is None else f" in {path}, as a file such as {table}.csv or a sheet of that name"
        early = " For `check` or `stages` alone, --student-count N will do." if table == "preferences" else ""
        raise InputError(f"There is no {table} table{where}. Give its file with --{table}.{early}")


def _table(sources: Sources, name: str, reading: ReadOptions) -> Table:
    return as_table(read_grid(sources[name], name, reading), reading)


def _colleges(sources: Sources, path: object, reading: ReadOptions) -> tuple[Roster, AgentIds]:
    if "colleges" not in sources and is_preflib(sources.get("preferences")):
        profile = read_profile(sources["preferences"], ReadOptions(encoding=reading.encoding))
        reading.notices.append(f"{profile.source}: with no colleges table, only the rules limit each alternative.")
        return Roster(profile.ids, source=profile.source), AgentIds.of("college", profile.ids)
    _require("colleges", sources, path)
    roster, ids = read_roster(_table(sources, "colleges", reading), "college")
    if not len(roster):
        raise InputError(f"{roster.source} has a header but no colleges.")
    return roster, ids


def _students(sources: Sources, colleges: Roster, reading: ReadOptions) -> tuple[Roster | None, AgentIds]:
    if "students" not in sources:
        return None, AgentIds("student", is_open=True)
    return read_roster(_table(sources, "students", reading), "student", colleges)


def _lists(sources: Sources, sides: Sides, reading: ReadOptions) -> Lists:
    source = sources[sides.name]
    if is_preflib(source):
        return profile_lists(read_profile(source, reading), sides, reading)
    return read_lists(_table(sources, sides.name, reading), sides)


def _students_lists(sources: Sources, sides: Sides, reading: ReadOptions) -> tuple[Lists, JointRows | None]:
    """The preferences, in which partners have empty lists, and the couples' entries."""
    lists = _lists(sources, sides, reading) if sides.name in sources else _no_lists(len(sides.owners))
    lengths, joint = np.diff(lists.start), None
    empty = np.flatnonzero(lengths == 0)
    if "couples" in sources:
        joint = read_couples(_table(sources, "couples", reading), sides.owners, sides.items, np.flatnonzero(lengths))
        lists, empty = _padded(lists, len(sides.owners)), np.setdiff1d(empty, joint.students)
    _notice_empty(empty, sides, reading)
    return lists, joint


def _no_lists(size: int) -> Lists:
    return Lists.strict(np.zeros(size + 1, np.int32), np.zeros(0, np.int32))


def _padded(lists: Lists, size: int) -> Lists:
    return replace(lists, start=np.pad(lists.start, (0, size - len(lists)), mode="edge"))


def _notice_empty(empty: Ints, sides: Sides, reading: ReadOptions) -> None:
    if len(empty):
        who = counted(len(empty), sides.owners.role)
        reading.notices.append(f"{who} with an empty list in the {sides.name}: {_some_of(sides.owners, empty)}.")


def _with_newcomers(preferences: Lists, students: AgentIds, reading: ReadOptions) -> Lists:
    """The preferences, with an empty list added for each student who appears only in the priorities."""
    new = np.arange(len(preferences), len(students))
    if not len(new):
        return preferences
    reading.notices.append(
        f"{counted(len(new), 'student')} only in the priorities, added with no choices: {_some_of(students, new)}."
    )
    return _padded(preferences, len(students))


def _some_of(side: AgentIds, indices: Ints) -> str:
    return ", ".join(map(side.name, indices[:5])) + (f" and {len(indices) - 5:,} more" if len(indices) > 5 else "")


def endowed(market: Market, endowments: Any) -> Market:
    """A market that is built already, with a published matching as its endowments."""
    reading = ReadOptions(notices=list(market.input_notices), paths=list(market.input_paths))
    return _finished(market, reading, endowments, {})


def _finished(market: Market, reading: ReadOptions, endowments: Any, options: MarketOptions) -> Market:
    if endowments is not None:
        market = with_endowments(market, endowments, reading)
    notices, paths = tuple(dict.fromkeys(reading.notices)), tuple(dict.fromkeys(reading.paths))
    return replace(market, input_notices=notices, input_paths=paths).with_options(**options).checked()
