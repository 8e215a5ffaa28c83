"""Rules that parse, but are unlikely to say what their author means."""

from collections.abc import Iterator, Sequence

from quotamatch.constraints.language.expressions.scope import Scope
from quotamatch.constraints.language.sizes import is_count, is_sum_of_sizes, placement
from quotamatch.constraints.language.syntax import Node, RuleError
from quotamatch.errors import quoted


def likely_slips(statement: Node) -> Iterator[tuple[int, str]]:
    """The offset and the text of a notice for each unused loop variable, and each count compared with a percentage."""
    yield from _unused(statement.bindings, statement.parts[-1])
    for node in statement.walk():
        if node.kind == "generator" and node.parts[0].kind != "NUMBER":
            yield from _unused(node.parts[1:], node.parts[0])
        if node.kind == "comparison" and any(map(_is_count, node.parts)):
            for part in node.parts:
                if part.kind == "NUMBER" and part.text.endswith("%"):
                    yield (
                        part.offset,
                        f"{part.text} of what? As it stands, 100% is one student. Multiply it by a number",
                    )


def refuse_missing_let(statement: Node, scope: Scope) -> None:
    test = statement.parts[0]
    if test.kind == "comparison" and test.parts[0].kind == "NAME" and test.parts[1].text == "=":
        name = test.parts[0].text
        if scope.variable(name) is None and not scope.is_college(name):
            raise RuleError(f"Unknown name {quoted(name)}. To define it, write let {name} = ...", test.offset)


def _unused(bindings: Sequence[Node], body: Node) -> Iterator[tuple[int, str]]:
    for index, binding in enumerate(bindings, 1):
        name = binding.parts[0]
        # Every student at a college has a turn, so a size that is the same for all still counts them.
        if placement(binding.parts[1]) is None and not any(name.text in x.names for x in (body, *bindings[index:])):
            yield name.offset, f"{quoted(name.text)} is never used, so every turn of its loop is the same"


def _is_count(node: Node) -> bool:
    return node.kind == "call" and (is_count(node) or is_sum_of_sizes(node))
