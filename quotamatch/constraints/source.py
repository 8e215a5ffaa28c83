"""The syntax tree of a rules file, and messages that point into its text."""

import re
import unicodedata
from dataclasses import dataclass

from quotamatch.errors import InputError

_SHOWN = 100


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """`kind` is a rule or a terminal of the grammar, and only a terminal has `text`. `names` are those in the tree."""

    kind: str
    offset: int
    text: str = ""
    parts: tuple["Node", ...] = ()
    names: frozenset[str] = frozenset()
    depth: int = 0


class Fault(Exception):
    """What is wrong with a rule. Expansion supplies the place, unless `offset` has one."""

    def __init__(self, cause: str, offset: int | None = None) -> None:
        self.cause, self.offset = cause, offset


@dataclass(frozen=True)
class Source:
    name: str
    text: str

    @classmethod
    def tidied(cls, name: str, text: str) -> "Source":
        return cls(name, unicodedata.normalize("NFC", re.sub("\r\n?", "\n", text.removeprefix("\ufeff"))))

    def line(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def error(self, offset: int, cause: str) -> InputError:
        first = self.text.rfind("\n", 0, offset) + 1
        column = offset - first
        cut = max(0, column - _SHOWN + 20)
        line = self.text[first:].partition("\n")[0][cut : cut + _SHOWN]
        line = "".join(each if each.isprintable() else " " for each in line)
        width = sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in line[: column - cut])
        place = f"{self.name}, line {self.line(offset)}, column {column + 1}"
        return InputError(f"{place}: {cause}\n    {line.rstrip()}\n    {' ' * width}^")
