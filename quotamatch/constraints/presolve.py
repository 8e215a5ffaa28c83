"""Presolve: the rules in lowest terms, as bounds on single cells and the coupling rules that remain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.market.arrays import UNLIMITED, Ints

Labelled = tuple[str, Formula]


@dataclass(frozen=True, eq=False)
class Presolved:
    """Counts are allowed exactly when each is from `floor` to `cap` and the `coupling` rules hold."""

    floor: Ints
    cap: Ints
    coupling: tuple[Labelled, ...]

    @property
    def formulas(self) -> list[Formula]:
        return [formula for _, formula in self.coupling]

    @cached_property
    def is_monotone(self) -> bool:
        """Whether the form of the rules shows them to be hereditary."""
        return not self.floor.any() and all(formula.is_monotone() for formula in self.formulas)

    def allows(self, counts: Ints) -> bool:
        if (counts < self.floor).any() or (counts > self.cap).any():
            return False
        listed = counts.tolist()
        return all(formula.holds(listed) for formula in self.formulas)


def presolve(
    rules: Sequence[Labelled],
    upper: Sequence[int],
    rewrite: Callable[[list[Labelled]], list[Labelled]] = list,
    lower: Sequence[int] = (),
) -> Presolved:
    """The rules on counts from `lower` or zero to `upper`, without those that the bounds on single cells imply.

    `rewrite` ends each pass, and may put the coupling rules in any equivalent form.
    """
    floor, cap = list(lower) or [0] * len(upper), list(upper)
    coupling = list(rules)
    for _ in range(8):  # A bound found in one pass can settle a disjunction in the next. Stopping early is safe.
        before = coupling
        coupling = [rule for rule in coupling if not absorbed(rule[1], floor, cap)]
        coupling = rewrite([(label, part) for label, each in coupling for part in each.simplified(cap).conjuncts()])
        if not coupling or coupling == before:
            break
    return Presolved(np.array(floor, np.int64), np.array(cap, np.int64), tuple(coupling))


def absorbed(formula: Formula, floor: list[int], cap: list[int]) -> bool:
    """Tighten the single cells' bounds by a formula, and say whether they now express all of it."""
    if not isinstance(formula, Linear):
        return False
    if min(formula.weights) > 0:
        for cell, weight in formula.terms():
            if (most := formula.bound // weight) < cap[cell]:
                cap[cell] = most
    elif len(formula.cells) == 1:
        cell = formula.cells[0]
        floor[cell] = max(floor[cell], min(UNLIMITED, -(formula.bound // -formula.weights[0])))
    return len(formula.cells) == 1
