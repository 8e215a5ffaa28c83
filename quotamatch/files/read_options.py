"""The user's options for reading files, and their validation."""

import codecs
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path

from quotamatch.constraints.language.columns import NamedColumns
from quotamatch.diagnostics import Code, Diagnostic, mistake, notice
from quotamatch.errors import InputError, choose, input_error, quoted
from quotamatch.files.header_vocabulary import ROLES, SIDES, SYNONYMS, header_key, is_header_word
from quotamatch.files.ledger import Ledger
from quotamatch.hints import NAME, Blank, option
from quotamatch.market.tables import limits

PathLike = str | os.PathLike[str]
Columns = Mapping[str, str | Iterable[str]] | Iterable[str]
Words = str | Iterable[str]
# The keywords of `load` that are options of reading.
KEYWORDS = ("column", "encoding", "values", "keep_last", "decimal", "capacity", "scale", "veto")
# Only `column` gives this role. A column of that name may be there for the rules alone.
MASTER_SCORE = "master_score"
# How a message asks for the columns of a wide table.
IN_ORDER = option("column", {"choice": [Blank("FIRST"), Blank("SECOND")]})
# The values of `values` that say which rank is the best, and so what a 0 means.
FIRST_RANKS = {"ranks-from-0": 0, "ranks-from-1": 1}


@dataclass(frozen=True)
class ReadOptions:
    """The options of one load, and what it collects on the way: `notices`, the `paths` read, the `headers` seen and
    its `ledger`.

    `columns` maps each role to the user's headers for it. `values` maps a table, or "" for both, to its word in
    `values`.
    `ruled` are the columns that the rules name. With `master_is_score`, the column for `master_rank` holds marks.
    """

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    keep_last: bool = False
    encoding: str | None = None
    decimal: str | None = None
    capacity: int | None = None
    scale: tuple[str, ...] = ()
    veto: tuple[str, ...] = ()
    master_is_score: bool = False
    ruled: NamedColumns = field(default_factory=NamedColumns)
    notices: list[Diagnostic] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    ledger: Ledger = field(default_factory=Ledger)

    @classmethod
    def of(
        cls,
        column: Columns | None = None,
        encoding: str | None = None,
        values: object = None,
        keep_last: object = False,
        decimal: object = None,
        capacity: object = None,
        scale: Words | None = None,
        veto: Words | None = None,
    ) -> "ReadOptions":
        columns = _columns(column)
        if marks := columns.pop(MASTER_SCORE, ()):
            if any(columns.get("master_rank", ())):
                raise option_error(
                    f"{column_hint('master_rank')} and {column_hint('master_score')} each give the master list. "
                    "Give one of them."
                )
            columns["master_rank"] = marks
        return cls(
            columns,
            _values(values),
            bool(keep_last),
            _encoding(encoding),
            _decimal(decimal),
            None if capacity is None else whole_number("The capacity", capacity, limits.QUOTA),
            _words("scale", scale),
            _words("veto", veto),
            any(marks),
        )

    def notice(self, text: str, source: object = None, code: Code = "reading") -> None:
        self.notices.append(notice(text, None if source is None else str(source), code=code))

    def blank(self) -> "ReadOptions":
        """The same options with nothing collected, for a reading that may come to nothing."""
        return replace(self, notices=[], paths=[], headers=[], ledger=Ledger())

    def adopt(self, trial: "ReadOptions") -> None:
        """Add what reading the lists in a table has collected in a `blank`."""
        self.notices.extend(trial.notices)
        self.headers.extend(trial.headers)
        self.ledger.accounts += trial.ledger.accounts
        self.ledger.heeded |= trial.ledger.heeded

    def as_given(self, role: str) -> str:
        """A role as the user wrote it in `column`."""
        return MASTER_SCORE if role == "master_rank" and self.master_is_score else role

    def first_rank(self, table: str) -> int | None:
        """The best rank in a table, if `values` says it."""
        return FIRST_RANKS.get(self.values.get(table, self.values.get("", "")))

    def names(self, header: str) -> bool:
        """Whether `column` names this header."""
        return any(name and same_name(header, name) for names in self.columns.values() for name in names)

    def is_header_word(self, cell: str) -> bool:
        return is_header_word(cell) or self.names(cell)


def column_hint(role: str, name: str = NAME) -> str:
    """The option that gives a column this role, to put in a message."""
    return option("column", {role: name})


def option_error(text: str) -> InputError:
    return input_error(mistake("option", text))


def column_option(role: str, name: str) -> str:
    """What the ledger calls one `column`."""
    return f"{role}={header_key(name) or name}"


def same_name(one: str, other: str) -> bool:
    return (header_key(one) or one) == (header_key(other) or other)


def whole_number(what: str, given: object, most: int | None = None) -> int:
    if not isinstance(given, Integral) or isinstance(given, bool) or not 0 <= int(given) <= (most or int(given)):
        raise option_error(
            f"{what} must be a whole number{f' up to {most:,}' if most else ''}, not {quoted(str(given))}."
        )
    return int(given)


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
                raise option_error(
                    f"Give {column_hint(Blank('ROLE'))}, such as {column_hint('capacity', 'Places')}, "
                    f"not {quoted(str(each))}."
                )
            pairs.append((role, name))
    aliases = {word: role for role, other in (SYNONYMS | SIDES).items() for word in other if role != "value"}
    roles = (*ROLES, MASTER_SCORE)
    aliases |= {header_key(role): role for role in roles} | {"ignore": "unused"}
    columns: dict[str, tuple[str, ...]] = {}
    for word, header in pairs:
        role = choose("column role", aliases.get(header_key(str(word)), word), roles)
        columns[role] = (*columns.get(role, ()), "" if header is None else str(header).strip())
    return columns


def _values(given: object) -> dict[str, str]:
    values: dict[str, str] = {}
    for part in [] if given is None else str(given).split(","):
        table, _, meaning = (word.strip() for word in part.rpartition("="))
        table = table and choose(f"table in {option('values')}", table, ("preferences", "priorities"))
        meaning = choose(option("values"), meaning, ("ranks", "scores", *FIRST_RANKS))
        if meaning.startswith(values.get(table, "")):
            values[table] = meaning
        elif not values[table].startswith(meaning):
            raise option_error(
                f"{option('values')} says both {values[table]} and {meaning}. "
                "Give one of them, or set the tables apart as in "
                f"{option('values', 'preferences=ranks,priorities=scores')}."
            )
    return values


def _words(keyword: str, given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    if isinstance(given, set | frozenset) and keyword == "scale":
        raise option_error("The scale is in order, best first, so give it as a list and not as a set.")
    words = tuple(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))
    if not words or not all(word.strip(" ,") for word in words):
        raise option_error(f"{option(keyword)} needs words, such as those in the cells of a matrix.")
    return words


def _decimal(given: object) -> str | None:
    named = {".": "point", ",": "comma"}.get(str(given), given)
    return None if given is None else choose(option("decimal"), named, ("point", "comma"))


def _encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise option_error(f"Unknown encoding {quoted(str(name))}. Try utf-8, cp1252, cp1250 or shift_jis.") from None
