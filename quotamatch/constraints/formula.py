"""What rules mean: linear inequalities on the counts of cells, joined by at-least-k gates, with no negation."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from operator import mul
from typing import Any, Literal, NamedTuple

Weights = Callable[["Linear"], Mapping[int, int]]
Step = Callable[["Linear"], int]


class Activity(NamedTuple):
    """A rule's left side and bound at some counts, in its written units. `is_tight` if one student could tip it."""

    kind: Literal["at most", "at least"]
    used: Fraction
    bound: Fraction
    is_tight: bool


class Formula:
    """A condition on counts: a `Linear`, an `AtLeast` or a `Balance`. Passes over the rules use these methods."""

    __slots__ = ()

    def holds(self, counts: Any) -> Any:
        """Direct evaluation, in exact integers. Where each count is an array, so is the answer."""
        raise NotImplementedError

    def inequalities(self) -> Iterator["Linear"]:
        """The linear parts, in the order in which they are written."""
        raise NotImplementedError

    def negated(self) -> "Formula":
        raise NotImplementedError

    def reweighted(self, weights: Weights) -> "Formula":
        """The same condition on other counts: `weights` gives each inequality's new left side."""
        raise NotImplementedError

    def shifted(self, step: Step) -> "Formula":
        """What counts must meet for this to hold after each inequality's left side has risen by `step`."""
        raise NotImplementedError

    def translated(self, offset: int) -> "Formula":
        """The same condition on the cells whose numbers are greater by `offset`."""
        raise NotImplementedError

    def simplified(self, upper: Sequence[int]) -> "Formula":
        """The same condition, in lowest terms, on counts from zero to `upper`."""
        return self

    def conjuncts(self) -> Sequence["Formula"]:
        return (self,)

    def expanded(self) -> "Formula":
        """The same condition in inequalities and gates alone."""
        return self

    def expansion_size(self) -> int:
        """How many new inequalities it takes to expand the formula, or to negate it."""
        return 0

    def support(self) -> set[int]:
        """The cells that it counts."""
        return {cell for each in self.inequalities() for cell in each.cells}

    def is_monotone(self) -> bool:
        """Whether its form alone shows that fewer students never break it."""
        return all(min(each.weights) > 0 for each in self.inequalities())

    def magnitude(self, most: int) -> int:
        """A bound on the numbers that arise in evaluating it on counts of at most `most`."""
        return max((max(sum(map(abs, x.weights)) * most, abs(x.bound)) for x in self.inequalities()), default=0)

    def at_risk(self, step: Step) -> Iterable["Formula"]:
        """The conjuncts that can go from holding to broken as each inequality's left side rises by `step`."""
        return (part for part in self.conjuncts() if any(step(each) > 0 for each in part.inequalities()))

    def branches(self, counts: Sequence[int]) -> list["Formula"] | None:
        """For branch and bound: conditions of which every solution meets one, to cut off counts that break this."""
        return None

    def distance(self, counts: Sequence[int]) -> int:
        """For local search: about how many students would have to come or go for it to hold. It is 0 if it holds."""
        raise NotImplementedError

    def activity(self, counts: Sequence[int]) -> Activity | None:
        """None for a gate, which has no single bound."""
        return None


