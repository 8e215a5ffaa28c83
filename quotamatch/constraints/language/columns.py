"""Which columns of the students and of the colleges a rules file names, found without the tables."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from quotamatch.constraints.language.expressions.sets import COLLEGE_WORDS, STUDENT_WORDS
from quotamatch.constraints.language.syntax.parser import statements
from quotamatch.constraints.language.syntax.source import Source
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.market.tables.options import RulesText
from quotamatch.market.tables.values import column_key

Sides = tuple[str, ...]

_EITHER = ("student", "college")
_PLURALS = {f"{word}s": (words[0],) for words in (STUDENT_WORDS, COLLEGE_WORDS) for word in words}


@dataclass(frozen=True)
class NamedColumns:
    """Pairs of a side and a column's key. Rules that do not parse could name any: their own error is what counts.

    `bounds` pairs the column that a loop groups the colleges by, or "" for a loop over single ones, with each column
    that it takes for their bound.
    """

    pairs: frozenset[tuple[str, str]] = frozenset()
    variables: frozenset[str] = frozenset()
    is_known: bool = True
    bounds: frozenset[tuple[str, str]] = frozenset()

    @classmethod
    def of(cls, rules: RulesText) -> "NamedColumns":
        pairs: set[tuple[str, str]] = set()
        variables: dict[str, Sides] = {}
        looped: set[str] = set()
        bounds: set[tuple[str, str]] = set()
        groupings: dict[str, str] = {}
        with suppress(RuleError, RecursionError):
            for _, statement in statements(Source.of(rules)):
                pairs.update(_named(statement, variables))
                looped.update(node.parts[0].text for node in statement.walk() if node.kind == "binding")
                bounds.update(_bounds(statement, groupings))
                if statement.kind == "let":
                    groupings[statement.parts[0].text] = _grouping(statement.parts[1], groupings)
                    variables[statement.parts[0].text] = _sides(statement.parts[1], variables)
            return cls(frozenset(pairs), frozenset(map(column_key, (*looped, *variables))), bounds=frozenset(bounds))
        return cls(is_known=False)

    def has(self, side: str, column: str) -> bool:
        return not self.is_known or (side, column_key(column)) in self.pairs

    def surely_has(self, side: str, column: str) -> bool:
        """Whether the name can be nothing but a column."""
        return (side, column_key(column)) in self.pairs and column_key(column) not in self.variables

    def reads_as_bound(self, group: str, column: str) -> bool:
        return (column_key(group), column_key(column)) in self.bounds


def _bounds(statement: Node, groupings: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Any column of a group that is read; of a college, one that is compared as it stands or with something added."""
    nodes = list(statement.walk())
    by = {x.parts[0].text: _grouping(x.parts[1], groupings) for x in nodes if x.kind == "binding"}
    compared = [part for node in nodes if node.kind == "comparison" for part in node.parts]
    compared += [term for part in compared if part.kind == "sum" and _only_adds(part) for term in part.parts]
    for node in nodes:
        group = by.get(node.parts[0].text) if node.kind == "attribute" else None
        if group or (group is not None and node in compared and statement.kind == "rule"):
            yield group, column_key(node.parts[1].text)


def _only_adds(node: Node) -> bool:
    return all(part.kind != "MINUS" for part in node.parts)


def _grouping(node: Node, groupings: Mapping[str, str]) -> str:
    """The key of the column that a set is grouped by, or ""."""
    return column_key(node.parts[1].text) if node.kind == "by" else groupings.get(node.text, "")


def _named(node: Node, variables: Mapping[str, Sides]) -> Iterator[tuple[str, str]]:
    for binding in node.parts[1:] if node.kind == "generator" else node.bindings:
        variables = {**variables, binding.parts[0].text: _sides(binding.parts[1], variables)}
    if node.kind in ("attribute", "by", "where"):
        names = node.parts[1].names if node.kind == "where" else [node.parts[1].text]
        yield from ((side, column_key(name)) for side in _sides(node.parts[0], variables) for name in names)
    if node.kind in ("guarantee", "set_aside"):
        # A group may be the bare name of a column of yes and no.
        _, *groups = (part for part in node.parts if part.kind not in ("label", "loop"))
        bare = (each.text for each in groups if each.kind in ("NAME", "COLUMN") and each.text not in variables)
        yield from (("student", column_key(name)) for name in bare)
    for part in node.parts:
        yield from _named(part, variables)


def _sides(node: Node, variables: Mapping[str, Sides]) -> Sides:
    """The sides that a set could be of."""
    while node.kind in ("where", "by", "at"):
        node = node.parts[0]
    return variables.get(node.text) or _PLURALS.get(node.text.casefold(), _EITHER)
