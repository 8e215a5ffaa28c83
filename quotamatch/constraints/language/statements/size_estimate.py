"""Lower bounds on a statement's terms and steps, from the sizes of its sets, so that a huge one is refused unbuilt."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from quotamatch.constraints.language.expressions.builtins import called
from quotamatch.constraints.language.expressions.sets import Groups, Members
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.size_limits import TooLarge
from quotamatch.constraints.language.sizes import is_count, placement
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.market.tables import limits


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
        raise TooLarge()


@dataclass(frozen=True)
class _Count:
    """Counts the terms of a statement, and stops once they exceed `room`."""

    grounder: Grounder
    room: int

    def looped(self, bindings: Sequence[Node], body: Node) -> int:
        if not bindings:
            return max(1, self._terms(body))
        if (placed := placement(bindings[0].parts[1])) is not None:
            return self.grounder.sizes.colleges(placed[1]).size
        name, items = bindings[0].parts[0].text, self.grounder.items(bindings[0])
        if not self.grounder.scope.looped:
            self._refuse_many_steps(name, items, bindings[1].parts[1] if len(bindings) > 1 else body)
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

    def _refuse_many_steps(self, name: str, items: Members | Groups, body: Node) -> None:
        """Add up what each `where` must take in the turns of a loop, without testing a row."""
        grounder, steps, seen = self.grounder, 0, set[Hashable]()
        for node in (x for x in _sure_to_test(body) if name in x.parts[1].names and name not in x.parts[0].names):
            for turn, item in enumerate(items.each()):
                grounder.scope.looped[name] = item
                key, least = grounder.least_steps(node)
                steps += least * (items.size - turn if key is None else key not in seen)
                seen.add(key)
                if not grounder.allowance.has_room(steps):
                    grounder.allowance.step(steps, node)
                if key is None or grounder.allowance.has_room(steps + least * (items.size - turn)):
                    break
        grounder.scope.looped.pop(name, None)

    def _terms(self, node: Node) -> int:
        if node.kind == "generator":
            return self.looped(node.parts[1:], node.parts[0])
        if node.kind == "call" and called(node) and is_count(node):
            return self.grounder.counted_sets(node.parts[1:])[0].size
        terms = 0
        for part in () if node.kind == "where" else node.parts:
            terms += (found := self._terms(part))
            # A condition without a count is settled, and may spare those after it.
            if not found and node.kind in ("and", "or"):
                break
        return terms


def _sure_to_test(node: Node) -> Iterator[Node]:
    """Each `where` that is evaluated whenever the node is."""
    if node.kind == "where":
        yield node
    if node.kind == "generator":
        yield from _sure_to_test(node.parts[1].parts[1])
    else:
        for part in node.parts[:1] if node.kind in ("where", "and", "or") else node.parts:
            yield from _sure_to_test(part)
