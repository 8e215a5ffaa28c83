"""Quota reduction deferred acceptance (Yahiro et al., Mechanism 2 and section 5).

1. Give every college the highest quota that the ratio could allow, and run deferred acceptance.
2. While the ratio is not met, lower the next college's quota by one, in row order, and resume.
"""

import numpy as np

from quotamatch.engines.deferred_acceptance import Offers, Responsive, propose, responsive
from quotamatch.engines.heaps import pop_weakest
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.mechanisms import preconditions
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.mechanisms.quotas import ratio_constraints


def check(request: Request) -> None:
    ratio_constraints.ratio_of(request)
    preconditions.complete_lists(request)


def run(request: Request) -> Allocation:
    ratio, offers, n = ratio_constraints.ratio_of(request), request.offers(), request.market.n
    choice, placed = responsive(offers, ratio.base + ratio.most), np.full(n, NOBODY, np.int32)
    colleges_with, (up, down) = np.zeros(2 * n + 1, np.int32), ratio.share.as_integer_ratio()
    reductions = _reduce.sized(len(offers.cell))(offers, choice, ratio.base, colleges_with, up, down, placed)
    return Allocation(
        request.problem.at(placed), details={"quotas": f"{ratio.most:,} at first, with {reductions:,} reductions"}
    )


@Kernel
def _reduce(
    offers: Offers, choice: Responsive, base: Ints, colleges_with: Ints, up: int, down: int, placed: Ints
) -> int:
    """`colleges_with[n + k]` counts the colleges that hold k students more than their base."""
    heaps, quota, n, m = choice.heaps, choice.quota, len(placed), len(base)
    for student in range(n):
        propose(offers, choice, student)
    for c in range(m):
        colleges_with[n + heaps.size[c] - base[c]] += 1
    least, greatest, reductions = -n, n, 0
    while True:
        while not colleges_with[n + least]:
            least += 1
        while not colleges_with[n + greatest]:
            greatest -= 1
        if down * least >= up * greatest:
            break
        c = reductions % m
        reductions += 1
        quota[c] -= 1
        if heaps.size[c] > quota[c]:
            gainer = propose(offers, choice, pop_weakest(heaps, c))
            lowered, raised = heaps.size[c] - base[c], heaps.size[gainer] - base[gainer]
            colleges_with[n + lowered + 1] -= 1
            colleges_with[n + lowered] += 1
            colleges_with[n + raised - 1] -= 1
            colleges_with[n + raised] += 1
            least, greatest = min(least, lowered), max(greatest, raised)
    choice.settle(placed)
    return reductions
