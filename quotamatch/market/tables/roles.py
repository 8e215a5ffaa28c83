"""The columns with a built-in meaning (their role), such as capacity, and the other names that people give them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

ROSTER_ROLES = {"student": ("endowment", "master_rank"), "college": ("capacity", "minimum", "target", "artificial_cap")}
GROUP_ROLES = ("capacity", "minimum")
OTHER_NAMES = {
    "capacity": (
        *("seats", "quota", "places", "slots", "positions", "spots", "cap", "max", "maximum", "capacities"),
        *("max capacity", "maximum capacity", "max quota", "maximum quota", "upper quota", "upper bound"),
        *("max seats", "max students", "number of seats", "number of places", "total seats", "available seats"),
        *("no of seats", "no of places", "num seats", "total capacity", "seats available", "places available"),
        "number of positions",
    ),
    "minimum": (
        *("min", "min quota", "minimum quota", "lower quota", "lower bound", "min capacity", "minimum capacity"),
        *("min seats", "minimum seats", "min students"),
    ),
    "target": ("target capacity", "target quota"),
    "artificial_cap": ("artificial capacity", "artificial quota"),
    "endowment": ("initial endowment", "endowed college", "endowed school"),
    "master_rank": ("master list", "master list rank", "master order", "merit rank", "order of merit"),
}
# The difflib similarity from which a name counts as a misspelling of a role.
MISSPELT = 0.85

_MAX, _MIN = ("max", "maximum", "maximal", "upper"), ("min", "minimum", "minimal", "lower")
_SEATS = {"cap", "capacity", "capacities", "quota", "quotas", "limit", "seats", "places", "slots", "spots", "intake"}
_SEATS |= {"positions", "vacancies", "openings"}
# Words that could be a quota, or as well a fact about a college.
_SIZES = {"size", "load", "workload", "headcount", "enrolment", "enrollment", "students", "ub", "uq", "ceiling"}
_SIZES |= {"spaces", "posts"}
_FILLERS = {"student", "pupils", "residents", "applicants", "participants", "people", "persons", "members", "interns"}
_FILLERS |= {"number", "num", "no", "nr", "n", "of", "the", "count", "group", "team", "class", "cohort", "bound"}
_NEEDS = ("required", "needed")
_FILLERS |= {"allowed", "available", "at", *_NEEDS}
_MARKS = {"gpa", "grade", "score", "mark", "marks", "points"}
_MEASURES = {*_MARKS, "age", "rank", "distance", "fee", "fees", "cost"}
_MEASURES |= {"price", "salary", "year", "level", "hours", "days", "weeks", "credits", "ects", "time", "date", "income"}
_TAKEN = {"courses", "classes", "modules", "electives", "subjects", "seminars", "workshops", "sections", "sessions"}
_TAKEN |= {"colleges", "schools", "projects", "programs", "programmes", "rotations", "placements", "activities"}
_AMOUNTS = {*_MAX, *_MIN, *_NEEDS, "need", "needs", "wanted", "want", "requested", "desired", "take", "demand"}
_AMOUNTS |= {"number", "num", "no", "nr", "n", "many", "count", "total"}


class QuotaName(NamedTuple):
    """The role that a column's name suggests. It `is_plain` if it can mean nothing else, and `is_faint` if it may well
    be no quota at all.
    """

    role: str
    is_plain: bool
    is_faint: bool = False


def words_of(name: str) -> list[str]:
    """The words of a column's name, also where they run together, as in `MaxSize` and `minsize`."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:300])).casefold()
    words = []
    for word in re.findall(r"[^\W\d_]+|\d+", spaced):
        heads = (x for x in (*_MAX, *_MIN) if word.startswith(x) and word[len(x) :] in _SEATS | _SIZES | _FILLERS)
        head = next(heads, "")
        words += [head, word[len(head) :]] if head else [word]
    return words


def suggests_marks(name: str) -> bool:
    """Whether a column's name suggests that higher is better, as `Average mark` does and `Rank by mark` does not."""
    words = set(words_of(name))
    return not words.isdisjoint({*_MARKS, "grades", "scores", "average"}) and words.isdisjoint(("rank", "position"))


def suggests_several_places(name: str) -> bool:
    """Whether a student's column seems to say how many places she is to get, as `courses_needed` does."""
    words = set(words_of(name))
    if words in ({"demand"}, {"take"}, {"takes"}, {"course", "load"}, {"course", "count"}):
        return True
    if words.isdisjoint(_TAKEN):
        return not words.isdisjoint(("credits", "ects", "places", "seats")) and not words.isdisjoint(_NEEDS)
    return len(words) == 1 or not words.isdisjoint(_AMOUNTS)


def quota_name(name: str) -> QuotaName | None:
    """`Max Size` is plainly a capacity, `min to run` perhaps a minimum, and `min age` no quota."""
    text = " ".join(words_of(name)).replace("at most", "max").replace("at least", "min")
    words = set(
        re.sub(r" per (?:project|college|school|hospital|programm?e?|course|activity|group|team)$", "", text).split()
    )
    is_most, is_least = not words.isdisjoint(_MAX), not words.isdisjoint(_MIN)
    is_plain = words <= {*_MAX, *_MIN, *_SEATS, *_SIZES, *_FILLERS}
    if not words.isdisjoint(_MEASURES) and words.isdisjoint(_SEATS - {"limit", "cap"}):
        return None
    if (
        is_least
        or not words.isdisjoint(("lb", "lq"))
        or ("floor" in words and len(words) > 1 and "number" not in words)
    ):
        return QuotaName("minimum", is_plain and is_least and not is_most)
    if is_most or not words.isdisjoint(_SEATS):
        return QuotaName("capacity", is_plain and words.isdisjoint(_NEEDS))
    if not is_plain or words.isdisjoint(_SIZES):
        return None
    return QuotaName("capacity" if words.isdisjoint(_NEEDS) else "minimum", False, True)


def group_in_name(name: str, others: Iterable[str], id_header: str) -> str | None:
    """The other column that a column's name refers to, as `region cap` and `regional cap` do to `region`."""
    words = words_of(name)
    for other in others:
        stem = next(iter(words_of(other)), "")
        is_named = stem in words or (len(stem) > 3 and any(word.startswith(stem) for word in words))
        if is_named and stem not in words_of(id_header) and not quota_name(other):
            return other
    return None