@dataclass(frozen=True, slots=True)
class Linear(Formula):
    """The weighted sum of the cells' counts is at most `bound`. Cells ascend and no weight is zero.

    The rule as written has weights and bound `scale` times smaller.
    """

    cells: tuple[int, ...]
    weights: tuple[int, ...]
    bound: int
    scale: int = field(default=1, compare=False)

    def terms(self) -> Iterator[tuple[int, int]]:
        return zip(self.cells, self.weights, strict=True)

    def weight_of(self, cell: int) -> int:
        at = bisect_left(self.cells, cell)
        return self.weights[at] if self.cells[at : at + 1] == (cell,) else 0

    def used(self, counts: Any) -> int:
        return sum(map(mul, self.weights, map(counts.__getitem__, self.cells)))

    def holds(self, counts: Any) -> Any:
        return self.used(counts) <= self.bound

    def inequalities(self) -> Iterator["Linear"]:
        yield self

    def support(self) -> set[int]:
        return set(self.cells)

    def negated(self) -> "Linear":
        return Linear(self.cells, tuple([-weight for weight in self.weights]), -self.bound - 1, self.scale)

    def reweighted(self, weights: Weights) -> Formula:
        return linear(weights(self), self.bound, self.scale)

    def shifted(self, step: Step) -> "Linear":
        return Linear(self.cells, self.weights, self.bound - step(self), self.scale)

    def translated(self, offset: int) -> "Linear":
        cells = (self.cells[0] + offset,) if len(self.cells) == 1 else tuple([cell + offset for cell in self.cells])
        return Linear(cells, self.weights, self.bound, self.scale)

    def simplified(self, upper: Sequence[int]) -> Formula:
        if len(self.cells) == 1 == self.scale == abs(self.weights[0]):  # There may be several for each college.
            cut = self.bound if self.weights[0] > 0 else -self.bound - 1
            if 0 <= cut < upper[self.cells[0]]:
                return self
        terms = [(cell, weight) for cell, weight in self.terms() if upper[cell]]
        if sum([weight * upper[cell] for cell, weight in terms if weight > 0]) <= self.bound:
            return TRUE
        if sum([weight * upper[cell] for cell, weight in terms if weight < 0]) > self.bound:
            return FALSE
        gcd = math.gcd(*[weight for _, weight in terms])
        return Linear(tuple([cell for cell, _ in terms]), tuple([w // gcd for _, w in terms]), self.bound // gcd)

    def distance(self, counts: Sequence[int]) -> int:
        excess = self.used(counts) - self.bound
        return -(-excess // max(map(abs, self.weights))) if excess > 0 else 0

    def activity(self, counts: Sequence[int]) -> Activity:
        sign, total = -1 if max(self.weights) < 0 else 1, self.used(counts)
        used, bound = Fraction(sign * total, self.scale), Fraction(sign * self.bound, self.scale)
        is_tight = self.bound - total < max(map(abs, self.weights))
        return Activity("at most" if sign > 0 else "at least", used, bound, is_tight)


@dataclass(frozen=True, slots=True)
class AtLeast(Formula):
    """A gate: at least `k` of the parts hold. It is `or` for one of them, and `and` for all."""

    k: int
    parts: tuple[Formula, ...]

    def holds(self, counts: Any) -> Any:
        return sum([part.holds(counts) for part in self.parts]) >= self.k

    def inequalities(self) -> Iterator[Linear]:
        for part in self.parts:
            yield from part.inequalities()

    def negated(self) -> Formula:
        return AtLeast(len(self.parts) - self.k + 1, tuple([part.negated() for part in self.parts]))

    def reweighted(self, weights: Weights) -> Formula:
        return at_least(self.k, [part.reweighted(weights) for part in self.parts])

    def shifted(self, step: Step) -> Formula:
        return AtLeast(self.k, tuple([part.shifted(step) for part in self.parts]))

    def translated(self, offset: int) -> Formula:
        return AtLeast(self.k, tuple([part.translated(offset) for part in self.parts]))

    def simplified(self, upper: Sequence[int]) -> Formula:
        return at_least(self.k, [part.simplified(upper) for part in self.parts])

    def conjuncts(self) -> Sequence[Formula]:
        return self.parts if self.k == len(self.parts) else (self,)

    def distance(self, counts: Sequence[int]) -> int:
        return sum(sorted(part.distance(counts) for part in self.parts)[: self.k]) if self.parts else self.k

    def branches(self, counts: Sequence[int]) -> list[Formula]:
        """Either the first broken part holds, or the other parts are enough."""
        for index, part in enumerate(self.parts):
            if not part.holds(counts):
                others = (*self.parts[:index], *self.parts[index + 1 :])
                return [all_of([part, at_least(self.k - 1, others)]), at_least(self.k, others)]
        return []


TRUE = AtLeast(0, ())
FALSE = AtLeast(1, ())


def linear(weights: Mapping[int, int], bound: int, scale: int = 1) -> Formula:
    """An inequality; or TRUE or FALSE, where that follows because no count is negative."""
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
        if not isinstance(part, AtLeast) or part.parts:
            open_parts.append(part)
        elif part.k == 0:
            k -= 1
    if k <= 0 or k > len(open_parts):
        return TRUE if k <= 0 else FALSE
    if len(open_parts) == 1:
        return open_parts[0]
    if k == len(open_parts):
        flat = tuple(each for part in open_parts for each in part.conjuncts())
        return AtLeast(len(flat), flat)
    if k == 1:
        either = (part.parts if isinstance(part, AtLeast) and part.k == 1 else (part,) for part in open_parts)
        return AtLeast(1, tuple(each for choices in either for each in choices))
    return AtLeast(k, tuple(open_parts))


def all_of(parts: Iterable[Formula]) -> Formula:
    listed = list(parts)
    return at_least(len(listed), listed)
