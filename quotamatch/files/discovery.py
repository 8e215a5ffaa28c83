"""Which file of a folder, or which sheet of a workbook, is which table."""

import difflib
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from quotamatch.errors import InputError, quoted, some
from quotamatch.files.parsing import header_vocabulary

TABLES = ("students", "colleges", "preferences", "priorities", "weights")
PREFLIB_SUFFIXES = (".soc", ".soi", ".toc", ".toi")
_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".quota", *PREFLIB_SUFFIXES)

_OTHER = {
    "students": {word + ending for word in header_vocabulary.SIDES["student"] for ending in ("", "s")},
    "colleges": {word + ending for word in header_vocabulary.SIDES["college"] for ending in ("", "s")}
    | {"branches", "universities"},
    "preferences": {
        "preference",
        "prefs",
        "choices",
        *(f"{word} preferences" for word in header_vocabulary.SIDES["student"]),
    },
    "priorities": {
        "priority",
        *(f"{w} {noun}" for w in header_vocabulary.SIDES["college"] for noun in ("priorities", "preferences")),
    },
    "weights": {"weight"},
    "rules": {"rule"},
}
_SUGGESTIVE = {
    "students": "|".join(header_vocabulary.SIDES["student"]),
    "colleges": "|".join(header_vocabulary.SIDES["college"]),
    "preferences": "pref|choice|respons",
    "priorities": "priorit|rank|pref",
    "weights": "weight",
    "rules": r"rule|\.quota",
}


def file_names(folder: Path) -> list[str]:
    """The files that could be tables or rules. `~$` marks the lock file of an open workbook."""
    try:
        names = sorted(each.name for each in folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    return [name for name in names if name.lower().endswith(_SUFFIXES) and not name.startswith((".", "~$"))]


def table_files(folder: Path) -> dict[str, list[Path]]:
    return {table: [folder / name for name in names] for table, names in by_table(file_names(folder)).items()}


def by_table(names: Collection[str]) -> dict[str, list[str]]:
    """The files or sheets that bear each table's own name or, failing that, one of its other names."""
    found = {
        table: [name for name in names if _stem(name) == table] or [name for name in names if _stem(name) in other]
        for table, other in _OTHER.items()
    }
    return {table: names for table, names in found.items() if names}


def passed_over(source: str, unread: Iterable[str], missing: Collection[str]) -> list[str]:
    """Notices about names that may be meant for a missing table. A near miss is refused: the result would be wrong."""
    notices = []
    for name in unread:
        for table in difflib.get_close_matches(_stem(name), missing, n=1, cutoff=0.82):
            raise InputError(
                f"{source}: is {quoted(name)} the {table}? If so, rename it {table} or give it with --{table}. "
                "If not, give it a name less like that."
            )
        if likely := [table for table in missing if re.search(_SUGGESTIVE[table], name.lower())]:
            notices.append(f"{source}: {quoted(name)} was not read. If it holds the {likely[0]}, give --{likely[0]}.")
    return notices


def refuse_unread_rules(source: str, unread: Iterable[str]) -> None:
    """A match that ran without the rules beside its tables would be wrong, and would not look it."""
    if names := [name for name in unread if name.lower().endswith((".quota", ".quota.txt"))]:
        raise InputError(
            f"{source} has no rules.quota, but has {some(list(map(quoted, names)))}. Give the rules with --rules FILE, "
            "or rename the file rules.quota. To run with no rules, give an empty file."
        )


def _stem(name: str) -> str:
    """Windows hides suffixes, so `rules.quota.txt` is common."""
    while name.lower().endswith(_SUFFIXES):
        name = name.rpartition(".")[0]
    return header_vocabulary.key(name)
