"""Fair matchings to start a search from: the students' best one under a fixed quota for each cell."""

import numpy as np

from quotamatch.constraints.compiler import policy_of
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Ints, inverse, offsets, paired
from quotamatch.market.market import Market


class Cutoffs:
    """Each cell raises its cutoff until no more students want it than its quota. Endowments always pass."""

    def __init__(self, market: Market) -> None:
        contracts, cells = market.contracts, policy_of(market).cells
        self._contracts = contracts
        self._cell = cells.of(contracts.student, contracts.college)
        self._line = np.argsort(paired(self._cell, contracts.order + market.n), kind="stable").astype(np.int32)
        self._place = inverse(self._line)
        self._end = offsets(np.bincount(self._cell, minlength=len(cells)))[1:]

    def matching(self, quota: Ints) -> Ints:
        contracts = self._contracts
        held = np.full(len(contracts.start) - 1, NOBODY, np.int32)
        arrays = (contracts.start, contracts.student, self._cell, self._line, self._place)
        _raise_cutoffs.sized(len(contracts))(*arrays, self._end.copy(), quota.astype(np.int64), held)
        return contracts.colleges_of(held)


@Kernel
def _raise_cutoffs(
    start: Ints, student: Ints, cell: Ints, line: Ints, place: Ints, cutoff: Ints, room: Ints, held: Ints
) -> None:
    for entrant in range(len(held)):
        s, x = entrant, start[entrant]
        while x < start[s + 1]:
            c = cell[x]
            if place[x] < cutoff[c]:
                held[s] = x
                if room[c] > 0:
                    room[c] -= 1
                    break
                cutoff[c] -= 1
                while held[student[line[cutoff[c]]]] != line[cutoff[c]]:
                    cutoff[c] -= 1
                x = line[cutoff[c]]
                s = student[x]
                held[s] = NOBODY
            x += 1
