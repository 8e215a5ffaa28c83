"""Where each statement begins and ends, by the indentation and the brackets alone."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from quotamatch.constraints.language.syntax.source import Source, as_written, with_written
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import RulesFile, RulesText

_CONTINUES = re.compile(r"[)}]|(and|or)\b", re.IGNORECASE)
_BRACKETS = re.compile(r"""["“„][^"“”\n]*["“”]|(?<!\w)['‘‚][^'‘’\n]*['’]|`[^`\n]*`|#[^\n]*|[(){}]""")
_OPENING = re.compile(
    r"let\s+\w+\s*=|(?:rule|soft|for)\b[^#]*:|(?:soft|reserve|require|guarantee|set\s+aside)\s+\w", re.IGNORECASE
)
_CONDITION = re.compile(r"[<>=≤≥≠⩽⩾≦≧]|\b(?:everyone\s+placed|of\s*\(|in\s*\{)", re.IGNORECASE)


class Line(NamedTuple):
    """One that is neither blank nor a comment. Its `words` stand at `offset`, after the `indent`.

    Each of its `brackets` has its offset, and 1 if it opens or -1 if it closes. `opened` is the sum of those.
    """

    number: int
    offset: int
    indent: int
    words: str
    brackets: list[tuple[int, int]]
    opened: int

    @property
    def end(self) -> int:
        return self.offset + len(self.words)

    @property
    def looks_like_a_statement(self) -> bool:
        code = self.words.partition("#")[0].rstrip()
        return bool(_OPENING.match(code) or (_CONDITION.search(code) and not code.endswith(",")))

    def could_follow(self, first: "Line") -> bool:
        """Whether it begins a new statement after the one that begins with `first`, once all brackets are closed."""
        return self.indent <= first.indent and not _CONTINUES.match(self.words)


def lines_of(text: str, offset: int = 0) -> list[Line]:
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if (words := line.lstrip()) and not words.startswith("#"):
            marks = (x for x in _BRACKETS.finditer(line) if x[0] in "(){}")
            brackets = [(offset + x.start(), 1 if x[0] in "({" else -1) for x in marks]
            indent, opened = len(line) - len(words), sum(step for _, step in brackets)
            lines.append(Line(number, offset + indent, indent, words, brackets, opened))
        offset += len(line) + 1
    return lines


def statement_at(lines: Sequence[Line], first: int) -> Sequence[Line]:
    """An indented line continues the statement above it, and so does one inside brackets or one led by and/or."""
    depth = 0
    for index in range(first, len(lines)):
        if index > first and depth <= 0 and lines[index].could_follow(lines[first]):
            return lines[first:index]
        depth += lines[index].opened
    return lines[first:]


def too_deep(statement: Iterable[Line]) -> int | None:
    """The offset of the first bracket past the limit."""
    depth = 0
    for line in statement:
        for offset, step in line.brackets:
            if (depth := depth + step) > limits.NESTING:
                return offset
    return None


def own_lines(faulty: Sequence[Line]) -> Sequence[Line]:
    """A statement that does not parse, without the later ones that an open bracket has drawn into it.

    Where its brackets do close, perhaps by a second mistake, only a word such as `let` shows that another begins.
    """
    is_open = sum(line.opened for line in faulty) > 0
    for index, line in enumerate(faulty[1:], 1):
        if line.could_follow(faulty[0]) and (line.looks_like_a_statement if is_open else _OPENING.match(line.words)):
            return faulty[:index]
    return faulty


def joined(parts: Sequence[RulesText]) -> RulesText:
    """The rules of several files. In their one text every statement starts at the margin, and so continues no other."""
    files: list[RulesFile] = []
    whole: list[str] = []
    for part in parts:
        text = Source.of(part).text.rstrip()
        files.append(RulesFile(part.source, text + "\n", len(whole)))
        lines, starts, index = lines_of(text), set(), 0
        while index < len(lines):
            starts.add(lines[index].number)
            index += len(statement_at(lines, index))
        whole += [each.lstrip() if line in starts else each for line, each in enumerate(text.split("\n"), 1)]
    rules = RulesText("\n".join(whole) + "\n", " and ".join(file.name for file in files), files=tuple(files))
    return with_written(rules, *(text for part in parts for text in as_written(part)))


def last_open(text: str) -> int:
    """The offset of the last '(' that the text does not close."""
    waiting = [0]
    for found in _BRACKETS.finditer(text):
        if found[0] == "(":
            waiting.append(found.start())
        elif found[0] == ")" and len(waiting) > 1:
            waiting.pop()
    return waiting[-1]
