"""Multi-stage deferred acceptance (Fragiadakis et al., as told by Hamada et al., section 1.1).

1. Hold back, from the end of the master list, as many students as minimum seats are open.
2. Run deferred acceptance on the others, make their places final, and repeat.
3. When only those held back remain, run it on them with the open minimums as caps.
"""

import numpy as np

from quotamatch import progress
from quotamatch.engines.deferred_acceptance import Responsive, admit, responsive
from quotamatch.market.arrays import NOBODY
from quotamatch.mechanisms.base import Allocation, Request


@progress.task("Placing the stages")
def run(request: Request) -> Allocation:
    market, offers = request.market, request.offers()
    free, needed = request.caps.copy(), request.policy.presolved.floor.copy()
    heaps, colleges = responsive(offers, free).heaps, np.full(market.n, NOBODY, np.int32)
    waiting = market.master_list
    while len(waiting):
        others = len(waiting) - int(needed.sum())
        students, waiting = np.split(waiting, [others if others > 0 else len(waiting)])
        admit.sized(len(offers.cell))(offers, Responsive(heaps, free if others > 0 else needed), students, colleges)
        taken = np.bincount(colleges[students] + 1, minlength=market.m + 1)[1:]
        free -= taken
        needed = np.maximum(needed - taken, 0)
    return Allocation(request.problem.at(colleges))
