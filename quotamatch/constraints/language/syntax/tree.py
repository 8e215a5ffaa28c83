"""The syntax tree of a rules file, and the error that points into it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from quotamatch.diagnostics import Code

RESERVE_FORMS = (
    " To reserve seats for a group, write `for c in colleges: guarantee ceil(15% * c.capacity) to GROUP` for a "
    "minimum, or `for c in colleges: set aside 10 for GROUP` for seats over and above the open ones."
)


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """`kind` is a rule or a terminal of the grammar, and only a terminal has `text`. It ends just before `end`.

    `names` are the words in the tree that could be variables or the columns of a `where`.
    """

    kind: str
    offset: int
    end: int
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
        return Node(self.kind, self.offset, self.end, "", given, names, 1 + max(part.depth for part in given))

    def walk(self) -> Iterator["Node"]:
        waiting = [self]
        for node in waiting:
            yield node
            waiting += node.parts


class Extent(NamedTuple):
    """A stretch of the text that is no node."""

    offset: int
    end: int


Located = Node | Extent


class RuleError(Exception):
    """What is wrong with a rule. Unless it says `where`, it is at the node being evaluated."""

    def __init__(self, cause: str, where: Located | None = None, code: Code = "bad-rule") -> None:
        self.cause, self.where, self.code = cause, where, code

    @property
    def extent(self) -> Located:
        return self.where or Extent(0, 0)

    def at(self, node: Located | None) -> "RuleError":
        self.where = self.where or node
        return self


class UnknownName(RuleError):
    def __init__(self, name: str, cause: str, where: Located) -> None:
        super().__init__(cause, where, "unknown-name")
        self.name = name
