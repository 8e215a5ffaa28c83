"""FDA, ESDA and RSDA-RQ (Kojima, Tamura and Yokoo, sections 5.2 and 5.3): GDA in which colleges take turns.

Seat j of college c has the turn (j − t, row of c), and goes to the college's best applicant who has none yet. The
mechanisms differ in t: the college's target, its minimum, or zero.
"""

from typing import NamedTuple

import numpy as np

from quotamatch import progress
from quotamatch.constraints.incremental.closed_form import closed_form_of
from quotamatch.constraints.oracle import Oracle
from quotamatch.constraints.presolve import Presolved
from quotamatch.engines.gda_oracle import gda_engine
from quotamatch.kernels import helper
from quotamatch.market.arrays import Ints
from quotamatch.market.matching import Matching
from quotamatch.mechanisms import preconditions
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.mechanisms.quotas import ratio_constraints

# A turn must fit a key's 30 bits.
_FURTHEST = 1 << 29


class ByTurn(NamedTuple):
    """The order of seats in which a college's j-th comes at turn j less its `head_start`."""

    head_start: Ints

    @helper
    def seat_rank(self, cell: int, seat: int, order: int) -> int:
        return seat - self.head_start[cell]  # type: ignore[no-any-return]


def run_fda(request: Request) -> Allocation:
    target = request.market.college_table.whole_numbers("target", 0)
    return Allocation(_take_turns(request, request.oracle, 0 * request.caps if target is None else target))


def run_rsda_rq(request: Request) -> Allocation:
    return Allocation(_take_turns(request, request.oracle, 0 * request.caps))


def run_esda(request: Request) -> Allocation:
    """A ratio is first turned into one minimum and one maximum for all colleges (Yahiro et al., section 4)."""
    if not ratio_constraints.is_ratio(request.policy):
        return Allocation(_take_turns(request, request.oracle, request.policy.presolved.floor))
    ratio = ratio_constraints.ratio_of(request)
    low, high = ratio_constraints.as_quotas(ratio)
    quotas = closed_form_of(Presolved(ratio.base + low, ratio.base + high, ()), request.policy.supply)
    assert quotas is not None
    above = " above each college's base" if ratio.base.any() else ""
    details = {"quotas": f"from {low:,} to {high:,}{above}"}
    return Allocation(_take_turns(request, quotas, ratio.base + low), details=details)


def check_esda(request: Request) -> None:
    if ratio_constraints.is_ratio(request.policy):
        ratio_constraints.as_quotas(ratio_constraints.ratio_of(request))
        preconditions.complete_lists(request)
    else:
        preconditions.m_natural_convex(request)


@progress.task("Running deferred acceptance")
def _take_turns(request: Request, oracle: Oracle, head_start: Ints) -> Matching:
    offers, m = request.offers(), request.market.m
    if head_start.max(initial=0) > _FURTHEST:
        head_start = _closed_up(head_start, np.bincount(offers.cell, minlength=m))
    engine = gda_engine(offers, oracle, m, ByTurn(head_start))
    engine.admit(np.arange(request.market.n, dtype=np.int32))
    return request.problem.at(engine.placed)


def _closed_up(head_start: Ints, seats: Ints) -> Ints:
    """Head starts that fit a key: those turns at which no college has a seat are cut out, and the order is kept."""
    order = np.argsort(-head_start, kind="stable")
    before_first = -head_start[order]
    last = np.maximum.accumulate(before_first + seats[order])
    unused = np.cumsum(np.append(0, np.maximum(before_first[1:] - last[:-1], 0)))
    closed = np.empty_like(head_start)
    closed[order] = unused - before_first
    closed -= closed.min()
    return closed
