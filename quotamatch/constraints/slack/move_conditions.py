"""When the rules allow a move, as formulas on the counts before it: for integer programs, whose counts are unknown."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.market.arrays import NOBODY

# A coupling rule, and the groups of `alike` cells in it that a move enters and leaves.
_Key = tuple[int, int, int]


class MoveConditions:
    """For moves of one student into the cell `to` from `source`, which may be NOBODY, at counts that meet the rules.

    `kind[cell]` is the same for cells that no coupling rule tells apart.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy, self._formulas = policy, policy.presolved.formulas
        self._columns: list[dict[int, int]] = [{} for _ in range(len(policy.cells) + 1)]
        for index, formula in enumerate(self._formulas):
            for number, cells in enumerate(alike(formula)):
                for cell in cells:
                    self._columns[cell][index] = number
        kinds: dict[tuple[tuple[int, int], ...], int] = {}
        self.kind = [kinds.setdefault(tuple(column.items()), len(kinds)) for column in self._columns[:-1]]

    def own_bounds(self, to: int, source: int) -> Iterator[Linear]:
        """The conditions for the move's two cells to stay within their own cap and floor."""
        presolved = self._policy.presolved
        if presolved.cap[to] <= self._policy.n:
            yield Linear((to,), (1,), int(presolved.cap[to]) - 1)
        if source != NOBODY and presolved.floor[source]:
            yield Linear((source,), (-1,), -int(presolved.floor[source]) - 1)

    def touched(self, to: int, source: int) -> Iterator[_Key]:
        """A key for each coupling rule that the move changes. Moves with the same key have the same conditions."""
        gains, loses = self._columns[to], self._columns[source]
        for index in {**gains, **loses}:
            if gains.get(index) != loses.get(index):
                yield index, gains.get(index, NOBODY), loses.get(index, NOBODY)

    def of_rule(self, key: _Key, to: int, source: int) -> list[Formula]:
        """The conditions for the key's rule to hold after the move."""
        step = partial(_step, to, source)
        return [part.shifted(step) for part in dict.fromkeys(self._formulas[key[0]].at_risk(step))]


def alike(formula: Formula) -> list[list[int]]:
    """The formula's cells, grouped by their weights in its inequalities."""
    columns = defaultdict(list)
    for index, each in enumerate(formula.inequalities()):
        for cell, weight in each.terms():
            columns[cell].append((index, weight))
    groups = defaultdict(list)
    for cell, column in columns.items():
        groups[tuple(column)].append(cell)
    return list(groups.values())


def after(formula: Formula, to: int, source: int) -> Formula:
    """The condition on the counts before a move under which the formula holds after it."""
    return formula.shifted(partial(_step, to, source))


def _step(to: int, source: int, inequality: Linear) -> int:
    def weight(cell: int) -> int:
        place = bisect_left(inequality.cells, cell)
        return inequality.weights[place] if inequality.cells[place : place + 1] == (cell,) else 0

    return weight(to) - weight(source)
