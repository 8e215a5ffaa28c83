"""Lower quotas that bring a cutoff matching nearer to the rules that it breaks.

A cutoff can only turn students away. That mends a rule either by *shedding* those whom it has too many of, or by
*attracting* students: they are turned away from the colleges that they prefer, and so come where they are needed.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.formula import AtLeast, Formula, Linear
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, ranges
from quotamatch.mechanisms.cutoffs.adjustment import Adjustment

# The contracts that are to be turned away, or None if there is no such remedy.
Remedy = list[int] | None
# Students who are shed at one college mend the rules at others, so only the cheapest part is shed at a time.
_PART = 3


class Tightening:
    """`held` was found under the quotas `most`. The college `spared` sheds students only if nothing else helps."""

    def __init__(self, adjustment: Adjustment, held: Ints, most: Ints, spared: int = NOBODY) -> None:
        self._adjustment, self._queues, self._held, self._most = adjustment, adjustment.queues, held, most
        self._spared = spared
        self._counts: list[int] = adjustment.counts(held).tolist()
        self._sizes = adjustment.sizes(held)
        self._college = adjustment.policy.cells.college
        self._is_held = held[self._queues.student] == self._queues.contract

    def quotas(self, broken: Sequence[Formula]) -> Ints | None:
        """Quotas under which some of the students are turned away; None if that can mend nothing."""
        sheds = [found for formula in broken if (found := self._shed(formula))]
        sheds = [each for each in sheds if self._queues.college[each[0]] != self._spared] or sheds
        sheds.sort(key=len)
        if sheds and self._queues.college[sheds[0][0]] != self._spared:
            refused = [x for each in sheds[: math.ceil(len(sheds) / _PART)] for x in each]
        else:
            refused = [x for formula in broken for x in self._attract(formula) or ()] or next(iter(sheds), [])
        if not refused:
            return None
        most = self._most.copy()
        np.minimum.at(most, self._queues.college[refused], self._ahead[self._queues.entry[refused]])
        return most

    def _shed(self, formula: Formula) -> Remedy:
        checkpoint()
        if formula.holds(self._counts):
            return []
        if isinstance(formula, Linear):
            return self._shed_from(formula)
        if isinstance(formula, Balance):
            values = formula.values(self._counts)
            # Those who are shed raise the least term too, so the greatest goes half of the way.
            most = math.floor((max(values) + (min(values) + formula.spread) / formula.ratio) / 2)
            formula = AtLeast(len(values), tuple(Linear(x.cells, x.weights, x.bound + most) for x in formula.terms))
        assert isinstance(formula, AtLeast)
        return _cheapest(formula.k, [self._shed(part) for part in formula.parts])

    def _shed_from(self, cap: Linear) -> Remedy:
        """The lightest contracts at the colleges that it counts against, until it holds."""
        queues, weight, excess = self._queues, dict(cap.terms()), cap.used(self._counts) - cap.bound
        entries = self._entries([cell for cell in weight if weight[cell] > 0])
        entries = entries[self._is_held[entries]]
        lightest_first = queues.contract[entries[np.argsort(queues.order[entries], kind="stable")[::-1]]]
        for shed, cell in enumerate(queues.cell[lightest_first].tolist(), 1):
            excess -= weight.get(cell, 0)
            if excess <= 0:
                return list(map(int, lightest_first[:shed]))
        return None

    def _attract(self, formula: Formula) -> Remedy:
        checkpoint()
        if formula.holds(self._counts):
            return []
        if isinstance(formula, AtLeast):
            return _cheapest(formula.k, [self._attract(part) for part in formula.parts])
        return self._attract_to(formula) if isinstance(formula, Linear) else None

    def _attract_to(self, minimum: Linear) -> Remedy:
        """Bring the students whose coming displaces the fewest others: half of those needed, as others may follow."""
        queues, held = self._queues, self._held
        weight = np.zeros(len(self._counts), np.int64)
        weight[list(minimum.cells)] = minimum.weights
        entries = self._entries([cell for cell, each in minimum.terms() if each < 0])
        wanted, own = queues.contract[entries], held[queues.student[entries]]
        has_room = (self._sizes < self._most)[queues.college[wanted]]
        kept = (own != NOBODY) & (own < wanted) & has_room & (weight[queues.cell[wanted]] < weight[queues.cell[own]])
        wanted, own = wanted[kept], own[kept]
        cost = self._displaced[wanted] - self._displaced[own]
        needed = math.ceil((minimum.used(self._counts) - minimum.bound) / -min(-1, *minimum.weights) / 2)
        chosen: dict[int, int] = {}
        for index in np.argsort(cost, kind="stable").tolist():
            if len(chosen) < needed and cost[index] <= len(held):
                chosen.setdefault(int(own[index]), int(wanted[index]))
        return [x for first, end in chosen.items() for x in range(first, end) if self._is_open[x]] or None

    def _entries(self, cells: list[int]) -> Ints:
        """Those in the queues of these cells' colleges."""
        colleges = np.unique(self._college[cells])
        return ranges(self._queues.start[colleges], self._queues.start[colleges + 1])

    @cached_property
    def _ahead(self) -> Ints:
        """For each entry, how many of its college's students stay if it is turned away with all behind it."""
        queues, before = self._queues, offsets(self._is_held)
        return np.repeat(self._sizes - before[queues.start[1:]], np.diff(queues.start)) + before[:-1]

    @cached_property
    def _is_open(self) -> Flags:
        """For each contract, whether its college's quota would let her in."""
        queues = self._queues
        return np.append(self._ahead, -1)[queues.entry] < self._most[queues.college]

    @cached_property
    def _displaced(self) -> Ints:
        """A running total, over the contracts, of those who must go if each is refused. An endowment cannot be."""
        queues, n = self._queues, len(self._held)
        behind = self._sizes[queues.college] - np.append(self._ahead, 0)[queues.entry]
        return np.append(0, np.cumsum(np.where(queues.entry == NOBODY, n + 1, behind)))


def _cheapest(k: int, remedies: Sequence[Remedy]) -> Remedy:
    found = sorted((each for each in remedies if each is not None), key=len)
    return [x for each in found[:k] for x in each] if len(found) >= k else None
