"""The words that people put in headers, and what they mean."""

import re
import unicodedata
from functools import lru_cache

from quotamatch.market.roles import OTHER_NAMES

SIDES = {
    "student": ("student", "applicant", "resident", "doctor", "candidate", "pupil", "cadet", "intern", "participant"),
    "college": ("college", "school", "hospital", "program", "programme", "project", "university", "course", "branch"),
}
# Each role's other names. `value` stands for the names that could mean a rank or a score.
OTHER = {
    **OTHER_NAMES,
    "rank": ("ranking", "ranks", "position", "order", "choice", "choice number", "preference", "preference rank"),
    "score": ("scores", "points", "rating", "utility"),
    "weight": ("weights",),
    "value": ("priority", "weight"),
    "timestamp": ("time stamp", "submitted", "submitted at", "submission time", "completion time", "recorded date"),
}
ROLES = (*SIDES, *(role for role in OTHER if role != "value"), "choice")

# How surely a header names the ids of one side; the surest wins. From VAGUE on it might be a label beside the ids.
VAGUE = 4
_ANY_SIDE = {"id": 4, "code": 6, "identifier": 6, "name": 7, "full name": 7, "username": 8}
_ANY_SIDE |= {"email": 8, "e mail": 8, "email address": 8, "your name": 7, "your email": 8}

_ORDINALS = (
    *("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth", "eleventh"),
    *("twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth", "seventeenth", "eighteenth", "nineteenth"),
    "twentieth",
)
_CHOICE = "choices?|preferences?|prefs?|picks?|options?|wish|rank|ranking|priority"
_NOUN = "|".join([_CHOICE, *SIDES["student"], *SIDES["college"]])
_NTH = rf"(?:([0-9]{{1,6}}) ?(?:st|nd|rd|th)?|({'|'.join(_ORDINALS)}))"
_PLACES = (
    re.compile(rf"(?:(?:{_NOUN}) ?(?:no |number )?)?{_NTH}"),
    re.compile(rf"{_NTH} ?(?:{_NOUN})"),
    re.compile(rf".*\b(?:{_CHOICE}) ?(?:no |number )?{_NTH}\b.*"),
    re.compile(rf".*\b{_NTH} (?:(?:{_NOUN}) )?(?:{_CHOICE})\b.*"),
    re.compile(r"第([0-9]{1,3})()[希志]望"),
)
_NOT_A_CHOICE = re.compile(r"\b(?:why|reasons?|comments?|explain|least|last|worst|avoid|not)\b")
_HIGHER_IS_BETTER = r"\b(?:[2-9]|[1-9][0-9]+) ?(?:=|is|being) ?(?:the |your )?(?:best|highest|most|top|favou?rite)"
_INCIDENTAL = re.compile(r"\b(?:timestamp|time|date|e ?mail|name|username|comments?|notes?|remarks?)\b")
# As in `MaxCapacity`. The capitals are no guide, since a header may be in any case.
_RUN_TOGETHER = {
    word.replace(" ", ""): word
    for role, other in OTHER.items()
    for word in (role.replace("_", " "), *other)
    if word != "time stamp"
}


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without its case and punctuation."""
    plain = " ".join(re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", header[:300]).casefold()).split())
    return _RUN_TOGETHER.get(plain, plain)


def _id_words(side: str) -> dict[str, int]:
    tiers = dict(_ANY_SIDE)
    for word in SIDES[side]:
        tiers |= {word: 3, word + ("es" if word == "branch" else "s"): 3, f"{word} name": 5, f"{word}name": 5}
        tiers |= {f"{word}{gap}{tail}": 2 for tail in ("id", "code", "number", "no") for gap in ("", " ")}
    return tiers | {f"{side} id": 0, side: 1}


ID_WORDS = {side: _id_words(side) for side in SIDES}
_KNOWN = {*ID_WORDS["student"], *ID_WORDS["college"], *map(key, OTHER), *(w for each in OTHER.values() for w in each)}


def names_side(header: str, side: str) -> bool:
    """Whether a header speaks of this side and not of the other."""
    return key(header) in ID_WORDS[side] and key(header) not in _ANY_SIDE


def place(text: str) -> int | None:
    """The number in `1st choice`, `Choice 2`, `third` or `4`."""
    plain = key(text)
    if not _NOT_A_CHOICE.search(plain):
        for pattern in _PLACES:
            if found := pattern.fullmatch(plain):
                return int(found[1]) if found[1] else _ORDINALS.index(found[2]) + 1
    return None


def rank_in_words(cell: str) -> int | None:
    """The rank in a cell such as `2nd` or `First choice`."""
    found = re.fullmatch(rf"(?:(?:{_CHOICE}) ?|#)?{_NTH}(?: (?:{_CHOICE}))?", cell.casefold())
    return None if not found else int(found[1]) if found[1] else _ORDINALS.index(found[2]) + 1


def asks_for_ranks(question: str) -> bool:
    """Not so in `Rank these (5 = best)`."""
    higher_is_better = re.search(_HIGHER_IS_BETTER, question[:1000], re.IGNORECASE)
    return bool(re.search(r"\brank", key(question))) and not higher_is_better


def mentions_choice(header: str) -> bool:
    return bool(re.search(rf"\b(?:{_CHOICE})\b", key(header))) and not _NOT_A_CHOICE.search(key(header))


def numbers_a_choice(header: str) -> bool:
    return mentions_choice(header) and place(header) is not None


def is_incidental(header: str) -> bool:
    """Whether a column is one that surveys add: a time, a name, an address, a comment."""
    return bool(_INCIDENTAL.search(key(header))) or key(header) in OTHER["timestamp"]


def is_header_word(cell: str) -> bool:
    return key(cell) in _KNOWN or is_corner(cell) or numbers_a_choice(cell)


def is_corner(cell: str) -> bool:
    """Whether a cell is like `Student \\ College`: the rows of a matrix, then its columns."""
    return corner_side(cell) is not None and corner_side(cell[len(_before_slash(cell)) + 1 :]) is not None


def corner_side(cell: str) -> str | None:
    """The side that the corner of a matrix gives to its rows."""
    return next((side for side in SIDES if names_side(_before_slash(cell), side)), None)


def _before_slash(cell: str) -> str:
    return re.split(r"[\\/]", cell, maxsplit=1)[0]
