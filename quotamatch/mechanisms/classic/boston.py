"""The Boston mechanism, or immediate acceptance.

1. In round k, each student who has no place applies to the k-th of the colleges with which she has a contract.
2. A college gives its free seats to that round's best applicants, for good.

Students whose lists were filled have their rounds after all the others.
"""

import numpy as np

from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import NOBODY, Ints, offsets, paired, positions
from quotamatch.market.contracts import Contracts
from quotamatch.mechanisms.base import Allocation, Request


def run(request: Request) -> Allocation:
    market = request.market
    free, colleges = request.caps.copy(), np.full(market.n, NOBODY, np.int32)
    for students in (~market.filled, market.filled):
        _rounds(request.contracts, np.flatnonzero(students), free, colleges)
    return Allocation(request.problem.at(colleges))


def _rounds(contracts: Contracts, waiting: Ints, free: Ints, colleges: Ints) -> None:
    lengths = np.diff(contracts.start)
    for k in range(lengths[waiting].max(initial=0)):
        checkpoint()
        waiting = waiting[(colleges[waiting] == NOBODY) & (lengths[waiting] > k)]
        offered = contracts.start[waiting] + k
        in_line = np.argsort(paired(contracts.college[offered], contracts.order[offered]))
        college = contracts.college[offered[in_line]]
        applicants = np.bincount(college, minlength=len(free))
        accepted = positions(offsets(applicants)) < free[college]
        colleges[waiting[in_line[accepted]]] = college[accepted]
        free -= np.minimum(free, applicants)
