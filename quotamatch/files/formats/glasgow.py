"""The plain-text instances of the Glasgow matching group, as `algmatch` and `matchingproblems` read them.

The first line counts the students, the colleges and perhaps the lecturers. Each then has a line: its number, any
quotas, and its list, with ties in round brackets. An instance becomes the tables of a workbook.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from quotamatch.diagnostics import Diagnostic, notice
from quotamatch.errors import counted, input_error, quoted, raise_problems
from quotamatch.files.error_list import error_in, in_line
from quotamatch.files.parsing.grid import Grid
from quotamatch.market.tables import limits

_COUNTS = re.compile(r"\s*([0-9]{1,18})[ \t]+([0-9]{1,18})(?:[ \t]+([0-9]{1,18}))?[ \t]*(?:\n|\Z)")
_LINE = re.compile(r"[0-9]++(?:[\s:]*+(?:[0-9]++|\([\s0-9]*+\)))*+[\s:]*+")
_PLACE = re.compile(r"\([^)]*\)|[0-9]+")
_BRACKET_FIRST = re.compile(r"[0-9]++[\s:]*+\(")
# The names of the numbers before a list, by how many there are.
_COLLEGE = {0: (), 1: ("capacity",), 2: ("minimum", "capacity")}
_PROJECT = {2: ("capacity", "lecturer"), 3: ("minimum", "capacity", "lecturer")}
_LECTURER = {2: ("capacity",), 3: ("minimum", "target", "capacity")}


@dataclass(frozen=True)
class _Line:
    """`places` follow the id: each is one number, or those of a tie. `colons` is how many the line has.

    With `begins_in_brackets`, even a single number after the id is a tie.
    """

    number: int
    id: str
    places: list[list[str]]
    colons: int
    begins_in_brackets: bool

    def begins_with(self, fields: int) -> bool:
        """Whether so many single numbers stand before the list."""
        return len(self.places) >= fields and all(len(place) == 1 for place in self.places[:fields])

    def listed(self, fields: int) -> list[str]:
        return [each for place in self.places[fields:] for each in place]


Lines = Sequence[_Line]


def is_instance(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return bool(_COUNTS.match(re.sub(rb"[\0\x80-\xff]", b"", file.read(400)).decode().replace("\r", "\n")))
    return False


def read_instance(text: str, source: str, notices: list[Diagnostic]) -> dict[str, Grid]:
    students, colleges, lecturers = _sections(text, source, notices)
    _check_lists(source, students, 0, colleges, "college")
    applicants = defaultdict(set)
    for line in students:
        for college in line.listed(0):
            applicants[college].add(line.id)
    if lecturers is None:
        names = _COLLEGE[_quota_fields(colleges, students, applicants, source)]
        noun, ranking, fields = "college", colleges, len(names)
        notices.append(
            notice(f"each college's line was read as {', '.join(['its number', *names])} and its list.", source)
        )
        tables = {"colleges": _roster(source, noun, colleges, names)}
    else:
        size = len(colleges[0].places) if len(colleges[0].places) in _PROJECT else 2
        noun, ranking, fields = "lecturer", lecturers, len(_LECTURER[size])
        faulty = [line for line in colleges if len(line.places) != size]
        raise_problems([in_line(source, x.number, f"a project has {', '.join(_PROJECT[size])}.") for x in faulty])
        _check_lists(source, colleges, size - 1, lecturers, "lecturer")
        _refuse_lists_of_projects(source, colleges, lecturers, fields, applicants)
        tables = {
            "colleges": _roster(source, "college", colleges, _PROJECT[size]),
            "lecturers": _roster(source, noun, lecturers, _LECTURER[size]),
        }
    tables |= {
        "students": _roster(source, "student", students, ()),
        "preferences": _lists(students, 0, "student", "college"),
    }
    if _repeat_the_last_student(ranking, fields, students, applicants):
        notices.append(notice("the colleges' lists only repeat the last student's, so they were left out.", source))
    elif any(line.places[fields:] for line in ranking):
        _check_lists(source, ranking, fields, students, "student")
        tables["priorities"] = _lists(ranking, fields, noun, "student")
    return {
        name: Grid(f"{source} ({name})", [pl.Series(x, dtype=pl.String) for x in table.values()], list(table))
        for name, table in tables.items()
    }


def _sections(text: str, source: str, notices: list[Diagnostic]) -> tuple[Lines, Lines, Lines | None]:
    if not (found := _COUNTS.match(text)):
        raise input_error(in_line(source, 1, "an instance begins with the numbers of students and of colleges."))
    n, m, k = (int(each or 0) for each in found.groups())
    limits.enforce(n, limits.STUDENTS, "students", source)
    limits.enforce(max(m, k), limits.COLLEGES, "colleges", source)
    rows = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()][1:]
    size = next((at for at, (_, line) in enumerate(rows) if at >= n + m + k and not line[0].isdigit()), len(rows))
    if size != n + m + k or not m:
        counts = f"{counted(n, 'student')}, {counted(m, 'college')}" + f" and {counted(k, 'lecturer')}" * bool(k)
        raise error_in(source, f"the first line says {counts}, but {counted(size, 'line')} of them follow.")
    faulty = [(number, line) for number, line in rows[:size] if not _LINE.fullmatch(line)]
    cause = "is not a number and a list such as '1: 3 (2 4) 1'."
    raise_problems([in_line(source, number, f"{quoted(line)} {cause}") for number, line in faulty[:20]], len(faulty))
    if size < len(rows):
        notices.append(notice(f"the text from line {rows[size][0]} on, {quoted(rows[size][1])}, was not read.", source))
    lines = []
    for number, line in rows[:size]:
        (own,), *places = ([x.lstrip("0") or "0" for x in place.strip("()").split()] for place in _PLACE.findall(line))
        lines.append(_Line(number, own, places, line.count(":"), bool(_BRACKET_FIRST.match(line))))
    for section in (lines[:n], lines[n : n + m], lines[n + m :]):
        first: dict[str, int] = {}
        again = [x for x in section if first.setdefault(x.id, x.number) != x.number]
        raise_problems([in_line(source, x.number, f"{x.id} has line {first[x.id]} already.") for x in again])
    return lines[:n], lines[n : n + m], lines[n + m :] if found[3] else None


def _faults(lines: Lines, fields: int, others: Lines, noun: str) -> Iterable[tuple[int, str]]:
    known = {line.id for line in others}
    for line in lines:
        listed = line.listed(fields)
        if not line.begins_with(fields):
            yield line.number, f"{counted(fields, 'number')} must stand before the list."
        elif unknown := [each for each in listed if each not in known]:
            yield line.number, f"there is no {noun} {unknown[0]}."
        elif len(set(listed)) < len(listed):
            yield line.number, f"a {noun} is listed twice."


def _check_lists(source: str, lines: Lines, fields: int, others: Lines, noun: str) -> None:
    raise_problems([in_line(source, number, cause) for number, cause in _faults(lines, fields, others, noun)])


def _quota_fields(colleges: Lines, students: Lines, applicants: Mapping[str, set[str]], source: str) -> int:
    """How many numbers stand before each list: none in a marriage, a capacity, or a minimum and a capacity.

    Colons and brackets tell. Without them, a sound reading that has just the applicants listed is taken. If none has,
    it is one number where that is sound, unless the lines may as well be those of a marriage.
    """
    if (colons := max(line.colons for line in colleges)) in (2, 3):
        return colons - 1
    sound = [
        fields
        for fields in (1, 2, 0)
        if not any(_faults(colleges, fields, students, ""))
        and (fields < 2 or all(int(x.places[0][0]) <= int(x.places[1][0]) for x in colleges))
    ]
    if 0 in sound and any(line.begins_in_brackets for line in colleges):
        return 0
    mutual = [k for k in sound if all(set(line.listed(k)) == applicants.get(line.id, set()) for line in colleges)]
    if not mutual and {1, 2} <= set(sound) and all(len(line.places) == 2 for line in colleges):
        cause = (
            "are the two numbers a minimum and a capacity? Put a colon after "
            "each college's number and after each quota, as in '1: 0: 2:' or '1: 2: 5'."
        )
        raise input_error(in_line(source, colleges[0].number, cause))
    if not mutual and {0, 1} <= set(sound) and _may_be_a_marriage(colleges, students, applicants):
        line = colleges[0]
        cause = (
            f"is the {line.places[0][0]} after the college's number its capacity, or its "
            f"first choice as in a marriage? For a capacity, begin this line with '{line.id}: {line.places[0][0]}:'. "
            f"For a marriage, begin it with '{line.id} ({line.places[0][0]})'."
        )
        raise input_error(in_line(source, line.number, cause))
    return (mutual or sound or [1])[0]


def _may_be_a_marriage(colleges: Lines, students: Lines, applicants: Mapping[str, set[str]]) -> bool:
    """Lone numbers are capacities with no lists, unless the two sides are as many or each is that of an applicant."""
    if len(colleges) == len(students) or any(len(line.places) > 1 for line in colleges):
        return True
    return all(line.places[0][0] in applicants.get(line.id, ()) for line in colleges)


def _refuse_lists_of_projects(
    source: str, projects: Lines, lecturers: Lines, fields: int, applicants: Mapping[str, set[str]]
) -> None:
    offers: dict[str, set[str]] = defaultdict(set)
    students: dict[str, set[str]] = defaultdict(set)
    for line in projects:
        offers[line.places[-1][0]].add(line.id)
        students[line.places[-1][0]] |= applicants.get(line.id, set())
    if all(set(x.listed(fields)) == offers[x.id] for x in lecturers) and any(students[x] - offers[x] for x in offers):
        raise error_in(source, "the lecturers rank their projects and not the students. No mechanism uses that.")


def _repeat_the_last_student(ranking: Lines, fields: int, students: Lines, applicants: Mapping[str, set[str]]) -> bool:
    """What `matchingproblems` writes where only the students have lists."""
    if not students or not all(x.colons == 3 and x.places[fields:] == students[-1].places for x in ranking):
        return False
    return any(set(line.listed(fields)) != applicants.get(line.id, set()) for line in ranking)


def _roster(source: str, noun: str, lines: Lines, names: Sequence[str]) -> dict[str, list[str]]:
    faulty = [line for line in lines if not line.begins_with(len(names))]
    raise_problems([in_line(source, x.number, f"after its number, a {noun} has {', '.join(names)}.") for x in faulty])
    table = {noun: [line.id for line in lines]} | {
        x: [line.places[at][0] for line in lines] for at, x in enumerate(names)
    }
    # In a marriage, each takes one.
    return table | ({"capacity": ["1"] * len(lines)} if noun == "college" and not names else {})


def _lists(lines: Lines, fields: int, owner: str, item: str) -> dict[str, list[str]]:
    entries = [(x.id, each, rank) for x in lines for rank, place in enumerate(x.places[fields:], 1) for each in place]
    return {name: [str(entry[at]) for entry in entries] for at, name in enumerate((owner, item, "rank"))}
