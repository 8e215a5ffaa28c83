"""A lower bound on a statement's terms, from the sizes of its sets alone, so that a huge one is refused unbuilt."""

from collections.abc import Sequence
from dataclasses import dataclass

from quotamatch.constraints.language.expressions.builtins import called
from quotamatch.constraints.language.expressions.sets import Groups
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.size_limits import TOO_MANY
from quotamatch.constraints.language.syntax import Node, RuleError
from quotamatch.market import limits


def refuse_if_huge(grounder: Grounder, bindings: Sequence[Node], body: Node) -> None:
    if not bindings and not any(node.kind == "generator" for node in body.walk()):
        return
    allowance = grounder.allowance
    terms, steps, room = allowance.terms, allowance.steps, limits.TERMS - allowance.terms
    try:
        fewest = _Count(grounder, room).looped(bindings, body)
    except RuleError:
        if allowance.is_spent:
            raise
        # Grounding reports the error, unless a condition before it settles the matter.
        fewest = 0
    grounder.scope.looped.clear()
    allowance.terms, allowance.steps = terms, steps
    if fewest > room:
        raise RuleError(TOO_MANY)


@dataclass(frozen=True)
class _Count:
    """Counts the terms of a statement, and stops once they exceed `room`."""

    grounder: Grounder
    room: int

    def looped(self, bindings: Sequence[Node], body: Node) -> int:
        if not bindings:
            return max(1, self._terms(body))
        name, items = bindings[0].parts[0].text, self.grounder.items(bindings[0])
        inside = (node for tree in (*bindings[1:], body) for node in tree.walk())
        # One member stands for all, unless some set is chosen by it.
        alike = not isinstance(items, Groups) and not any(x.kind == "where" and name in x.names for x in inside)
        terms, looped = 0, self.grounder.scope.looped
        for item in items.each():
            self.grounder.allowance.step(1)
            looped[name] = item
            terms += self.looped(bindings[1:], body) * (items.size if alike else 1)
            if alike or terms > self.room:
                break
        looped.pop(name, None)
        return terms

    def _terms(self, node: Node) -> int:
        if node.kind == "generator":
            return self.looped(node.parts[1:], node.parts[0])
        if node.kind == "call" and called(node) == "count":
            return self.grounder.counted_sets(node.parts[1:])[0].size
        terms = 0
        for part in () if node.kind == "where" else node.parts:
            terms += (found := self._terms(part))
            # A condition without a count is settled, and may spare those after it.
            if not found and node.kind in ("and", "or"):
                break
        return terms
