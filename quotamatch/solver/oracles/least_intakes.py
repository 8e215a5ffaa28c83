"""The closure of caps with least intakes, such as "closed, or at least three" at each college.

Any counts then have one least completion: each cell by itself rises to the next count that it may have. The caps hold
for some completion only if they hold for that one.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import Formula
from quotamatch.constraints.incremental.slack_circuit import Circuit, circuit_of, shift
from quotamatch.constraints.normal_form import Gap, as_gap
from quotamatch.constraints.oracle import Oracle
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import NEVER, Deadline
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import Flags, Ints


def by_least_intakes(policy: Policy) -> "LeastIntakeOracle | None":
    """None if some lower bound is on more than one cell."""
    caps, gaps = [], []
    for formula in policy.presolved.formulas:
        if formula.is_monotone():
            caps.append(formula)
        elif (gap := as_gap(formula)) is not None and len(gap.cells) == 1:
            gaps.append(gap)
        else:
            return None
    return LeastIntakeOracle(policy, caps, gaps)


class _Completion(NamedTuple):
    """Some `counts`, their `least` completion, and the caps at that."""

    counts: Ints
    least: Ints
    caps: Circuit


class LeastIntakeOracle(Oracle):
    """It keeps the last completion, and follows only the counts that differ from those of the last question."""

    # Its stages, and so its matchings, are to be those of the `SolverOracle` on the same rules.
    is_asked_sparingly = True

    def __init__(self, policy: Policy, caps: Sequence[Formula], gaps: Sequence[Gap]) -> None:
        self._floor, self._upper = policy.presolved.floor, np.minimum(policy.presolved.cap, policy.n)
        self._caps = circuit_of([*caps, *policy.supply], len(policy.cells))
        self._kept: list[_Completion] = []
        # Row r holds each cell's r-th gap, lowest first, so that one pass takes a count across them all.
        self._gaps: list[tuple[Ints, Ints]] = []
        taken = [0] * len(policy.cells)
        for (cell,), below, above in sorted(gaps):
            if taken[cell] == len(self._gaps):
                self._gaps.append((np.zeros(len(taken), np.int64), np.zeros(len(taken), np.int64)))
            for row, count in zip(self._gaps[taken[cell]], (below, above), strict=True):
                row[cell] = min(count, policy.n + 1)
            taken[cell] += 1

    def allows(self, counts: Ints, deadline: Deadline = NEVER) -> bool:
        with self._completion() as completion:
            return self._follow(completion, counts)

    def with_room(self, counts: Ints, cells: Ints) -> Ints:
        with self._completion() as completion:
            raised = self._completed(counts[cells] + 1, cells)
            has_seats = (raised <= self._upper[cells]) & self._follow(completion, counts)
            cells, fits = cells[has_seats], np.empty(has_seats.sum(), bool)
            _try_each.sized(len(self._caps.item))(completion, cells, raised[has_seats], fits)
        return np.compress(fits, cells)

    @contextmanager
    def _completion(self) -> Iterator[_Completion]:
        """It is taken out while in use, so that no two threads share one, and none is kept after an interruption."""
        try:
            completion = self._kept.pop()
        except IndexError:
            zeros = np.zeros(len(self._floor), np.int64)
            completion = _Completion(zeros - 1, zeros, self._caps._replace(slack=self._caps.slack.copy()))
        yield completion
        self._kept.append(completion)

    def _follow(self, completion: _Completion, counts: Ints) -> bool:
        """Whether the counts are allowed. If each cell is within its own cap, the completion is now theirs."""
        cells = (counts != completion.counts).nonzero()[0]
        least = self._completed(counts[cells], cells)
        if (least > self._upper[cells]).any():
            return False
        _move.sized(len(self._caps.item))(completion, cells, least)
        completion.counts[cells] = counts[cells]
        return bool(completion.caps.slack[0] >= 0)

    def _completed(self, counts: Ints, cells: Ints) -> Ints:
        least = np.maximum(counts, self._floor[cells])
        for below, above in self._gaps:
            np.maximum(least, above[cells] * (least > below[cells]), out=least)
        return least


@Kernel
def _move(completion: _Completion, cells: Ints, least: Ints) -> None:
    for index in range(len(cells)):
        shift(completion.caps, cells[index], least[index] - completion.least[cells[index]])
        completion.least[cells[index]] = least[index]


@Kernel
def _try_each(completion: _Completion, cells: Ints, least: Ints, fits: Flags) -> None:
    for index in range(len(cells)):
        step = least[index] - completion.least[cells[index]]
        shift(completion.caps, cells[index], step)
        fits[index] = completion.caps.slack[0] >= 0
        shift(completion.caps, cells[index], -step)
