"""Which rules, as they are written, stand against a student's move."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from quotamatch.constraints.activity import use_of
from quotamatch.constraints.formula import TRUE, Balance, Linear, inequalities, is_monotone
from quotamatch.constraints.incremental import slack_circuit
from quotamatch.constraints.incremental.slack_circuit import Circuit, shift
from quotamatch.constraints.policy import Policy
from quotamatch.market.arrays import NOBODY, Ints

# Indices of a policy's clauses, ascending.
Clauses = tuple[int, ...]


class BindingRules:
    """A clause stands against a change of the counts if the change breaks it, or breaks it further."""

    def __init__(self, policy: Policy, counts: Ints) -> None:
        self.clauses = policy.clauses
        self._counts: list[int] = counts.tolist()
        # Item i + 1 of the circuit is clause i. Lists are faster than arrays outside a compiled kernel.
        formulas = [TRUE if isinstance(each.formula, Balance) else each.formula for each in self.clauses]
        loaded = slack_circuit.at(slack_circuit.build(formulas, len(counts)), counts)
        self._circuit = Circuit(*(column.tolist() for column in loaded))
        self._least_slack: list[int] = np.minimum(loaded.slack[1:], 0).tolist()
        self._balances = {
            index: _Terms(each.formula, self._counts)
            for index, each in enumerate(self.clauses)
            if isinstance(each.formula, Balance)
        }
        self._counting: dict[int, set[int]] = {cell: set() for cell in range(NOBODY, len(counts))}
        for index in range(len(self.clauses)):
            for cell in self.cells(index):
                self._counting[cell].add(index)
        self.of_entering = cache(lambda cell: self.of(cell))
        self.of_leaving = cache(lambda cell: self.of(NOBODY, cell))
        self.described = cache(self._described)

    def cells(self, clause: int) -> list[int]:
        return [cell for each in inequalities(self.clauses[clause].formula) for cell in each.cells]

    def labels(self, clauses: Clauses) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.clauses[index].label for index in clauses]))

    def of_move(self, into: int, out: int) -> Clauses:
        """The same as `of`. Most pairs of cells share no clause, and then each cell's answer is known."""
        if not self._counting[into].isdisjoint(self._counting[out]):
            return self.of(into, out)
        entering, leaving = self.of_entering(into), self.of_leaving(out)
        return tuple(sorted(entering + leaving)) if leaving else entering

    def of(self, into: int, *out: int) -> Clauses:
        """The clauses against one more student in `into` and one fewer in each of `out`. Any may be NOBODY."""
        steps = [(cell, step) for cell, step in ((into, 1), *((each, -1) for each in out)) if cell != NOBODY]
        for cell, step in steps:
            shift(self._circuit, cell, step)
        slack, balances = self._circuit.slack, self._balances
        found = tuple(
            index
            for index in sorted(set[int]().union(*(self._counting[cell] for cell, _ in steps)))
            if (balances[index].worsens(steps) if index in balances else slack[index + 1] < self._least_slack[index])
        )
        for cell, step in steps:
            shift(self._circuit, cell, -step)
        return found

    @cached_property
    def caps(self) -> set[int]:
        return {index for index, each in enumerate(self.clauses) if is_monotone(each.formula)}

    def _described(self, index: int) -> str:
        clause = self.clauses[index]
        name = f"the rule on {clause.label}" if clause.rule == f"line {clause.line}" else clause.label
        if not isinstance(clause.formula, Linear):
            return name
        use = use_of(clause, self._counts)
        return f"{name} ({use.kind} {use.bound:,}, now {use.used:,})"


class _Terms:
    """A balance's terms in order of value, so that a change looks only at the terms that it touches."""

    def __init__(self, balance: Balance, counts: Sequence[int]) -> None:
        self._values = [term.used(counts) - term.bound for term in balance.terms]
        self._ascending = sorted(range(len(self._values)), key=self._values.__getitem__)
        self._weights: dict[int, list[tuple[int, int]]] = {}
        for index, term in enumerate(balance.terms):
            for cell, weight in zip(term.cells, term.weights, strict=True):
                self._weights.setdefault(cell, []).append((index, weight))
        self._up, self._down = balance.ratio.numerator, balance.ratio.denominator
        self._most = max(balance.bound, self._gap(self._values))

    def worsens(self, steps: Sequence[tuple[int, int]]) -> bool:
        changed: dict[int, int] = {}
        for cell, step in steps:
            for term, weight in self._weights.get(cell, ()):
                changed[term] = changed.get(term, self._values[term]) + step * weight
        ends = self._ascending[: len(changed) + 1] + self._ascending[-len(changed) - 1 :]
        return self._gap([*changed.values(), *(self._values[x] for x in ends if x not in changed)]) > self._most

    def _gap(self, values: Sequence[int]) -> int:
        return self._up * max(values) - self._down * min(values)
