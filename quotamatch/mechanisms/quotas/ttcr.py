"""Top trading cycles among representatives, without and with supplementary seats (Hamada et al., Mechanisms 1 and 2).

1. A college's representative is the first on the master list of its own students who have not yet traded. She points to
   her best college that has a representative.
2. With supplementary seats, a college with no such student but a free seat sends a dummy. It points to the first
   representative whose college is above its minimum; while there is none, no dummy is sent.
3. Each representative on a cycle takes a seat where she points.

A cycle stays one until it is cleared, so the pointers are followed from one college and never rebuilt.
"""

from typing import NamedTuple

import numpy as np

from quotamatch.engines.deferred_acceptance import Offers
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints, offsets, tally
from quotamatch.mechanisms.base import Allocation, Request


class _Colleges(NamedTuple):
    """`own[first[c]:end[c]]` are college c's students who have not yet traded."""

    own: Ints
    first: Ints
    end: Ints
    size: Ints
    floor: Ints
    cap: Ints


def run(request: Request) -> Allocation:
    return _traded(request, None)


def run_with_seats(request: Request) -> Allocation:
    return _traded(request, request.policy.presolved.floor)


def _traded(request: Request, floor: Ints | None) -> Allocation:
    market, endowment = request.market, request.market.endowment
    assert endowment is not None
    count = tally(endowment, market.m)
    start = offsets(count)
    own = market.master_list[np.argsort(endowment[market.master_list], kind="stable")]
    colleges = _Colleges(
        own, start[:-1].copy(), start[1:], count, count.copy() if floor is None else floor, request.caps
    )
    placed, path, on_path = np.full(market.n, NOBODY, np.int32), np.empty(market.m, np.int32), np.zeros(market.m, bool)
    _trade.sized(len(market.contracts))(
        request.offers(), colleges, market.master_list, endowment, path, on_path, placed
    )
    return Allocation(request.problem.at(placed))


@Kernel
def _trade(
    offers: Offers, colleges: _Colleges, master_list: Ints, endowment: Ints, path: Ints, on_path: Ints, placed: Ints
) -> None:
    own, first, end, count, floor, _ = colleges
    spare = 0  # The place on the master list of the student to whom dummies point.
    for origin in range(len(path)):
        depth = 0
        while depth or first[origin] < end[origin]:
            if not depth:
                path[0], on_path[origin], depth = origin, True, 1
            while spare < len(master_list):
                s = master_list[spare]
                if placed[s] == NOBODY and count[endowment[s]] > floor[endowment[s]]:
                    break
                spare += 1
            dummies, c = spare < len(master_list), path[depth - 1]
            if not _is_represented(colleges, c, dummies):
                on_path[c] = False
                depth -= 1
                continue
            if first[c] < end[c]:
                s = own[first[c]]
                while not _is_represented(colleges, offers.cell[offers.next[s]], dummies):
                    offers.next[s] += 1
                target = offers.cell[offers.next[s]]
            else:
                target = endowment[master_list[spare]]
            if not on_path[target]:
                path[depth], on_path[target] = target, True
                depth += 1
                continue
            pointed_to = target
            while on_path[target]:
                depth -= 1
                c = path[depth]
                on_path[c] = False
                if first[c] < end[c]:
                    placed[own[first[c]]] = pointed_to
                    first[c] += 1
                    count[c] -= 1
                    count[pointed_to] += 1
                pointed_to = c


@helper
def _is_represented(colleges: _Colleges, c: int, dummies: bool) -> bool:
    return bool(colleges.first[c] < colleges.end[c] or (dummies and colleges.size[c] < colleges.cap[c]))
