"""The rules and their downward closure at every vector of counts, so that small markets need no solver."""

import math
from functools import reduce
from typing import Any

import numpy as np

from quotamatch.constraints.formula import Balance, Formula, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.market.arrays import Flags, Ints

TABULATED = 200_000


def is_small(policy: Policy) -> bool:
    sides = _sides(policy)
    return len(sides) <= 24 and math.prod(sides) <= TABULATED


def _sides(policy: Policy) -> list[int]:
    return [max(0, min(cap, policy.n)) + 1 for cap in policy.presolved.cap.tolist()]


class TabulatedOracle:
    """`meets` and `completes` have one axis for each cell."""

    def __init__(self, policy: Policy) -> None:
        presolved, sides = policy.presolved, _sides(policy)
        axes = np.indices(sides, np.int64, sparse=True)
        self.meets: Flags = np.ones(sides, bool)
        for axis, floor, cap in zip(axes, presolved.floor, presolved.cap, strict=True):
            self.meets &= (floor <= axis) & (axis <= cap)
        for formula in (*(formula for _, formula in presolved.coupling), *policy.supply):
            self.meets &= _holds(formula, axes)
        self.completes = self.meets
        for index in range(len(sides)):
            self.completes = np.flip(np.logical_or.accumulate(np.flip(self.completes, index), index), index)

    def allows(self, counts: Ints) -> bool:
        try:
            return bool(self.completes[tuple(counts.tolist())])
        except IndexError:
            return False

    def greatest(self) -> Ints:
        """One row for each allowed vector that leaves room for no more."""
        full = self.completes.copy()
        for axis in range(full.ndim):
            np.moveaxis(full, axis, 0)[:-1] &= ~np.moveaxis(self.completes, axis, 0)[1:]
        return np.argwhere(full)


def _holds(formula: Formula | Balance, axes: Any) -> Any:
    def excess(each: Linear) -> Any:
        return sum(weight * axes[cell] for cell, weight in zip(each.cells, each.weights, strict=True)) - each.bound

    if isinstance(formula, Linear):
        return excess(formula) <= 0
    if isinstance(formula, Balance):
        terms = [excess(term) for term in formula.terms]
        up, down = formula.ratio.numerator, formula.ratio.denominator
        return up * reduce(np.maximum, terms) - down * reduce(np.minimum, terms) <= formula.bound
    return sum(_holds(part, axes) for part in formula.parts) >= formula.k
