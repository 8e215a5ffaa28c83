"""The Boston mechanism, or immediate acceptance.

1. In round k, each student who has no place applies to the k-th of the colleges with which she has a contract.
2. A college gives its free seats to that round's best applicants, for good.
"""

import numpy as np

from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import NOBODY, offsets, paired, positions
from quotamatch.mechanisms.base import Allocation, Request


def run(request: Request) -> Allocation:
    market, contracts = request.market, request.market.contracts
    free, colleges = request.caps.copy(), np.full(market.n, NOBODY, np.int32)
    lengths = np.diff(contracts.start)
    waiting = np.arange(market.n)
    for k in range(lengths.max(initial=0)):
        checkpoint()
        waiting = waiting[(colleges[waiting] == NOBODY) & (lengths[waiting] > k)]
        offered = contracts.start[waiting] + k
        in_line = np.argsort(paired(contracts.college[offered], contracts.order[offered]))
        college = contracts.college[offered[in_line]]
        applicants = np.bincount(college, minlength=market.m)
        accepted = positions(offsets(applicants)) < free[college]
        colleges[waiting[in_line[accepted]]] = college[accepted]
        free -= np.minimum(free, applicants)
    return Allocation(colleges)
