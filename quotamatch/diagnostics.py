"""Errors and notices as data: the kind of each, where it is, and what to do about it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

Code = Literal[
    # In the rules.
    "syntax", "unknown-name", "duplicate-name", "wrong-kind", "not-linear", "bad-cell", "conflict", "bad-rule",
    "empty-set", "empty-cell", "likely-slip",
    # In tables.
    "bad-row", "bad-table", "unused", "reading",
    # Anywhere. The last four are those of an error that says no more than its class.
    "limit", "option", "input", "mechanism", "infeasible", "undecided",
]  # fmt: skip

# Text in quotes is the user's, so no sentence begins inside it.
_ADVICE = re.compile(
    r"""(?<!\w)'(?:[^'\\\n]|\\.)*+'|"[^"\n]*"|`[^`\n]*`|(?<=[.?])( )(?=(?:Did you mean|Add|Begin|Choose|Delete|For|"""
    r"Give|If|Leave|Loop|Mend|Move|Multiply|Name|Narrow|Rename|Round|Save|Say|To|Try|Unmerge|Use|Write)\b)"
)


@dataclass(frozen=True)
class Span:
    """A stretch of a file. Lines and columns count from 1, and columns are in characters of the text as written.

    In a table, a line is a row as a spreadsheet numbers it.

    Attributes:
        start_line: The line of the first character.
        start_column: The column of the first character, or None for whole lines.
        end_line: The line on which it ends.
        end_column: The column just after the last character, or None for whole lines.

    Example:
        >>> span = quotamatch.Span(1, 7, 1, 12)
        >>> "count(north) <= 5"[span.start_column - 1 : span.end_column - 1]
        'north'
    """

    start_line: int
    start_column: int | None
    end_line: int
    end_column: int | None


@dataclass(frozen=True)
class Diagnostic:
    """One error or notice. `str` gives it as the user reads it: its place, its message and its hint.

    Attributes:
        code: A stable word for its kind, such as `"syntax"`, `"unknown-name"`, `"limit"` or `"bad-row"`.
        severity: `"error"` or `"notice"`.
        source: The file, sheet or table that it is about, or None.
        span: Where it is in the source, or None.
        message: What is wrong, or worth knowing. The wording may change between releases.
        hint: What to do about it, or None.

    Example:
        >>> try:
        ...     quotamatch.check(quotamatch.load("examples/ratio", rules_text="cuont(colleges) <= 5"))
        ... except quotamatch.InputError as error:
        ...     (found,) = error.diagnostics
        >>> found.code, found.span.start_line, found.hint
        ('unknown-name', 1, "Did you mean 'count'?")
        >>> print(found)
        rules, line 1, column 1: Unknown function 'cuont'. Did you mean 'count'?
    """

    code: str
    severity: Literal["error", "notice"]
    source: str | None
    span: Span | None
    message: str
    hint: str | None = None
    # The place in words, where they do not follow from the source and the span, as in "students.csv, row 3 ('Ann')".
    _place: str | None = field(default=None, repr=False, compare=False, kw_only=True)

    def __str__(self) -> str:
        place = _in_words(self.source, self.span) if self._place is None else self._place
        return (f"{place}: " if place else "") + self.message + (f" {self.hint}" if self.hint else "")


def mistake(
    code: Code, text: str, source: str | None = None, span: Span | None = None, *, place: str | None = None
) -> Diagnostic:
    """An error. `place` replaces the words for its source and span, and is empty if the text names them itself."""
    return Diagnostic(code, "error", source, span, *_with_hint(text), _place=place)


def notice(
    text: str, source: str | None = None, span: Span | None = None, *, code: Code = "reading", place: str | None = None
) -> Diagnostic:
    """A notice, with a `place` as for a `mistake`. From a bare sentence, it reads as just that sentence."""
    return Diagnostic(code, "notice", source, span, *_with_hint(text), _place=place)


def distinct(found: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """The first of those that read the same."""
    first: dict[str, Diagnostic] = {}
    for each in found:
        first.setdefault(str(each), each)
    return tuple(first.values())


def whole_line(number: int) -> Span:
    """A line of a file, or a row of a table."""
    return Span(int(number), None, int(number), None)


def _with_hint(text: str) -> tuple[str, str | None]:
    """The hint is the first sentence that gives advice, and all that follows it."""
    gap = next((found.start() for found in _ADVICE.finditer(text) if found[1]), None)
    return (text, None) if gap is None else (text[:gap], text[gap + 1 :])


def _in_words(source: str | None, span: Span | None) -> str | None:
    if source is None or span is None:
        return source
    if span.start_column is None:
        return f"{source}, row {span.start_line}"
    return f"{source}, line {span.start_line}, column {span.start_column}"
