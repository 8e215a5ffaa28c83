"""What soft bounds say about a student's claim on a college. They never keep a seat empty."""

from functools import cached_property

import numpy as np

from quotamatch.constraints.seats.soft_bounds import SoftBounds
from quotamatch.evaluation.ranked import RankedMatching
from quotamatch.evaluation.standing.base import Ground, Standing
from quotamatch.market.arrays import NOBODY, Ints, greatest, tally


class SoftTiers(Standing):
    """A college fills floors first, then seats up to the ceilings, then the rest (Kojima, Section 5.4)."""

    def __init__(self, matching: RankedMatching, rule: SoftBounds) -> None:
        self._soft, self._colleges, self._m = rule, matching.colleges, matching.market.m

    @cached_property
    def held(self) -> Ints:
        """The students in each group."""
        placed = np.flatnonzero(self._colleges != NOBODY)
        return tally(self.kinds(placed), len(self._soft.college))

    @cached_property
    def _next(self) -> Ints:
        """The tier of one more student of each group."""
        return np.asarray((self.held >= self._soft.floor).astype(int) + (self.held >= self._soft.ceiling))

    @cached_property
    def _last(self) -> Ints:
        """The tier of each group's weakest holder."""
        return np.asarray((self.held > self._soft.floor).astype(int) + (self.held > self._soft.ceiling))

    @cached_property
    def _worst(self) -> Ints:
        return greatest(self._soft.college, self._last, self._m, 0)

    def protects(self, holder: int, student: int, college: int) -> Ground | None:
        soft, hers, theirs = self._soft, self._group(student, college), self._group(holder, college)
        if hers == theirs or self._last[theirs] >= self._next[hers]:
            return None
        if self._last[theirs] == 0:
            group, text = theirs, f"Another group has no more than its soft floor of {soft.floor[theirs]:,} there"
        else:
            group, text = hers, f"Her group has reached its soft ceiling of {soft.ceiling[hers]:,} there"
        return Ground("soft-bounds", f"{text} ({soft.labels[group]}).", (soft.labels[group],))

    def kinds(self, holders: Ints) -> Ints:
        return self._soft.of(holders, self._colleges[holders])

    def remark(self, student: int, college: int) -> str:
        ahead = self._next[self._group(student, college)] < self._worst[college]
        return " Yet the soft bounds put her ahead of a student who holds a seat." if ahead else ""

    def _group(self, student: int, college: int) -> int:
        return int(self._soft.group[college, self._soft.types.of_student[student]])
