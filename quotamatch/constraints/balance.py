"""The formula behind `ratio(...)` and `spread(...)`: a bound on how far the least of some sums is from the greatest."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from quotamatch.constraints.formula import Activity, Formula, Linear, Step, Weights, all_of, linear

# Past this `expansion_size`, a question that needs the negation of a formula is left undecided.
MOST_EXPANDED = 300**2


@dataclass(frozen=True, slots=True)
class Balance(Formula):
    """The least of the terms is at least `ratio` times the greatest, less `spread`. The ratio is positive.

    A term's value is its weighted sum less its bound. Written out, this takes an inequality for each pair of terms, so
    it is kept whole where it is a clause of its own, and expanded only inside another condition.
    """

    terms: tuple[Linear, ...]
    ratio: Fraction
    spread: Fraction

    @property
    def whole_numbers(self) -> tuple[int, int, int]:
        """`up`, `down` and `bound`, such that the rule is `up * greatest - down * least <= bound`."""
        return self.ratio.numerator, self.ratio.denominator, math.floor(self.ratio.denominator * self.spread)

    def values(self, counts: Any) -> list[int]:
        return [term.used(counts) - term.bound for term in self.terms]

    def slack(self, counts: Any) -> Any:
        """In whole numbers; negative where the rule is broken."""
        (up, down, bound), values = self.whole_numbers, self.values(counts)
        return bound - up * reduce(np.maximum, values) + down * reduce(np.minimum, values)

    def holds(self, counts: Any) -> Any:
        return self.slack(counts) >= 0

    def inequalities(self) -> Iterator[Linear]:
        return iter(self.terms)

    def negated(self) -> Formula:
        return self.expanded().negated()

    def reweighted(self, weights: Weights) -> Formula:
        def changed(term: Linear) -> Linear:
            kept = {cell: weight for cell, weight in sorted(weights(term).items()) if weight}
            return replace(term, cells=tuple(kept), weights=tuple(kept.values()))

        return replace(self, terms=tuple(map(changed, self.terms)))

    def shifted(self, step: Step) -> Formula:
        return replace(self, terms=tuple([term.shifted(step) for term in self.terms]))

    def translated(self, offset: int) -> Formula:
        return replace(self, terms=tuple([term.translated(offset) for term in self.terms]))

    def expanded(self) -> Formula:
        return all_of(self._pair(least, greatest) for least in self.terms for greatest in self.terms)

    def expansion_size(self) -> int:
        return len(self.terms) ** 2

    def is_monotone(self) -> bool:
        return False

    def magnitude(self, most: int) -> int:
        (up, down, _), widest = self.whole_numbers, max(term.magnitude(most) for term in self.terms)
        return max(2 * widest * (up + down), int(abs(self.spread) * down))

    def at_risk(self, step: Step) -> Iterable[Formula]:
        pairs = (replace(self, terms=(a, b)).expanded() for a in self.terms if step(a) for b in self.terms)
        return all_of(pairs).at_risk(step)

    def between(self, least: int) -> Formula:
        """That every term is from `least` to the greatest value which the balance then allows. This implies it."""
        up, down, bound = self.whole_numbers
        return all_of(self._each(sign, end) for sign, end in ((-1, least), (1, (bound + down * least) // up)))

    def distance(self, counts: Sequence[int]) -> int:
        (up, down, bound), values = self.whole_numbers, self.values(counts)
        low, high = min(values), -((bound - up * max(values)) // down)
        if low >= high:
            return 0

        def outside(least: int) -> int:
            return sum([max(least - x, 0) + max(x - (bound + down * least) // up, 0) for x in values])

        return min(map(outside, {low, (low + high) // 2, high}))

    def branches(self, counts: Sequence[int]) -> list[Formula]:
        """Either every term is above some middle value, or the least is not, which caps them all."""
        values = self.values(counts)
        middle = (min(values) + math.ceil(self.ratio * max(values) - self.spread) - 1) // 2
        most = math.floor((middle + self.spread) / self.ratio)
        return [self._each(-1, middle + 1), self._each(1, most)]

    def activity(self, counts: Sequence[int]) -> Activity:
        """A spread reads as a cap on the greatest less the least, and a ratio as a minimum for the least."""
        values, scale = self.values(counts), self.terms[0].scale
        needed = self.ratio * max(values) - self.spread
        step = max(abs(weight) for term in self.terms for weight in term.weights or (0,))
        is_tight = needed + step * max(Fraction(1), self.ratio) > min(values)
        if self.ratio == 1:
            return Activity("at most", Fraction(max(values) - min(values), scale), self.spread / scale, is_tight)
        return Activity("at least", Fraction(min(values), scale), needed / scale, is_tight)

    def _each(self, sign: int, end: int) -> Formula:
        """That every term is at most `end` (sign 1), or at least `end` (sign -1)."""
        return all_of(linear({cell: sign * w for cell, w in x.terms()}, sign * (end + x.bound)) for x in self.terms)

    def _pair(self, least: Linear, greatest: Linear) -> Formula:
        up, down, bound = self.whole_numbers
        weights = {cell: up * weight for cell, weight in greatest.terms()}
        for cell, weight in least.terms():
            weights[cell] = weights.get(cell, 0) - down * weight
        return linear(weights, bound + up * greatest.bound - down * least.bound)
