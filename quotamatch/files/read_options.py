"""The user's options for reading files, and their validation."""

import codecs
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from quotamatch.errors import InputError, choose, quoted, suggestion
from quotamatch.files.parsing.header_vocabulary import ROLES, SIDES, SYNONYMS, header_key, is_header_word

PathLike = str | os.PathLike[str]
Columns = Mapping[str, str | Iterable[str]] | Iterable[str]


@dataclass(frozen=True)
class ReadOptions:
    """The options of one load, and what it collects on the way: `notices`, the `paths` read and the `headers` seen.

    `columns` maps each role to the user's headers for it. `values` maps a table, or "" for both, to ranks or scores.
    """

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    keep_last: bool = False
    encoding: str | None = None
    decimal: str | None = None
    notices: list[str] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        column: Columns | None,
        encoding: str | None,
        values: object = None,
        keep_last: object = False,
        decimal: object = None,
    ) -> "ReadOptions":
        return cls(_columns(column), _values(values), bool(keep_last), _encoding(encoding), _decimal(decimal))

    def is_header_word(self, cell: str) -> bool:
        named = (name for names in self.columns.values() for name in names if name)
        return is_header_word(cell) or any(same_name(cell, name) for name in named)

    def check_columns_found(self) -> None:
        """Refuse a `--column` that matches no header, since its role would silently stay empty."""
        for role, names in self.columns.items():
            for name in filter(None, names):
                if not any(same_name(name, header) for header in self.headers):
                    raise InputError(
                        f"--column {role}: no table has a column {quoted(name)}.{suggestion(name, self.headers)}"
                    )


def same_name(one: str, other: str) -> bool:
    return (header_key(one) or one) == (header_key(other) or other)


def as_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
        raise InputError(f"{quoted(str(given))} is not the name of a file or folder.")
    return Path(os.path.expanduser(given))


def _columns(given: Columns | None) -> dict[str, tuple[str, ...]]:
    pairs: list[tuple[object, object]] = []
    if isinstance(given, Mapping):
        for role, names in given.items():
            pairs += [(role, name) for name in (names if isinstance(names, list | tuple) else [names])]
    elif given is not None:
        for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
            role, equals, name = str(each).partition("=")
            if not equals:
                raise InputError(f"--column takes ROLE=NAME, such as capacity=Places, not {quoted(str(each))}.")
            pairs.append((role, name))
    aliases = {word: role for role, other in (SYNONYMS | SIDES).items() for word in other if role != "value"}
    aliases |= {header_key(role): role for role in ROLES}
    columns: dict[str, tuple[str, ...]] = {}
    for word, header in pairs:
        role = choose("column role", aliases.get(header_key(str(word)), word), ROLES)
        columns[role] = (*columns.get(role, ()), "" if header is None else str(header).strip())
    return columns


def _values(given: object) -> dict[str, str]:
    values = {}
    for part in [] if given is None else str(given).split(","):
        table, _, meaning = (word.strip() for word in part.rpartition("="))
        table = table and choose("table in --values", table, ("preferences", "priorities"))
        values[table] = choose("--values", meaning, ("ranks", "scores"))
    return values


def _decimal(given: object) -> str | None:
    named = {".": "point", ",": "comma"}.get(str(given), given)
    return None if given is None else choose("--decimal", named, ("point", "comma"))


def _encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise InputError(f"Unknown encoding {quoted(str(name))}. Try utf-8, cp1252, cp1250 or shift_jis.") from None
