"""Student-proposing deferred acceptance (Gale and Shapley).

1. A student who is not held applies to the best college that has not yet rejected her.
2. The college holds its best applicants, up to its capacity, and rejects the rest.
"""

from quotamatch.engines.deferred_acceptance import under_quotas
from quotamatch.mechanisms.base import Allocation, Request


def run(request: Request) -> Allocation:
    return Allocation(request.problem.at(under_quotas(request.contracts, request.caps)))
