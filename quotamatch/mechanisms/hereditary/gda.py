"""Generalized deferred acceptance (Kimura et al., section 3.1; the PLDA of Kojima, Tamura and Yokoo).

1. A student who is not held offers her best contract that has not been rejected.
2. The colleges together take the offers from the heaviest down, each if the rules still allow it, and reject the rest.

Endowments weigh most, which under minimum quotas makes this the PLDA-MQ of Hamada et al.
"""

import numpy as np

from quotamatch import progress
from quotamatch.engines.gda_oracle import gda_engine
from quotamatch.mechanisms.base import Allocation, Request


@progress.task("Running deferred acceptance")
def run(request: Request) -> Allocation:
    engine = gda_engine(request.offers(), request.oracle, len(request.caps))
    engine.admit(np.arange(request.market.n, dtype=np.int32))
    return Allocation(request.problem.in_cells(engine.placed))
