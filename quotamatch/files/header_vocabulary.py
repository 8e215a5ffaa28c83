"""The words that people put in headers, and what they mean."""

import re
import unicodedata
from functools import lru_cache
from itertools import chain

from quotamatch.market.tables.roles import OTHER_NAMES

SIDES = {
    "student": ("student", "applicant", "resident", "doctor", "candidate", "pupil", "cadet", "intern", "participant"),
    "college": ("college", "school", "hospital", "program", "programme", "project", "university", "course", "branch"),
}
# Each role's other names. `value` stands for the names that could mean a rank or a score.
SYNONYMS = {
    **OTHER_NAMES,
    "rank": ("ranking", "ranks", "position", "order", "choice", "choice number", "preference", "preference rank"),
    "score": ("scores", "points", "rating", "utility"),
    "weight": ("weights",),
    "partner": ("partner id", "spouse", "spouse id", *(f"partner {word}" for word in SIDES["student"])),
    "partner_college": (
        *(f"{whose} {word}" for whose in ("partner", "partner s", "spouse") for word in SIDES["college"]),
        "partner college id",
    ),
    "value": ("priority", "weight"),
    "timestamp": (
        *("time stamp", "submitted", "submitted at", "submitted on", "submission time", "completion time"),
        "recorded date",
    ),
}
ROLES = (*SIDES, *(role for role in SYNONYMS if role != "value"), "choice", "unused")

# Headers of id columns have tiers, and the lowest wins. From tier VAGUE on, the column may only be a label for the id.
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
_PERSONAL = re.compile(
    rf"(?:(?:{'|'.join(SIDES['student'])}|your|user|response|overall|final|average) ?)?"
    r"(?:id(?: ?number)?|matric\w*(?: no| number)?|(?:phone|mobile)(?: number)?|(?:first|last|sur) ?name|age|gender|sex"
    r"|gpa|grades?|merit|marks?|average|cohort|semester|credits|postcode|zip|groups?|allocations?|year(?: of study)?"
    r"|time(?: taken)?|duration(?: in seconds)?|progress)"
)
# Known names written without spaces, as in `MaxCapacity`. Headers come in any case, so capitals cannot split them.
_RUN_TOGETHER = {
    word.replace(" ", ""): word
    for role, other in SYNONYMS.items()
    for word in (role.replace("_", " "), *other)
    if word != "time stamp"
}


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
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
_KNOWN = set(chain(*ID_WORDS.values(), map(header_key, SYNONYMS), *SYNONYMS.values()))


def names_side(header: str, side: str) -> bool:
    """Whether a header names this side's ids specifically: `student id` does, but `id` and `name` do not."""
    return header_key(header) in ID_WORDS[side] and header_key(header) not in _ANY_SIDE


def choice_number(text: str) -> int | None:
    """The number in `1st choice`, `Choice 2`, `third` or `4`."""
    plain = header_key(text)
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
    """Whether a survey question asks for ranks with 1 as the best, which `Rank these (5 = best)` does not."""
    higher_is_better = re.search(_HIGHER_IS_BETTER, question[:1000], re.IGNORECASE)
    return bool(re.search(r"\brank", header_key(question))) and not higher_is_better


def mentions_choice(header: str) -> bool:
    return bool(re.search(rf"\b(?:{_CHOICE})\b", header_key(header))) and not _NOT_A_CHOICE.search(header_key(header))


def numbers_a_choice(header: str) -> bool:
    return mentions_choice(header) and choice_number(header) is not None


def is_incidental(header: str) -> bool:
    """Whether a column is one that surveys add: a time, a name, an address, a comment."""
    return bool(_INCIDENTAL.search(header_key(header))) or header_key(header) in SYNONYMS["timestamp"]


def is_about_a_person(header: str) -> bool:
    """Whether a column beside a student's ratings says who she is, and so names no college even if it holds numbers."""
    key = header_key(header)
    return key in ID_WORDS["student"] or key in SYNONYMS["timestamp"] or bool(_PERSONAL.fullmatch(key))


def is_no_choice(header: str) -> bool:
    """Whether a column gives reasons, or colleges to avoid. `Rank these from most to least wanted` does neither."""
    key = header_key(header)
    return bool(_NOT_A_CHOICE.search(key)) and not re.search(r"\b(?:rank|order)", key)


def is_moodle_column(header: str) -> bool:
    """Whether a header is like `Q01_Rank->Oak`, as those of a grid in Moodle's questionnaire are."""
    return "->" in header[1:-1]


def is_header_word(cell: str) -> bool:
    return header_key(cell) in _KNOWN or is_corner(cell) or numbers_a_choice(cell)


def is_corner(cell: str) -> bool:
    """Whether a cell is like `Student \\ College`: the rows of a matrix, then its columns."""
    return corner_side(cell) is not None and corner_side(cell[len(before_slash(cell)) + 1 :]) is not None


def corner_side(cell: str) -> str | None:
    """The side that a matrix's top left cell names as its rows, if any."""
    return next((side for side in SIDES if names_side(before_slash(cell), side)), None)


def before_slash(cell: str) -> str:
    return re.split(r"[\\/]", cell, maxsplit=1)[0]
