"""What a move does to the rules. A move adds one student to a cell, and may take one from another."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import overload

from quotamatch.constraints.formula import AtLeast, Balance, Formula, Linear, all_of, conjuncts, inequalities
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.presolve import Presolved
from quotamatch.market.arrays import NOBODY, Ints

# A formula, with how the two cells of a move weigh in it. Moves with one key do the same to that formula.
Key = tuple[int, int, int]


class MoveConditions:
    """`kind[cell]` is the same for cells that the rules, apart from their own caps and floors, do not tell apart."""

    def __init__(self, presolved: Presolved) -> None:
        self._formulas = [formula for _, formula in presolved.coupling]
        self._columns: list[dict[int, int]] = [{} for _ in presolved.cap]
        for index, formula in enumerate(self._formulas):
            for number, cells in enumerate(alike(formula)):
                for cell in cells:
                    self._columns[cell][index] = number
        kinds: dict[tuple[tuple[int, int], ...], int] = {}
        self.kind = [kinds.setdefault(tuple(column.items()), len(kinds)) for column in self._columns]

    def touched(self, to: int, source: int) -> Iterator[Key]:
        gains, loses = self._columns[to], {} if source == NOBODY else self._columns[source]
        for index in {**gains, **loses}:
            if gains.get(index) != loses.get(index):
                yield index, gains.get(index, NOBODY), loses.get(index, NOBODY)

    def conditions(self, key: Key, to: int, source: int) -> list[Formula]:
        """What counts that meet the key's formula must also meet, for it to hold after the move."""
        formula = self._formulas[key[0]]
        if isinstance(formula, Balance):
            changed = [term for term in formula.terms if _step(term, to, source)]
            pairs = (Balance((a, b), formula.ratio, formula.spread).pairs() for a in changed for b in formula.terms)
            formula = all_of(pairs)
        tightened = (part for part in conjuncts(formula) if any(_step(x, to, source) > 0 for x in inequalities(part)))
        return [after(part, to, source) for part in dict.fromkeys(tightened)]


def alike(formula: Formula | Balance) -> list[list[int]]:
    """The formula's cells, grouped by their weights in its inequalities."""
    columns = defaultdict(list)
    for index, each in enumerate(inequalities(formula)):
        for cell, weight in zip(each.cells, each.weights, strict=True):
            columns[cell].append((index, weight))
    groups = defaultdict(list)
    for cell, column in columns.items():
        groups[tuple(column)].append(cell)
    return list(groups.values())


def own_bounds(policy: Policy, to: int, source: int) -> Iterator[Linear]:
    """What the counts before a move must meet for its two cells to stay within their own cap and floor."""
    presolved = policy.presolved
    if presolved.cap[to] <= policy.n:
        yield Linear((to,), (1,), int(presolved.cap[to]) - 1)
    if source != NOBODY and presolved.floor[source]:
        yield Linear((source,), (-1,), -int(presolved.floor[source]) - 1)


@overload
def after(formula: Linear, to: int, source: int) -> Linear: ...
@overload
def after(formula: Formula, to: int, source: int) -> Formula: ...
@overload
def after(formula: Balance, to: int, source: int) -> Balance: ...
def after(formula: Formula | Balance, to: int, source: int) -> Formula | Balance:
    """The condition on the counts before a move under which the formula holds after it."""
    if isinstance(formula, Linear):
        return replace(formula, bound=formula.bound - _step(formula, to, source))
    if isinstance(formula, Balance):
        return replace(formula, terms=tuple([after(term, to, source) for term in formula.terms]))
    return AtLeast(formula.k, tuple([after(part, to, source) for part in formula.parts]))


def moved(counts: Ints, to: int, *sources: int) -> Ints:
    """With one more in `to` and one fewer in each source. Any of the cells may be NOBODY."""
    changed = counts.copy()
    if to != NOBODY:
        changed[to] += 1
    for source in sources:
        if source != NOBODY:
            changed[source] -= 1
    return changed


def _step(inequality: Linear, to: int, source: int) -> int:
    def weight(cell: int) -> int:
        place = bisect_left(inequality.cells, cell)
        return inequality.weights[place] if inequality.cells[place : place + 1] == (cell,) else 0

    return weight(to) - weight(source)
