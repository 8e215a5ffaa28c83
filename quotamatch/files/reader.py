"""The steps of a load, in order: rules, colleges and their groups, students, lists, and the accounts of all that."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from quotamatch import progress
from quotamatch.constraints.language.columns import NamedColumns
from quotamatch.errors import InputError, counted, quoted, some
from quotamatch.files import discovery, unheeded
from quotamatch.files.discovery import is_named_after
from quotamatch.files.group_sources import by_name, priorities_of_groups, with_all_groups
from quotamatch.files.parsing.ids import AgentIds
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences import applications
from quotamatch.files.preferences.by_group import ranking_group, read_by_group
from quotamatch.files.preferences.colleges_named import colleges_named
from quotamatch.files.preferences.detect_layout import read_lists
from quotamatch.files.preferences.entries import Sides
from quotamatch.files.preferences.group_choices import Choices, read_choices
from quotamatch.files.preferences.plain_long import read_plain_long
from quotamatch.files.read_options import ReadOptions, whole_number
from quotamatch.files.sources import Sources, read_table
from quotamatch.files.tables import quota_columns
from quotamatch.files.tables.agents import read_roster, refuse_error_cells
from quotamatch.files.tables.couples import read_couples
from quotamatch.files.tables.groups import group_columns
from quotamatch.files.tables.own_columns import only_lists, own_columns, with_own_columns
from quotamatch.files.tables.preflib import is_preflib, profile_lists, read_profile
from quotamatch.files.tables.rules import read_rules
from quotamatch.files.tables.weights import read_weights
from quotamatch.hints import FILE, NUMBER, option
from quotamatch.market.arrays import Ints
from quotamatch.market.couples import Couples, JointRows
from quotamatch.market.lists import Lists
from quotamatch.market.market import Market
from quotamatch.market.tables import limits
from quotamatch.market.tables.origin import Origin
from quotamatch.market.tables.roles import ROSTER_ROLES
from quotamatch.market.tables.roster import Column, Roster


class _Preferences(NamedTuple):
    """The students' lists, and the `sides` as they are known after them.

    `scores` are the priorities, if they were met on the way, and `scores_by` the groups that they are then by.
    """

    lists: Lists
    sides: Sides
    scores: Table | None = None
    scores_by: str | None = None


class Reader:
    """Reads one market. Unless it `is_strict`, its options were meant for another market and may have no effect."""

    def __init__(self, sources: Sources, groups: Any, reading: ReadOptions, is_strict: bool = True) -> None:
        self._sources, self._tables, self._is_strict = sources, sources.tables, is_strict
        self._groups_given = by_name(groups)
        self._rules = read_rules(self._tables.get("rules"), reading)
        self.reading = replace(reading, ruled=NamedColumns.of(self._rules))
        self._origin = Origin()
        # The preferences, while they are needed for more than the lists.
        self._sheet: Table | None = None

    @property
    def has_students(self) -> bool:
        return "students" in self._tables

    def market(self) -> Market:
        if "couples" not in self._tables:
            # The folder's preferences are among its other files if they are given as the priorities too.
            for name in discovery.by_table(self._sources.others).get("preferences", ()):
                self._tables.setdefault("preferences", self._sources.others[name])
            self._require("preferences")
        with progress.task("Reading the market", 3) as advance:
            colleges, college_ids = self._colleges()
            students, student_ids = self._students(colleges)
            advance(1)
            wanted, sides, scores, by = self._preferences(Sides("preferences", student_ids, college_ids), colleges)
            (wanted, joint), student_ids = self._with_couples(wanted, sides), sides.owners
            advance(1)
            ranked = None
            if "priorities" in self._tables or scores is not None:
                ranked = self._priorities(Sides("priorities", college_ids, student_ids), colleges, scores, by)
                wanted = self._with_newcomers(wanted, student_ids)
                colleges = self._with_unwanted(colleges, college_ids)
            student_ids.is_open = college_ids.is_open = False
            weighted = None
            if "weights" in self._tables:
                weighted = read_weights(self._table("weights"), student_ids, college_ids)
            paired = None if joint is None else Couples.of(len(student_ids), joint)
            row_order = Market.row_order
            if students is None:
                students = Roster(student_ids.ids.to_list(), source="preferences")
                row_order = "first appearance in the preferences" + ("" if paired is None else ", then in the couples")
            if self._sheet is not None:
                students = with_own_columns(students, self._sheet, student_ids, colleges)
            unheeded.check_columns(self.reading, self.reading.columns, self._is_strict)
            if not len(students):
                raise InputError("The market has no students: the tables have no rows.")
            if paired is None or not paired.is_partner.all():
                self._require("preferences")
            if self._is_strict:
                lists = {"preferences": wanted, "priorities": ranked}
                meanings = {
                    x: "ranks" if each.score is None else "scores" for x, each in lists.items() if each is not None
                }
                unheeded.check_list_options(self.reading, meanings)
            advance(1)
        origin = self._closed(colleges)
        return Market(
            students,
            colleges,
            wanted,
            ranked,
            weighted,
            self._rules,
            row_order=row_order,
            couples=paired,
            origin=origin,
        )

    def market_without_lists(self, student_count: int | None) -> Market:
        """Its students are those of the students table, else `student_count` placeholders."""
        colleges, _ = self._colleges()
        students, _ = self._students(colleges)
        if students is None:
            if student_count is None:
                raise InputError(
                    f"There are no students. Give {option('preferences', FILE)}, or their number with "
                    f"{option('student_count', NUMBER)}."
                )
            count = whole_number("The number of students", student_count)
            limits.enforce(count, limits.STUDENTS, "students")
            students = Roster(list(map(str, range(1, count + 1))), source="students")
        elif student_count not in (None, len(students)):
            used = counted(len(students), "student")
            self.reading.notice(f"its {used} are used, not the number given ({student_count}).", students.source)
        if "couples" in self._tables:
            self.reading.notice(
                "The couples are not read, like the other lists, so what is said of mechanisms holds for single "
                "students only. With couples, only `couples` and `optimize` run."
            )
        elif lists := [name for name in ("preferences", "priorities", "weights") if name in self._tables]:
            self.reading.notice(f"With a number of students, no lists are read: not the {' nor the '.join(lists)}.")
        # `column` may name columns of the tables that were not read, so check only the colleges' roles.
        unheeded.check_columns(self.reading, ROSTER_ROLES["college"])
        return Market(students, colleges, _no_lists(len(students)), rules=self._rules, origin=self._closed(colleges))

    def _require(self, table: str) -> None:
        if table not in self._tables:
            home, others = self._sources.home, list(map(quoted, self._sources.others))
            where = f" in {home}, as a file such as {table}.csv or a sheet of that name" * bool(home)
            instead = {
                "preferences": f" For `check` or `stages` alone, {option('student_count', NUMBER)} will do.",
                "colleges": f" If all have the same number of seats, {option('capacity', NUMBER)} will do.",
            }
            unread = f" Not read: {some(others)}." * bool(others)
            raise InputError(
                f"There is no {table} table{where}. Give its file with {option(table)}.{instead[table]}{unread}"
            )

    def _table(self, name: str) -> Table:
        return read_table(self._tables[name], name, self.reading)

    def _colleges(self) -> tuple[Roster, AgentIds]:
        reading, lists = self.reading, self._tables.get("preferences")
        if "colleges" not in self._tables and is_preflib(lists):
            profile = read_profile(lists, ReadOptions(encoding=reading.encoding))
            colleges, ids = Roster(profile.ids, source=profile.source), AgentIds.of("college", profile.ids)
        elif "colleges" not in self._tables and reading.capacity is not None and lists is not None:
            self._sheet = self._table("preferences")
            names, are_from_lists = colleges_named(only_lists(self._sheet, None))
            colleges, ids = Roster(names, source=self._sheet.source), AgentIds.of("college", names)
            self._origin = replace(self._origin, lists_give_colleges=are_from_lists)
        else:
            self._require("colleges")
            table = self._table("colleges")
            names = [*self._groups_given, *self._sources.others]
            groups = [i for i in table.indices[:100] if any(is_named_after(x, table.names[i]) for x in names)]
            colleges, ids = read_roster(table, "college", groups=groups)
            if not len(colleges):
                raise InputError(f"{colleges.source} has a header but no colleges.")
        if reading.capacity is not None:
            colleges = _with_capacity(colleges, reading.capacity)
        elif colleges.column("capacity") is None and not self._rules.text.strip():
            cause = (
                "no column is the capacity, so every college is unlimited. "
                f"{option('capacity', NUMBER)} gives each N seats."
            )
            reading.notice(cause, colleges.source)
        colleges = with_all_groups(colleges, self._groups_given, self._sources.others, reading)
        if "priorities" not in self._tables and (found := priorities_of_groups(colleges, self._sources.others)):
            self._tables["priorities"] = self._sources.others.pop(found)
        return colleges, ids

    def _students(self, colleges: Roster) -> tuple[Roster | None, AgentIds]:
        if "students" not in self._tables:
            return None, AgentIds("student", is_open=True)
        return read_roster(self._table("students"), "student", colleges)

    def _preferences(self, sides: Sides, colleges: Roster) -> _Preferences:
        source = self._tables.get("preferences")
        if source is None:
            return _Preferences(_no_lists(len(sides.owners)), sides)
        if is_preflib(source):
            return _Preferences(profile_lists(read_profile(source, self.reading), sides, self.reading), sides)
        if self._sheet is None and (lists := read_plain_long(source, sides, self.reading, own_columns)) is not None:
            return _Preferences(lists, sides)
        table = self._table("preferences") if self._sheet is None else self._sheet
        self._sheet = table if own_columns(table) else None
        if not applications.has_rank_and_more(table):
            found = self._choices(only_lists(table, sides.items), sides, colleges)
            return _Preferences(found.lists, found.sides)
        other = self._tables.get("priorities")
        scores = None if other is None or is_preflib(other) else self._table("priorities")
        twice = scores is not None and applications.have_same_rows(table, scores)
        table = only_lists(table, sides.items)
        lists, by, sides, _ = self._choices(applications.students_part(table, is_given_twice=twice), sides, colleges)
        if twice or other is None:
            account, is_free = self.reading.ledger.accounts[-1], self._tables.keys().isdisjoint(("weights", "couples"))
            part = applications.colleges_part(table, account, sides, is_given_twice=twice, is_free=is_free)
            if part is not None:
                return _Preferences(lists, sides, part, by)
        return _Preferences(lists, sides, scores)

    def _choices(self, table: Table, sides: Sides, colleges: Roster) -> Choices:
        found = read_choices(table, sides, colleges)
        self.reading.adopt(found.reading)
        if found.by is not None:
            self.reading.ledger.put_for_groups(found.by)
        return found

    def _with_couples(self, lists: Lists, sides: Sides) -> tuple[Lists, JointRows | None]:
        """The preferences, in which partners have empty lists, and the couples' entries."""
        students, is_scattered = sides.owners, any(map(len, sides.scattered))
        self._origin = replace(self._origin, vetoing=_joined(sides.vetoes), lists_give_order=is_scattered)
        lengths, joint = np.diff(lists.start), None
        empty, students.established = np.flatnonzero(lengths == 0), len(students)
        if "couples" in self._tables:
            joint = read_couples(self._table("couples"), students, sides.items, np.flatnonzero(lengths))
            lists, empty = _padded(lists, len(students)), np.setdiff1d(empty, joint.students)
            students.established = len(students)
        self._notice_empty(empty, sides)
        return lists, joint

    def _priorities(self, sides: Sides, colleges: Roster, scores: Table | None, scores_by: str | None) -> Lists:
        source, by = self._tables.get("priorities"), None
        by_group = partial(ranking_group, colleges=colleges, ids=sides.owners)
        if is_preflib(source):
            lists = profile_lists(read_profile(source, self.reading), sides, self.reading)
        elif scores is None and (plain := read_plain_long(source, sides, self.reading, by_group)) is not None:
            lists = plain
        elif not len(table := self._table("priorities") if scores is None else scores):
            raise table.error(
                "it has no rows, so no college would accept anybody. Without it, each follows the master list."
            )
        elif found := (scores_by, table.named("college")[0]) if scores_by else by_group(table):
            refuse_error_cells(colleges, by := found[0])
            lists = read_by_group(table, sides, colleges, *found)
            self.reading.ledger.put_for_groups(by)
        else:
            # Colleges that are known from the lists alone may be joined by one that nobody listed.
            sides.owners.is_open, sides.owners.established = self._origin.lists_give_colleges, len(sides.owners)
            lists = read_lists(table, sides)
        self._origin = replace(self._origin, vetoed=_joined(sides.vetoes), priorities_by=by)
        self._notice_empty(np.flatnonzero(np.diff(lists.start) == 0), sides)
        applications.notice_one_rank(self.reading, self._tables.get("preferences") is source)
        return lists

    def _notice_empty(self, empty: Ints, sides: Sides) -> None:
        if len(empty):
            who = counted(len(empty), sides.owners.role)
            self.reading.notice(f"{who} with an empty list in the {sides.name}: {_some_of(sides.owners, empty)}.")

    def _with_newcomers(self, preferences: Lists, students: AgentIds) -> Lists:
        """The preferences, with an empty list added for each student who appears only in the priorities."""
        if len(new := np.arange(len(preferences), len(students))):
            who = counted(len(new), "student")
            self.reading.notice(f"{who} only in the priorities, added with no choices: {_some_of(students, new)}.")
        return _padded(preferences, len(students))

    def _with_unwanted(self, colleges: Roster, ids: AgentIds) -> Roster:
        """With the colleges that appear only in the priorities."""
        if not len(new := np.arange(len(colleges), len(ids))):
            return colleges
        self.reading.notice(f"{counted(len(new), 'college')} only in the priorities: {_some_of(ids, new)}.")
        return _with_capacity(Roster(ids.ids.to_list(), source=colleges.source), self.reading.capacity or 0)

    def _closed(self, colleges: Roster) -> Origin:
        """Close the accounts: say what the unread files might be, and which unused columns look like quotas."""
        reading, sources = self.reading, self._sources
        quota_columns.check_other_tables(reading, colleges)
        read = {os.path.abspath(each) for each in reading.paths}
        unread = [name for name in sources.others if os.path.abspath(os.path.join(sources.home, name)) not in read]
        missing = [table for table in (*discovery.TABLES, "rules") if table not in self._tables]
        reading.notices.extend(discovery.hints(sources.home, unread, missing, group_columns(colleges)))
        idle = () if "rules" in self._tables else tuple(reading.ledger.idle_quotas)
        return replace(self._origin, idle_quotas=idle)


def _with_capacity(colleges: Roster, seats: int) -> Roster:
    capacity = Column(np.zeros(len(colleges), np.int32), [str(seats)])
    return replace(colleges, columns={**colleges.columns, "capacity": capacity})


def _no_lists(size: int) -> Lists:
    return Lists.strict(np.zeros(size + 1, np.int32), np.zeros(0, np.int32))


def _padded(lists: Lists, size: int) -> Lists:
    return (
        lists if size == len(lists) else replace(lists, start=np.pad(lists.start, (0, size - len(lists)), mode="edge"))
    )


def _joined(parts: Iterable[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, np.int32), *parts])


def _some_of(side: AgentIds, indices: Ints) -> str:
    return ", ".join(map(side.name, indices[:5])) + (f" and {len(indices) - 5:,} more" if len(indices) > 5 else "")
