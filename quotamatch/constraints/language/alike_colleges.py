"""Loops over colleges whose turns differ only in the college, and in the columns that they read of it.

Colleges with the same values in those columns are of one kind, and the loop is ground once for each kind.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quotamatch.constraints.language.expressions.linear_expressions import Sum
from quotamatch.constraints.language.expressions.sets import Members
from quotamatch.constraints.language.expressions.where import kinds
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.sizes import is_count
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import Ints, inverse

_FEW_KINDS = 100


@dataclass(frozen=True, eq=False)
class AlikeColleges:
    """The loop's `colleges` with the `kind` of each. Kinds are in the order of their `examples`, which are the first
    colleges of each, so that an error is that of the first college to have one.
    """

    grounder: Grounder
    variable: str
    body: Node
    colleges: Ints
    kind: Ints
    examples: Ints

    def turns(self) -> Iterator[int]:
        """Yield each example, with the scope holding it. Its terms are charged for each college of its kind."""
        allowance, scope = self.grounder.allowance, self.grounder.scope
        allowance.step(len(self.colleges))
        for example, times in zip(self.examples.tolist(), np.bincount(self.kind).tolist(), strict=True):
            checkpoint()
            scope.looped[self.variable], before = scope.colleges.one(example), allowance.terms
            yield example
            try:
                allowance.charge((allowance.terms - before) * (times - 1))
            except RuleError as error:
                raise error.at(self.body) from None
        del scope.looped[self.variable]


def alike_colleges(grounder: Grounder, bindings: Sequence[Node], body: Sequence[Node]) -> AlikeColleges | None:
    """None unless it is one loop over several colleges, whose body counts no other college and names only columns."""
    if len(bindings) != 1:
        return None
    variable, names, waiting = bindings[0].parts[0].text, set(), list(body)

    def is_variable(node: Node) -> bool:
        return node.kind == "NAME" and node.text == variable

    for node in waiting:
        if node.kind == "attribute" and is_variable(node.parts[0]):
            names.add(node.parts[1].text)
        elif node.kind == "call" and node.parts[0].text.casefold() == "count" and is_variable(node.parts[1]):
            waiting += node.parts[2:]
        elif node.text == variable or _counts(grounder, node):
            return None
        else:
            waiting += node.parts
    items, columns = grounder.items(bindings[0]), [grounder.colleges.column(name) for name in sorted(names)]
    if not isinstance(items, Members) or items.side is not grounder.colleges or items.size < 2 or None in columns:
        return None
    examples, kind = kinds(items.rows, [(column, None) for column in columns if column is not None])
    if len(examples) > max(_FEW_KINDS, items.size // 2):  # A pattern costs about twice what a turn does.
        return None
    order = np.argsort(examples)
    return AlikeColleges(grounder, variable, body[0], items.rows, inverse(order)[kind], examples[order])


def _counts(grounder: Grounder, node: Node) -> bool:
    is_named_sum = isinstance(grounder.scope.lets.get(node.text), Sum)
    return is_named_sum or node.kind in ("EVERYONE", "at") or (node.kind == "call" and is_count(node))
