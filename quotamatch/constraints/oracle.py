"""The feasibility oracle: all that a mechanism, or a stage size, needs to know of the rules."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Protocol

import numpy as np

from quotamatch.deadline import NEVER, Deadline
from quotamatch.market.arrays import NOBODY, Ints

# A user's own condition on the colleges' counts.
Allows = Callable[[Ints], bool]


class Oracle(Protocol):
    """A hereditary set of counts. A subclass needs only `allows`, and overrides what it can do better."""

    # Whether stage sizes ask it few questions, as they must where each may cost a call of the solver.
    is_asked_sparingly: bool = False

    def allows(self, counts: Ints, deadline: Deadline = NEVER) -> bool:
        """Mechanisms give no deadline, or their result would depend on the machine."""

    def can_add(self, counts: Ints, cell: int) -> bool:
        return self.allows(moved(counts, cell))

    def with_room(self, counts: Ints, cells: Ints) -> Ints:
        """Those of the cells that can take one more student."""
        return np.array([cell for cell in cells.tolist() if self.can_add(counts, cell)], np.int64)

    def max_counts(self, limit: Ints) -> Ints:
        """The greatest count, up to its limit, that each cell may have while the others are empty."""

        def most(cell: int, top: int) -> int:
            alone = np.arange(len(limit)) == cell
            if self.allows(alone * top):
                return top
            return bisect_left(range(1, top), True, key=lambda k: not self.allows(alone * k))

        return np.array([most(*each) for each in enumerate(limit.tolist())], np.int64)

    def maximal_counts(self) -> Ints | None:
        """One row for each allowed vector that leaves room for no more; None if they cannot be listed."""
        return None


def steps_of(into: int, *out: int) -> list[tuple[int, int]]:
    """The cells that a move changes, each with its step of 1 or -1."""
    return [(cell, step) for cell, step in ((into, 1), *((each, -1) for each in out)) if cell != NOBODY]


def moved(counts: Ints, into: int, *out: int) -> Ints:
    """With one more student in the cell `into`, and one fewer in each of `out`. Any of them may be NOBODY."""
    changed = counts.copy()
    for cell, step in steps_of(into, *out):
        changed[cell] += step
    return changed
