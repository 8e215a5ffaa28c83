"""What rules mean: linear inequalities on the counts of cells, joined by at-least-k gates, with no negation."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any


@dataclass(frozen=True, slots=True)
class Linear:
    """The weighted sum of the cells' counts is at most `bound`. Cells ascend and no weight is zero.

    The rule as written has weights and bound `scale` times smaller.
    """

    cells: tuple[int, ...]
    weights: tuple[int, ...]
    bound: int
    scale: int = field(default=1, compare=False)

    def used(self, counts: Any) -> int:
        return sum(weight * int(counts[cell]) for cell, weight in zip(self.cells, self.weights, strict=True))


@dataclass(frozen=True, slots=True)
class AtLeast:
    """At least `k` of the parts hold: `or` for one of them, `and` for all."""

    k: int
    parts: tuple["Formula", ...]


Formula = Linear | AtLeast
TRUE = AtLeast(0, ())
FALSE = AtLeast(1, ())


@dataclass(frozen=True, slots=True)
class Balance:
    """The least of the terms is at least `ratio` times the greatest, less `spread`.

    A term's value is its weighted sum less its bound. This stands for a quadratic number of inequalities, and only
    ever as a whole clause.
    """

    terms: tuple[Linear, ...]
    ratio: Fraction
    spread: Fraction

    @property
    def bound(self) -> int:
        """In whole numbers: the ratio's numerator times the greatest, less its denominator times the least, at most."""
        return math.floor(self.ratio.denominator * self.spread)

    def pairs(self) -> Formula:
        return all_of(self._pair(least, greatest) for least in self.terms for greatest in self.terms)

    def shortfall(self, counts: Any) -> Fraction:
        """How far the least term is below what the greatest asks of it; zero or less where the rule holds."""
        values = [term.used(counts) - term.bound for term in self.terms]
        return self.ratio * max(values) - self.spread - min(values)

    def _pair(self, least: Linear, greatest: Linear) -> Formula:
        up, down = self.ratio.numerator, self.ratio.denominator
        weights = {cell: up * weight for cell, weight in zip(greatest.cells, greatest.weights, strict=True)}
        for cell, weight in zip(least.cells, least.weights, strict=True):
            weights[cell] = weights.get(cell, 0) - down * weight
        return linear(weights, self.bound + up * greatest.bound - down * least.bound)


def linear(weights: Mapping[int, int], bound: int, scale: int = 1) -> Formula:
    """An inequality, or a constant where counts that are not negative settle it."""
    cells = tuple(sorted(cell for cell, weight in weights.items() if weight))
    ordered = tuple([weights[cell] for cell in cells])
    if bound >= 0 and max(ordered, default=0) <= 0:
        return TRUE
    if bound < 0 and min(ordered, default=0) >= 0:
        return FALSE
    return Linear(cells, ordered, bound, scale)


def at_least(k: int, parts: Iterable[Formula]) -> Formula:
    """A gate, with constants folded and with `and` in `and`, or `or` in `or`, flattened."""
    open_parts = []
    for part in parts:
        if isinstance(part, Linear) or part.parts:
            open_parts.append(part)
        elif part.k == 0:
            k -= 1
    if k <= 0 or k > len(open_parts):
        return TRUE if k <= 0 else FALSE
    if len(open_parts) == 1:
        return open_parts[0]
    if k == len(open_parts):
        flat = tuple(each for part in open_parts for each in conjuncts(part))
        return AtLeast(len(flat), flat)
    if k == 1:
        either = (part.parts if isinstance(part, AtLeast) and part.k == 1 else (part,) for part in open_parts)
        return AtLeast(1, tuple(each for choices in either for each in choices))
    return AtLeast(k, tuple(open_parts))


def all_of(parts: Iterable[Formula]) -> Formula:
    listed = list(parts)
    return at_least(len(listed), listed)


def negated(formula: Formula) -> Formula:
    if isinstance(formula, Linear):
        return Linear(formula.cells, tuple([-weight for weight in formula.weights]), -formula.bound - 1, formula.scale)
    return AtLeast(len(formula.parts) - formula.k + 1, tuple([negated(part) for part in formula.parts]))


def conjuncts(formula: Formula) -> Sequence[Formula]:
    return formula.parts if isinstance(formula, AtLeast) and formula.k == len(formula.parts) else (formula,)


def plain(formula: Formula | Balance) -> Formula:
    return formula.pairs() if isinstance(formula, Balance) else formula


def is_too_wide_to_negate(formula: Formula | Balance) -> bool:
    """The negation of a balance has an inequality for each pair of its terms."""
    return isinstance(formula, Balance) and len(formula.terms) > 300


def inequalities(formula: Formula | Balance) -> Iterator[Linear]:
    """Every inequality in a formula; the terms of a balance."""
    waiting = [formula]
    while waiting:
        each = waiting.pop()
        if isinstance(each, Linear):
            yield each
        else:
            waiting.extend(reversed(each.terms if isinstance(each, Balance) else each.parts))


def holds(formula: Formula | Balance, counts: Any) -> bool:
    """Direct evaluation, in exact integers."""
    if isinstance(formula, Linear):
        return formula.used(counts) <= formula.bound
    if isinstance(formula, Balance):
        return formula.shortfall(counts) <= 0
    return sum([holds(part, counts) for part in formula.parts]) >= formula.k


def is_monotone(formula: Formula | Balance) -> bool:
    """Whether its form alone shows that fewer students never break it."""
    return not isinstance(formula, Balance) and all(min(each.weights) > 0 for each in inequalities(formula))


def simplified(formula: Formula, upper: Sequence[int], base: Sequence[int] | None = None) -> Formula:
    """The same condition, in lowest terms, on counts from zero to `upper` that are added to `base`."""
    if isinstance(formula, AtLeast):
        return at_least(formula.k, [simplified(part, upper, base) for part in formula.parts])
    bound = formula.bound - (0 if base is None else formula.used(base))
    terms = [(cell, weight) for cell, weight in zip(formula.cells, formula.weights, strict=True) if upper[cell]]
    if sum([weight * upper[cell] for cell, weight in terms if weight > 0]) <= bound:
        return TRUE
    if sum([weight * upper[cell] for cell, weight in terms if weight < 0]) > bound:
        return FALSE
    divisor = math.gcd(*[weight for _, weight in terms])
    return Linear(tuple([cell for cell, _ in terms]), tuple([w // divisor for _, w in terms]), bound // divisor)
