"""Deferred acceptance with soft bounds (Kojima, Tamura and Yokoo, section 5.4).

A college gives its seats first to each group up to its floor, then to each up to its ceiling, then to anyone; within
each of the three, by its priorities.
"""

from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import Linear
from quotamatch.constraints.incremental.closed_form import closed_form_of
from quotamatch.constraints.presolve import Presolved
from quotamatch.constraints.seats.soft_bounds import SoftBounds
from quotamatch.engines.deferred_acceptance import offers_of
from quotamatch.engines.gda_laminar import LaminarGDA
from quotamatch.errors import MechanismError, some
from quotamatch.kernels import helper
from quotamatch.market.arrays import NOBODY, Ints, of_each, offsets
from quotamatch.mechanisms.base import Allocation, Request


class _ByTier(NamedTuple):
    """The order of seats: those within a group's floor, those within its ceiling, then the rest; each by weight."""

    floor: Ints
    ceiling: Ints

    @helper
    def seat_rank(self, cell: int, seat: int, order: int) -> int:
        tier = 2 if seat > self.ceiling[cell] else 1 if seat > self.floor[cell] else 0
        return (tier << 28) + order


def check(request: Request) -> None:
    soft, market = request.policy.the(SoftBounds), request.market
    floors = np.zeros(market.m, np.int64)
    np.add.at(floors, soft.college, soft.floor)
    if len(over := np.flatnonzero(floors > request.caps)):
        figures = some([f"{market.colleges[c]} ({floors[c]:,} for {request.caps[c]:,} seats)" for c in over.tolist()])
        raise MechanismError(f"the soft floors add up to more than the capacity at {figures}. Lower those floors.")


def run(request: Request) -> Allocation:
    soft, market, contracts = request.policy.the(SoftBounds), request.market, request.contracts
    start = offsets(np.bincount(soft.college, minlength=market.m)).tolist()
    groups = [tuple(range(start[c], start[c + 1])) for c in range(market.m)]
    caps = [("", Linear(each, (1,) * len(each), cap)) for each, cap in zip(groups, request.caps.tolist(), strict=True)]
    seats = Presolved(np.zeros_like(soft.floor), request.caps[soft.college], tuple(caps))
    laminar = closed_form_of(seats, request.policy.supply)
    assert laminar is not None
    offers = offers_of(contracts, soft.of(contracts.student, contracts.college))
    engine = LaminarGDA(offers, laminar, _ByTier(soft.floor, soft.ceiling))
    engine.admit(np.arange(market.n, dtype=np.int32))
    return Allocation(request.problem.at(of_each(engine.placed, soft.college, NOBODY)))
