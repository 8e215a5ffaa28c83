"""The parts of a market, from Python dictionaries and arrays."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from quotamatch.errors import InputError, quoted, raise_problems, suggestion
from quotamatch.market.arrays import NOBODY, Ints, offsets, owners, paired, positions
from quotamatch.market.couples import Couples, JointRows
from quotamatch.market.lists import Lists
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import RulesText
from quotamatch.market.tables.roles import MISSPELT, OTHER_NAMES, ROSTER_ROLES, quota_name
from quotamatch.market.tables.roster import Column, Roster
from quotamatch.market.tables.values import as_id, column_key
from quotamatch.market.weights import Weights

_TIE = (list, tuple, set, frozenset)


class JointRow(NamedTuple):
    """An entry of a joint list, by ids. A college of None is no place, and a rank of NaN stands for an empty list."""

    students: tuple[str, str]
    colleges: Sequence[str | None]
    rank: float


def rules_text(rules: object) -> RulesText:
    if isinstance(rules, RulesText):
        return rules
    if not isinstance(rules, str):
        raise InputError(f"rules must be the text of the rules, not a {type(rules).__name__}.")
    if rules.strip().lower().endswith(".quota") and len(rules.split()) == 1 and "(" not in rules:
        raise InputError(f"{quoted(rules)} is the name of a file, not its text. Give it as load(..., rules=PATH).")
    return RulesText(rules)


def from_dicts(
    preferences: Any,
    priorities: Any,
    colleges: Any,
    students: Any,
    weights: Any,
    rules: RulesText,
    joint: Sequence[JointRow],
) -> tuple[Roster, Roster, Lists, Lists | None, Weights | None]:
    for name, given in (("preferences", preferences), ("priorities", priorities), ("weights", weights)):
        if not isinstance(given, Mapping) and (given is not None or name == "preferences"):
            raise InputError(f"{name} must be a dictionary, not a {type(given).__name__}.")
    if priorities is not None and not priorities and (preferences or joint):
        raise InputError(
            "priorities is empty, so no college would accept anybody. Leave it out, and each follows the master list."
        )
    if colleges is None:
        listed = chain(
            (item for owner, row in preferences.items() for item, _ in _ranked(row, owner, "preferences")),
            (college for row in joint for college in row.colleges if college is not None),
        )
        colleges = in_neutral_order(map(as_id, listed)) if priorities is None else [*priorities]
    if students is None:
        known = set(map(as_id, preferences)) if joint else set()
        students = [*preferences, *dict.fromkeys(each for row in joint for each in row.students if each not in known)]
    student_table = _roster(students, "students")
    college_table = _roster(colleges, "colleges")
    _check_keys(student_table, "student", rules)
    _check_keys(college_table, "college", rules)
    return (
        student_table,
        college_table,
        _lists(preferences, student_table, college_table, "preferences"),
        None if priorities is None else _lists(priorities, college_table, student_table, "priorities"),
        None if weights is None else _weights(weights, student_table, college_table),
    )


def in_neutral_order(colleges: Iterable[str]) -> list[str]:
    """Row order breaks ties between colleges, so it must not follow what the students list first."""
    return sorted(set(colleges), key=lambda name: (len(name), name))


def joint_rows(given: Any) -> list[JointRow]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"couples must be a dictionary, not a {type(given).__name__}. `load` takes a table of them.")
    rows = []
    for couple, listed in (given or {}).items():
        if not _is_pair(couple):
            raise InputError(f"couples must map two partners, as a tuple, to their list; see {quoted(str(couple))}.")
        if isinstance(listed, list | tuple):
            listed = [[each] if _is_pair(each) else each for each in listed]
        entries = _ranked(listed, couple, "couples") if isinstance(listed, list | Mapping) else [(listed, 0)]
        for entry, rank in entries or [((None, None), math.nan)]:
            if not _is_pair(entry):
                raise InputError(
                    f"couples: {quoted(str(couple))} needs a list of pairs of colleges, best first, with None for no "
                    f"place; see {quoted(str(entry))}."
                )
            colleges = [None if each is None else as_id(each) or None for each in entry]
            rows.append(JointRow((as_id(couple[0]), as_id(couple[1])), colleges, rank))
    if len({frozenset(map(as_id, couple)) for couple in given or ()}) < len(given or ()):
        raise InputError("couples: one couple appears twice. Give all its entries in one list.")
    return rows


def _is_pair(given: Any) -> bool:
    return isinstance(given, list | tuple) and len(given) == 2 and not any(isinstance(each, _TIE) for each in given)


def couples(joint: Sequence[JointRow], students: Roster, colleges: Roster, preferences: Lists) -> Couples | None:
    who = _rows((each for row in joint for each in row.students), students, "couples").reshape(-1, 2)
    named = [each for row in joint for each in row.colleges]
    where = np.full(len(named), NOBODY, np.int32)
    where[np.array([each is not None for each in named], bool)] = _rows(filter(None, named), colleges, "couples")
    rows = JointRows(who, where.reshape(-1, 2), np.array([row.rank for row in joint], float))
    faults = rows.faults(students.ids, np.diff(preferences.start) > 0, lambda _: "")
    raise_problems(list(dict.fromkeys(f"couples, {joint[row].students}: {cause}" for row, cause in faults)))
    return Couples.of(len(students), rows)


def from_arrays(preferences: Any, priorities: Any, capacity: Any) -> tuple[Roster, Roster, Lists, Lists | None]:
    wanted = _matrix(preferences, "preferences")
    ranked = None if priorities is None else _matrix(priorities, "priorities")
    if capacity is not None and np.ndim(capacity) != 1:
        raise InputError("capacity must hold one number for each college.")
    m = len(capacity) if capacity is not None else int(wanted.max(initial=-1)) + 1 if ranked is None else len(ranked)
    if ranked is not None and len(ranked) != m:
        raise InputError(f"priorities has {len(ranked):,} rows, but capacity has {m:,} numbers.")
    limits.enforce(len(wanted), limits.STUDENTS, "students")
    limits.enforce(m, limits.COLLEGES, "colleges")
    students = Roster(list(map(str, range(len(wanted)))), source="students")
    columns = {} if capacity is None else {"capacity": Column.of(capacity)}
    colleges = Roster(list(map(str, range(m))), columns, "colleges")
    return (
        students,
        colleges,
        _padded(wanted, students, colleges, "preferences"),
        None if ranked is None else _padded(ranked, colleges, students, "priorities"),
    )


def _roster(given: Any, source: str) -> Roster:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{source} must be a dictionary or a list of ids, not a {type(given).__name__}.")
    ids = list(map(as_id, given))
    rows = list(given.values()) if isinstance(given, Mapping) else []
    if source == "colleges":
        rows = [row if isinstance(row, Mapping) else {"capacity": None if row == math.inf else row} for row in rows]
    elif not all(isinstance(row, Mapping) for row in rows):
        raise InputError("students must map each id to a dictionary of columns.")
    names = dict.fromkeys(chain.from_iterable(rows))
    roster = Roster(ids, {str(name): Column.of(row.get(name) for row in rows) for name in names}, source)
    if "" in roster.index:
        raise InputError(f"{source}: an id is empty.")
    if len(roster.index) < len(ids):
        raise_problems([f"{source}: {quoted(each)} appears twice." for each, k in Counter(ids).items() if k > 1])
    return roster


def _check_keys(roster: Roster, side: str, rules: RulesText) -> None:
    """Refuse a column that resembles a role, unless the rules use it: a misspelt quota would silently be ignored."""
    names: dict[str, str] = {}
    for name in roster.columns:
        if (first := names.setdefault(column_key(name), name)) != name:
            raise InputError(f"{roster.source}: {quoted(first)} and {quoted(name)} name one column. Use one spelling.")
    for role in ROSTER_ROLES[side]:
        # Look even if the role's own column exists, since only some rows may have misspelt it.
        alike = [key for key in get_close_matches(column_key(role), names, 2, MISSPELT) if key != column_key(role)]
        alike += [key for key in OTHER_NAMES[role] if key in names and roster.column(role) is None]
        if roster.column(role) is None:
            free = (key for key in names if key not in map(column_key, ROSTER_ROLES[side]))
            alike += [key for key in free if (x := quota_name(names[key])) and x.role == role and x.is_plain]
        for key in alike:
            if not re.search(rf"\b{re.escape(key)}\b", column_key(rules.text)):
                raise InputError(
                    f"{roster.source}: is {quoted(names[key])} the {role}? If so, call it {role}. "
                    "If not, use it in the rules or leave it out."
                )


def _rows(ids: Iterable[Any], roster: Roster, source: str) -> Ints:
    found = [(text, roster.index.get(text)) for text in map(as_id, ids)]
    unknown = list(dict.fromkeys(text for text, row in found if row is None))
    raise_problems(
        [f"{source}: {quoted(x)} is not among the {roster.source}.{suggestion(x, roster.ids)}" for x in unknown[:20]],
        len(unknown),
    )
    return np.array([row for _, row in found], np.int32)


def _ranked(row: Any, owner: Any, source: str) -> list[tuple[Any, float]]:
    if isinstance(row, Mapping) and all(map(_is_number, row.values())):
        return list(row.items())
    if isinstance(row, str) or not isinstance(row, Sequence | np.ndarray):
        raise InputError(f"{source}: {quoted(str(owner))} needs a list of ids, best first, or a dictionary of ranks.")
    return [(item, rank) for rank, tie in enumerate(row) for item in (tie if isinstance(tie, _TIE) else [tie])]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and -math.inf < value < math.inf  # type: ignore[operator]


def _lists(given: Mapping[Any, Any], owning: Roster, listed: Roster, source: str) -> Lists:
    keys = list(given)
    owner = np.arange(len(keys), dtype=np.int32) if keys == owning.ids else _rows(keys, owning, source)
    if len(np.unique(owner)) < len(owner):
        raise InputError(f"{source}: {quoted(owning.ids[int(np.bincount(owner).argmax())])} appears twice.")
    rows = list(given.values())
    item = _plain(rows, listed)
    key: Any
    if item is None:
        rows = [_ranked(row, each, source) for each, row in given.items()]
        item = _rows((each for row in rows for each, _ in row), listed, source)
        key = np.array([rank for row in rows for _, rank in row], float)
    else:
        key = positions(offsets(list(map(len, rows))))
    lists = Lists.from_entries(len(owning), np.repeat(owner, list(map(len, rows))), item, key)
    return _without_repeats(lists, owning, listed, source)


def _plain(rows: list[Any], listed: Roster) -> Ints | None:
    """Fast path: the indices of all listed ids, or None unless the lists are strict and the ids match exactly."""
    if not set(map(type, rows)) <= {list, tuple}:
        return None
    index: dict[Any, int] = listed.index
    if type(next(chain.from_iterable(rows), None)) is int:
        index = {int(text): row for text, row in index.items() if text.isdecimal() and text == str(int(text[:18]))}
    try:
        return np.fromiter(map(index.__getitem__, chain.from_iterable(rows)), np.int32, sum(map(len, rows)))
    except (KeyError, TypeError):
        return None


def _without_repeats(lists: Lists, owning: Roster, listed: Roster, source: str) -> Lists:
    pairs = np.sort(paired(owners(lists.start), lists.item))
    twice = pairs[1:][pairs[1:] == pairs[:-1]]
    ids = [(owning.ids[x >> 32], listed.ids[x & 0xFFFFFFFF]) for x in twice[:20]]
    raise_problems([f"{source}: {quoted(owner)} lists {quoted(item)} twice." for owner, item in ids], len(twice))
    return lists


def _weights(given: Mapping[Any, Any], students: Roster, colleges: Roster) -> Weights:
    for pair, weight in given.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or not _is_number(weight):
            raise InputError(f"weights must map (student, college) to a number; see {quoted(str(pair))}.")
    student = _rows((pair[0] for pair in given), students, "weights")
    college = _rows((pair[1] for pair in given), colleges, "weights")
    if len(np.unique(paired(student, college))) < len(given):
        raise InputError("weights: a (student, college) pair appears twice.")
    return Weights(student, college, np.array(list(given.values()), float))


def _matrix(given: Any, source: str) -> Ints:
    try:
        matrix = np.asarray(given)
    except ValueError:
        matrix = np.empty(0)
    if matrix.ndim != 2 or (matrix.size and matrix.dtype.kind not in "iu"):
        raise InputError(f"{source} must be a matrix of whole numbers, with short rows padded by -1.")
    return matrix.astype(np.int64, copy=False)


def _padded(matrix: Ints, owning: Roster, listed: Roster, source: str) -> Lists:
    faulty = np.argwhere((matrix < -1) | (matrix >= len(listed)))
    cause = f"is not among the {len(listed):,} {listed.source}."
    raise_problems([f"{source}, row {row}: {matrix[row, column]} {cause}" for row, column in faulty[:20]], len(faulty))
    filled = matrix >= 0
    return _without_repeats(Lists.strict(offsets(filled.sum(axis=1)), matrix[filled]), owning, listed, source)
