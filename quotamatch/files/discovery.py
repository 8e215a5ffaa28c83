"""Which file of a folder, or which sheet of a workbook, is which table."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from quotamatch.diagnostics import Diagnostic, notice
from quotamatch.errors import InputError, quoted, some
from quotamatch.files.error_list import error_in
from quotamatch.files.header_vocabulary import SIDES, header_key
from quotamatch.hints import FILE, option

TABLES = ("students", "colleges", "preferences", "priorities", "weights", "couples")
PREFLIB_SUFFIXES = (".soc", ".soi", ".toc", ".toi", ".cat")
_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".quota", *PREFLIB_SUFFIXES)

_OF_THE_SYSTEM = ("thumbs.db", "desktop.ini", "__pycache__", "__macosx")
_PLURALS = (("", "s"), ("", "es"), ("y", "ies"), ("um", "a"), ("person", "people"))

_SYNONYMS = {
    "students": {word + ending for word in SIDES["student"] for ending in ("", "s")},
    "colleges": {word + ending for word in SIDES["college"] for ending in ("", "s")} | {"branches", "universities"},
    "preferences": {"preference", "prefs", "choices", *(f"{word} preferences" for word in SIDES["student"])},
    "priorities": {"priority", *(f"{w} {noun}" for w in SIDES["college"] for noun in ("priorities", "preferences"))},
    "weights": {"weight"},
    "couples": {"couple", "joint lists", "joint preferences", "couple preferences", "couples preferences"},
    "rules": {"rule"},
}
_SUGGESTIVE = {
    "students": "|".join(SIDES["student"]),
    "colleges": "|".join(SIDES["college"]),
    "preferences": "pref|choice|respons",
    "priorities": "priorit|rank|pref",
    "weights": "weight",
    "couples": "couple|joint",
    "rules": r"rule|\.quota",
}


def file_names(folder: Path) -> list[str]:
    """The files that could be tables or rules."""
    return [name for name in all_names(folder) if name.lower().endswith(_SUFFIXES)]


def all_names(folder: Path) -> list[str]:
    """Every file but the hidden ones and the system's. `~$` marks the lock file of an open workbook."""
    try:
        names = sorted(each.name for each in folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    return [name for name in names if not name.startswith((".", "~$")) and name.lower() not in _OF_THE_SYSTEM]


def by_table(names: Collection[str]) -> dict[str, list[str]]:
    """The files or sheets that bear each table's own name or, failing that, one of its other names."""
    found = {
        table: [name for name in names if _stem(name) == table] or [name for name in names if _stem(name) in other]
        for table, other in _SYNONYMS.items()
    }
    return {table: names for table, names in found.items() if names}


def is_named_after(name: str, column: str) -> bool:
    """Whether a file, a sheet or a header bears a column's name: `Supervisors.csv` does that of `supervisor_id`."""
    one, other = sorted((_bare(_stem(name)), _bare(header_key(column))), key=len)
    return bool(one) and (
        one == other
        or any(
            a.endswith(singular) and a.removesuffix(singular) + plural == b
            for singular, plural in _PLURALS
            for a, b in ((one, other), (other, one))
        )
    )


def _bare(key: str) -> str:
    return re.sub(r"(?<=\w{3}) ?id$| (?:name|code|number|no)$", "", key).replace(" ", "")


def names_priorities_of(name: str, column: str) -> bool:
    """Such as `supervisor_preferences.csv`."""
    whose, _, what = _stem(name).rpartition(" ")
    return what in ("priorities", "preferences", "prefs", "rankings", "ranks") and is_named_after(whose, column)


def refuse_near_misses(source: str, unread: Iterable[str], missing: Collection[str]) -> None:
    for name in unread:
        for table in difflib.get_close_matches(_stem(name), missing, n=1, cutoff=0.82):
            raise error_in(
                source,
                f"is {quoted(name)} the {table}? If so, rename it {table} or give it with {option(table)}. "
                "If not, give it a name less like that.",
            )


def hints(
    source: str, unread: Iterable[str], missing: Collection[str], columns: Collection[str]
) -> Iterator[Diagnostic]:
    """Notices for unread files whose names suggest a missing table, or the groups of one of the colleges' `columns`."""
    for name in unread:
        if groups := [x for x in columns if any(is_named_after(word, x) for word in _stem(name).split())]:
            text = f"{quoted(name)} was not read. If it describes each {quoted(groups[0])}, give {option('groups')}."
            yield notice(text, source, code="unused")
        elif not by_table([name]) and (likely := [x for x in missing if re.search(_SUGGESTIVE[x], name.lower())]):
            text = f"{quoted(name)} was not read. If it holds the {likely[0]}, give {option(likely[0])}."
            yield notice(text, source, code="unused")


def refuse_unread_rules(source: str, unread: Iterable[str]) -> None:
    """Refuse a `.quota` file that was not read: a match without its rules would be wrong, with no sign of it."""
    if names := [name for name in unread if name.lower().endswith((".quota", ".quota.txt"))]:
        raise InputError(
            f"{source} has no rules.quota, but has {some(list(map(quoted, names)))}. "
            f"Give the rules with {option('rules', FILE)}, "
            "or rename the file rules.quota. To run with no rules, give an empty file."
        )


def _stem(name: str) -> str:
    """A name, normalized and without its suffixes. There may be two: Windows hides the last of `rules.quota.txt`."""
    while name.lower().endswith(_SUFFIXES):
        name = name.rpartition(".")[0]
    return header_key(name)
