"""The syntax tree of a rules file, and messages that point into its text."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from quotamatch.errors import InputError
from quotamatch.market.tables.options import RulesFile, RulesText

_SHOWN = 100
RESERVE_FORMS = (
    " To reserve seats for a group, write `for c in colleges: guarantee ceil(15% * c.capacity) to GROUP` for a "
    "minimum, or `for c in colleges: set aside 10 for GROUP` for seats over and above the open ones."
)


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """`kind` is a rule or a terminal of the grammar, and only a terminal has `text`.

    `names` are the words in the tree that could be variables or the columns of a `where`.
    """

    kind: str
    offset: int
    text: str = ""
    parts: tuple["Node", ...] = ()
    names: frozenset[str] = frozenset()
    depth: int = 0

    @property
    def bindings(self) -> list["Node"]:
        """Those of a statement's loops, outermost first."""
        return [binding for part in self.parts if part.kind == "loop" for binding in part.parts]

    def over(self, parts: Iterable["Node"]) -> "Node":
        """A node of this kind and place, with these parts."""
        given = tuple(parts)
        named = given[:1] if self.kind in ("attribute", "by") else given[1:] if self.kind == "call" else given
        names = frozenset().union(*(part.names for part in named))
        return Node(self.kind, self.offset, "", given, names, 1 + max(part.depth for part in given))

    def walk(self) -> Iterator["Node"]:
        waiting = [self]
        for node in waiting:
            yield node
            waiting += node.parts


class RuleError(Exception):
    """What is wrong with a rule. Unless it has an `offset`, it gets that of the node being evaluated."""

    def __init__(self, cause: str, offset: int | None = None) -> None:
        self.cause, self.offset = cause, offset

    def at(self, node: Node) -> "RuleError":
        return self if self.offset is not None else RuleError(self.cause, node.offset)


class UnknownName(RuleError):
    def __init__(self, name: str, cause: str, offset: int) -> None:
        super().__init__(cause, offset)
        self.name = name


@dataclass(frozen=True)
class Source:
    """The text that offsets point into: that of each file of the `rules` as it is written, one after the other."""

    rules: RulesText
    text: str

    @classmethod
    def tidied(cls, name: str, text: str) -> "Source":
        text = unicodedata.normalize("NFC", re.sub("\r\n?", "\n", text.removeprefix("\ufeff")))
        return cls(RulesText(text, name), text)

    @classmethod
    def of(cls, rules: RulesText) -> "Source":
        if not rules.files:
            return cls.tidied(rules.source, rules.text)
        return cls(rules, "".join(file.text for file in rules.files))

    @property
    def files(self) -> tuple[RulesFile, ...]:
        return self.rules.files or (self.rules.file_of(1),)

    def place(self, offset: int) -> str:
        """The file and its own line, to begin a message with."""
        line = self.text.count("\n", 0, offset) + 1
        return f"{self.rules.file_of(line).name}, line {self.rules.own_line(line)}"

    def error(self, offset: int, cause: str) -> InputError:
        first = self.text.rfind("\n", 0, offset) + 1
        column = offset - first
        cut = max(0, column - _SHOWN + 20)
        line = self.text[first:].partition("\n")[0][cut : cut + _SHOWN]
        line = "".join(each if each.isprintable() else " " for each in line)
        width = sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in line[: column - cut])
        place = f"{self.place(offset)}, column {column + 1}"
        return InputError(f"{place}: {cause}\n    {line.rstrip()}\n    {' ' * width}^")
