"""Top trading cycles among students. Each points to whoever can give her a seat at her best college that has one.

A cycle stays one until it is cleared, so the pointers are followed from one student and never rebuilt.
"""

from typing import NamedTuple

import numpy as np

from quotamatch.engines.deferred_acceptance import Offers
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints

_WAITING, _ON_PATH, _DONE = range(3)


class Givers(NamedTuple):
    """To whom a student s points for a seat at college c, while c has `seats` left: the first not yet done of
    - her chosen partners `partner[partner_start[s]:partner_start[s + 1]]` whose `own` seat is at c;
    - s herself, if her own seat is at c;
    - the queues `asks[4 * c + 2 * group[s]]` and the next in `asks`, where queue q is `queued[first[q]:end[q]]`.
    """

    seats: Ints
    own: Ints
    group: Ints
    asks: Ints
    queued: Ints
    first: Ints
    end: Ints
    partner_start: Ints
    partner: Ints


def trade(offers: Offers, givers: Givers, students: Ints) -> Ints:
    """Each student's college after all cycles are cleared."""
    n = len(offers.next)
    placed, state, path = np.full(n, NOBODY, np.int32), np.zeros(n, np.int8), np.empty(n, np.int32)
    _follow.sized(len(offers.cell))(offers, givers, students, state, path, placed)
    return placed


@Kernel
def _follow(offers: Offers, givers: Givers, students: Ints, state: Ints, path: Ints, placed: Ints) -> None:
    for origin in students:
        depth = 0
        if state[origin] == _WAITING:
            path[0], state[origin], depth = origin, _ON_PATH, 1
        while depth:
            s, giver = path[depth - 1], NOBODY
            while offers.next[s] < offers.start[s + 1]:
                giver = _giver(givers, state, s, offers.cell[offers.next[s]])
                if giver != NOBODY:
                    break
                offers.next[s] += 1
            if giver == NOBODY:
                state[s] = _DONE
                depth -= 1
            elif state[giver] == _WAITING:
                path[depth], state[giver] = giver, _ON_PATH
                depth += 1
            else:
                while state[giver] == _ON_PATH:
                    depth -= 1
                    s = path[depth]
                    state[s], placed[s] = _DONE, offers.cell[offers.next[s]]
                    givers.seats[placed[s]] -= 1


@helper
def _giver(givers: Givers, state: Ints, s: int, c: int) -> int:
    if not givers.seats[c]:
        return NOBODY
    for other in givers.partner[givers.partner_start[s] : givers.partner_start[s + 1]]:
        if givers.own[other] == c and state[other] != _DONE:
            return other  # type: ignore[no-any-return]
    if givers.own[s] == c:
        return s
    for choice in range(2):
        queue = givers.asks[4 * c + 2 * givers.group[s] + choice]
        while givers.first[queue] < givers.end[queue]:
            if state[givers.queued[givers.first[queue]]] != _DONE:
                return givers.queued[givers.first[queue]]  # type: ignore[no-any-return]
            givers.first[queue] += 1
    return NOBODY
