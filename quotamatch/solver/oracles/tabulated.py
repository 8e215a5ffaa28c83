"""The rules and their downward closure at every vector of counts, so that small markets need no solver."""

import math

import numpy as np

from quotamatch.constraints.oracle import Oracle
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import NEVER, Deadline
from quotamatch.market.arrays import Flags, Ints

TABULATED = 200_000


def is_small(policy: Policy) -> bool:
    sides = _sides(policy)
    return len(sides) <= 24 and math.prod(sides) <= TABULATED


def _sides(policy: Policy) -> list[int]:
    return [max(0, min(cap, policy.n)) + 1 for cap in policy.presolved.cap.tolist()]


class TabulatedOracle(Oracle):
    """Indexed by each cell's count, `meets` says whether the rules hold, and `completes` whether the closure does."""

    def __init__(self, policy: Policy) -> None:
        presolved, sides = policy.presolved, _sides(policy)
        axes = np.indices(sides, np.int64, sparse=True)
        self.meets: Flags = np.ones(sides, bool)
        for axis, floor, cap in zip(axes, presolved.floor, presolved.cap, strict=True):
            self.meets &= (floor <= axis) & (axis <= cap)
        for formula in (*presolved.formulas, *policy.supply):
            self.meets &= formula.holds(axes)
        self.completes = self.meets
        for index in range(len(sides)):
            self.completes = np.flip(np.logical_or.accumulate(np.flip(self.completes, index), index), index)

    def allows(self, counts: Ints, deadline: Deadline = NEVER) -> bool:
        try:
            return bool(self.completes[tuple(counts.tolist())])
        except IndexError:
            return False

    def maximal_counts(self) -> Ints:
        full = self.completes.copy()
        for axis in range(full.ndim):
            np.moveaxis(full, axis, 0)[:-1] &= ~np.moveaxis(self.completes, axis, 0)[1:]
        return np.argwhere(full)
