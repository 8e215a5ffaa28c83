"""Fair matchings to start a search from: the students' best one under a fixed quota for each cell."""

from collections.abc import Callable
from operator import itemgetter
from random import Random

import numpy as np

from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import Deadline
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Flags, Ints, inverse, offsets, paired
from quotamatch.market.market import Market
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import borda

# With fewer contracts the integer program is solved at once.
WORTH_CLIMBING = 500
# A climb ends after this many fruitless tries for each cell.
_PATIENCE = 60


class Cutoffs:
    """Each cell raises its cutoff until no more students want it than its quota. Endowments always pass."""

    def __init__(self, market: Market) -> None:
        contracts, cells = market.contracts, policy_of(market).cells
        self._contracts = contracts
        self._cell = cells.of(contracts.student, contracts.college)
        self._line = np.argsort(paired(self._cell, contracts.order + market.n), kind="stable").astype(np.int32)
        self._place = inverse(self._line)
        self._end = offsets(np.bincount(self._cell, minlength=len(cells)))[1:]

    def matching(self, quota: Ints, waived: Flags | None = None) -> Ints:
        """Each student's college or NOBODY, where nobody asks for a contract that is `waived`."""
        contracts = self._contracts
        # A contract that stands behind the end of the line never passes a cutoff.
        place = self._place if waived is None else np.where(waived, np.int32(len(waived)), self._place)
        held = np.full(len(contracts.start) - 1, NOBODY, np.int32)
        arrays = (contracts.start, contracts.student, self._cell, self._line, place)
        _raise_cutoffs.sized(len(contracts))(*arrays, self._end.copy(), quota.astype(np.int64), held)
        return contracts.colleges_of(held)


def climb(search: SearchState, start: Ints, deadline: Deadline, is_enough: Callable[[], bool]) -> None:
    """Offer the fair matching under these counts, then move seats between cells for as long as that helps."""
    market, policy = search.market, search.policy
    cutoffs, random = Cutoffs(market), Random(0)
    search.offer(cutoffs.matching(start))
    search.draw_warm_starts(deadline, lambda: not is_enough())
    size = len(policy.cells)
    if len(market.contracts) < WORTH_CLIMBING or size < 2 or is_enough():
        return
    search.used("local search over quotas")
    levels = [*(level for level in search.levels if not level.is_envy), borda(market.m)]

    def trial(quota: Ints) -> tuple[list[int], Candidate]:
        found = Candidate(market, policy, cutoffs.matching(quota))
        return [not found.is_allowed, *map(found.cost, levels)], found

    known = [start] if search.incumbent is None else [start, search.incumbent.counts]
    cost, best = min(map(trial, known), key=itemgetter(0))
    failures = 0
    while deadline.left and failures < _PATIENCE * size and not is_enough():
        failures += 1
        quota = best.counts.copy()
        to, source = random.sample(range(size), 2)
        seats = random.choice((1, 1, 1, 2, 4))
        quota[to] += seats
        quota[source] -= 0 if failures % 8 == 0 else min(seats, quota[source])
        if quota[to] <= policy.presolved.cap[to] and policy.allows(quota):
            new_cost, found = trial(quota)
            if new_cost <= cost:
                failures *= new_cost == cost
                cost, best = new_cost, found
                search.consider(found)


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
