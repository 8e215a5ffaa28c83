"""The text of the rules as it is parsed, and the way back from it to the text that the user wrote."""

import re
import unicodedata
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

from quotamatch.constraints.language.syntax.tree import Located, RuleError
from quotamatch.diagnostics import Code, Diagnostic, Span, mistake, notice
from quotamatch.market.tables.options import RulesFile, RulesText

_SHOWN = 100
_LINE_END = re.compile("\r\n?|\n")


@dataclass(frozen=True)
class RewrittenRules(RulesText):
    """Rules whose text was tidied as it was read. `written` is that of each file before."""

    written: tuple[str, ...] = ()


def as_written(rules: RulesText) -> tuple[str, ...]:
    if isinstance(rules, RewrittenRules):
        return rules.written
    return tuple(file.text for file in rules.files) or (rules.text,)


def with_written(rules: RulesText, *written: str) -> RulesText:
    """The rules, with what was written in each file if a column there could differ from theirs."""
    if all(len(_composed(text)) == len(text) and unicodedata.is_normalized("NFC", text) for text in written):
        return rules
    return RewrittenRules(rules.text, rules.source, rules.overrides, rules.files, written)


@dataclass(frozen=True)
class Source:
    """The text that offsets point into: that of each file of the `rules`, tidied, one after the other.

    Tidying keeps the lines, but moves the columns of the files as they were `written`.
    """

    rules: RulesText
    text: str
    written: tuple[str, ...]

    @classmethod
    def tidied(cls, name: str, text: str) -> "Source":
        return cls.of(RulesText(text, name))

    @classmethod
    def of(cls, rules: RulesText) -> "Source":
        if rules.files:
            return cls(rules, "".join(file.text for file in rules.files), as_written(rules))
        text = _composed(_LINE_END.sub("\n", rules.text))
        return cls(RulesText(text, rules.source), text, as_written(rules))

    @property
    def files(self) -> tuple[RulesFile, ...]:
        return self.rules.files or (self.rules.file_of(1),)

    def line(self, offset: int) -> int:
        """In the whole text."""
        return bisect_right(self._line_starts, offset)

    def located(self, where: Located) -> tuple[str, Span]:
        """The name of the file, and the span in it as it was written."""
        name = self.rules.file_of(self.line(where.offset)).name
        return name, Span(*self._position(where.offset), *self._position(where.end))

    def mistake(self, error: RuleError) -> Diagnostic:
        return mistake(error.code, error.cause, *self.located(error.extent))

    def notice(self, where: Located, text: str, code: Code) -> Diagnostic:
        name, span = self.located(where)
        sentence = text if text.endswith("?") else f"{text}."
        return notice(sentence, name, span, code=code, place=f"{name}, line {span.start_line}")

    def excerpt(self, offset: int) -> str:
        """The line, and a caret below this place in it."""
        first = self._line_starts[self.line(offset) - 1]
        column = offset - first
        cut = max(0, column - _SHOWN + 20)
        line = self.text[first + cut : first + cut + _SHOWN].partition("\n")[0]
        line = "".join(each if each.isprintable() else " " for each in line)
        width = sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in line[: column - cut])
        return f"    {line.rstrip()}\n    {' ' * width}^"

    def _position(self, offset: int) -> tuple[int, int]:
        line = self.line(offset)
        own, column = self.rules.own_line(line), offset - self._line_starts[line - 1]
        written = self._written_lines[self.rules.file_of(line).lines_before][own - 1]
        if not written.isascii():
            # The longest beginning that is tidied to so many characters, so that a letter keeps its accents.
            column = bisect_right(range(len(written) + 1), column, key=lambda k: len(_composed(written[:k], own))) - 1
        return own, column + 1

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(found.end() for found in re.finditer("\n", self.text))]

    @cached_property
    def _written_lines(self) -> dict[int, list[str]]:
        return {x.lines_before: _LINE_END.split(text) for x, text in zip(self.files, self.written, strict=True)}


def _composed(text: str, line: int = 1) -> str:
    """With each accent joined to its letter, and no byte order mark."""
    return unicodedata.normalize("NFC", text.removeprefix("\ufeff") if line == 1 else text)
