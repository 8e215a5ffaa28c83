"""College-proposing deferred acceptance (Gale and Shapley).

1. A college with a free seat offers it to the best student whom it has not yet asked.
2. The student keeps her best offer, and so frees the seat that she held before.
"""

import numpy as np

from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Ints, offsets, paired
from quotamatch.market.matching import Matching
from quotamatch.mechanisms.base import Allocation, Request


def run(request: Request) -> Allocation:
    market, contracts = request.market, request.contracts
    by_college = np.argsort(paired(contracts.college, contracts.order + market.n))
    start = offsets(np.bincount(contracts.college, minlength=market.m))
    held = np.full(market.n, NOBODY, np.int32)
    _offer.sized(len(contracts))(
        start,
        start[:-1].copy(),
        by_college,
        contracts.student[by_college],
        contracts.college,
        request.caps.copy(),
        held,
    )
    return Allocation(Matching.holding(contracts, held))


@Kernel
def _offer(start: Ints, following: Ints, contract: Ints, student: Ints, college: Ints, free: Ints, held: Ints) -> None:
    for first in range(len(free)):
        while free[first] and following[first] < start[first + 1]:
            c = first
            while c != NOBODY and following[c] < start[c + 1]:
                x, s = contract[following[c]], student[following[c]]
                following[c] += 1
                # A student's contracts are stored best first.
                if held[s] == NOBODY or x < held[s]:
                    free[c] -= 1
                    c = NOBODY if held[s] == NOBODY else college[held[s]]
                    held[s] = x
                    if c != NOBODY:
                        free[c] += 1
