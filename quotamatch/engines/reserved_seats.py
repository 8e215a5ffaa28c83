"""The choice of a college with guarantees and set-asides, kept up to date one proposal at a time.

Those who fill a part's guarantees are the best basis of a transversal matroid. A newcomer joins it along an augmenting
path, or in place of the weakest in her circuit; the search runs over the guarantees, not over their holders. Whoever is
left over competes for the rest of the part. Whom the open seats give up goes on to her set-aside, and whom that gives
up to the seats that set-asides released.
"""

from typing import NamedTuple

import numpy as np

from quotamatch.constraints.incremental.compiled_rules import Forest, change
from quotamatch.constraints.incremental.laminar_oracle import CELL_BITS, FREE, NO_KEY, LaminarOracle, rival
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.constraints.seats.reservations import OPEN, ReservedSeats
from quotamatch.engines.deferred_acceptance import Offers
from quotamatch.engines.gda_laminar import replay
from quotamatch.engines.heaps import STUDENT_BITS, Heaps, pop_weakest, push, record, take_out
from quotamatch.kernels import helper
from quotamatch.market.arrays import NOBODY, Ints, offsets

# Added to the order of a contract that fills no guaranteed seat, so that a shared cap gives it up first.
_UNGUARANTEED = 1 << 28
_UNSEEN = -2
_ASIDE = -2


class _Law(NamedTuple):
    """ReservedSeats in arrays. A guarantee's `part` is OPEN or a set-aside's index, and a set-aside's is _ASIDE.

    Kind k is eligible for `eligible[kind_start[k]:kind_start[k + 1]]`. College c's row of kinds begins at `row[c]`.
    """

    start: Ints
    seats: Ints
    part: Ints
    else_open: Ints
    row: Ints
    student_type: Ints
    kind: Ints
    kind_start: Ints
    eligible: Ints


class _Paths(NamedTuple):
    """`movable[first[g] + k]` counts guarantee g's holders who are eligible for its college's reservation k too."""

    first: Ints
    movable: Ints
    came_from: Ints
    queue: Ints


class TwoStep(NamedTuple):
    """Each reservation has a heap: a guarantee for its holders, a set-aside for those who fill none of its guarantees.

    Then come a heap for the rest of each college's open seats, and one for the seats that its set-asides `released`.
    The forest counts the open seats, and `weakest` holds the key that each of its nodes would give up first.
    """

    law: _Law
    paths: _Paths
    heaps: Heaps
    filled: Ints
    released: Ints
    forest: Forest
    circuit: Circuit
    weakest: Ints

    @helper
    def offer(self, cell: int, entry: int) -> int:
        law, heaps, forest, circuit, weakest = self.law, self.heaps, self.forest, self.circuit, self.weakest
        other, rest = rival(forest, circuit, weakest, cell), len(law.seats) + cell
        left_over = _guarantee(law, self.paths, heaps, cell, OPEN, entry)
        if left_over == NO_KEY or other >= _key(left_over, _UNGUARANTEED, cell):
            if left_over != NO_KEY:
                push(heaps, rest, left_over)
            key = _weakest_key(law, heaps, cell)
            loser = cell if key >= other else NOBODY if other == FREE else other & CELL_BITS
            left_over = NO_KEY if loser == NOBODY else _give_up(law, self.paths, heaps, loser)
            if loser != cell:
                change(forest, circuit, cell, 1)
            if loser != NOBODY and loser != cell:
                change(forest, circuit, loser, -1)
                replay(forest, weakest, loser, _weakest_key(law, heaps, loser), True)
            replay(forest, weakest, cell, _weakest_key(law, heaps, cell), loser != cell)
        elif weakest[cell] != NO_KEY and weakest[cell] >> 32 < _UNGUARANTEED and left_over != entry:
            replay(forest, weakest, cell, _weakest_key(law, heaps, cell), False)
        return NOBODY if left_over == NO_KEY else _set_aside(self, cell, left_over)

    @helper
    def settle(self, placed: Ints) -> None:
        law, heaps, m = self.law, self.heaps, len(self.released)
        for college in range(m):
            for heap in range(law.start[college], law.start[college + 1]):
                record(heaps, heap, college, placed)
            record(heaps, len(law.seats) + college, college, placed)
            record(heaps, len(law.seats) + m + college, college, placed)


def two_step(offers: Offers, reserved: ReservedSeats, open_seats: LaminarOracle) -> TwoStep:
    """`open_seats` holds nested caps on the colleges' open seats. With a cap on several, nothing may be set aside."""
    every, start, m = reserved.reservations, reserved.start, len(reserved.seats)
    college = np.repeat(np.arange(m), np.diff(start))
    seats = np.array([each.seats for each in every], np.int64)
    within = np.array([_ASIDE if each.is_set_aside else each.within for each in every], np.int64)
    else_open = np.array([each.else_open for each in every], np.int64)
    law = _Law(
        start,
        seats,
        np.where(within < 0, within, start[college] + within),
        else_open,
        reserved.profile.astype(np.int64) * len(reserved.types),
        reserved.types.of_student,
        reserved.kind.ravel(),
        offsets(list(map(len, reserved.eligible))),
        np.array([number for each in reserved.eligible for number in each], np.int32),
    )
    first, count = offsets(np.diff(start)[college]), len(every)
    paths = _Paths(first, np.zeros(first[-1], np.int32), np.full(count, _UNSEEN, np.int32), np.empty(count, np.int32))
    released = np.diff(np.append(0, np.cumsum(seats * else_open))[start])
    applicants = np.bincount(offers.cell, minlength=m)[np.concatenate([college, np.arange(m), np.arange(m)])]
    space = offsets(np.minimum(np.concatenate([seats, open_seats.family.reach[:m], released]) + 1, applicants))
    heaps = Heaps(space, np.zeros(count + 2 * m, np.int32), np.empty(space[-1], np.int64))
    forest, circuit = open_seats.at(np.zeros(m, np.int64))
    weakest = np.full(len(forest.load), NO_KEY, np.int64)
    return TwoStep(law, paths, heaps, np.zeros(count, np.int64), released, forest, circuit, weakest)


@helper
def _set_aside(choice: TwoStep, college: int, entry: int) -> int:
    """Steps 2 and 3, for one whom the open seats gave up. Returns who is rejected, or NOBODY."""
    law, heaps, kind = choice.law, choice.heaps, _kind(choice.law, college, entry)
    for e in range(law.kind_start[kind], law.kind_start[kind + 1]):
        part = law.start[college] + law.eligible[e]
        if law.part[part] == _ASIDE:
            entry = _guarantee(law, choice.paths, heaps, college, part, entry)
            if entry != NO_KEY:
                push(heaps, part, entry)
            if choice.filled[part] == law.seats[part]:
                entry = _pop(heaps, part)
            else:
                entry = NO_KEY
                choice.filled[part] += 1
                choice.released[college] -= law.else_open[part]
            break
    last = len(law.seats) + len(choice.released) + college
    if entry != NO_KEY:
        if choice.released[college] == 0:
            return entry & STUDENT_BITS
        push(heaps, last, entry)
    return pop_weakest(heaps, last) if heaps.size[last] > choice.released[college] else NOBODY


@helper
def _guarantee(law: _Law, paths: _Paths, heaps: Heaps, college: int, part: int, entry: int) -> int:
    """Offer a contract to a part's guarantees. Returns the entry that is then left over, or NO_KEY."""
    base, kind, queue, came_from = law.start[college] + 0, _kind(law, college, entry), paths.queue, paths.came_from
    head, tail = 0, 0
    for e in range(law.kind_start[kind], law.kind_start[kind + 1]):
        if law.part[base + law.eligible[e]] == part:
            queue[tail], came_from[base + law.eligible[e]] = base + law.eligible[e], NOBODY
            tail += 1
    end, left_over = NOBODY, entry
    while head < tail:
        g = queue[head] + 0
        head += 1
        if heaps.size[g] < law.seats[g]:
            end, left_over = g, NO_KEY
            break
        if heaps.entry[heaps.start[g]] > left_over:
            end, left_over = g, heaps.entry[heaps.start[g]]
        for other in range(base, law.start[college + 1]):
            if paths.movable[paths.first[g] + other - base] and came_from[other] == _UNSEEN and law.part[other] == part:
                queue[tail], came_from[other] = other, g
                tail += 1
    if end != NOBODY:
        if left_over != NO_KEY:
            _count(law, paths, college, end, _pop(heaps, end), -1)
        while end != NOBODY:
            before, mover = came_from[end] + 0, entry
            if before != NOBODY:
                mover = take_out(heaps, before, _place_of_mover(law, heaps, college, before, end - base))
                _count(law, paths, college, before, mover, -1)
            push(heaps, end, mover)
            _count(law, paths, college, end, mover, 1)
            end = before
    for seen in range(tail):
        came_from[queue[seen]] = _UNSEEN
    return left_over


@helper
def _place_of_mover(law: _Law, heaps: Heaps, college: int, guarantee: int, number: int) -> int:
    """Where in a guarantee's heap there is a holder who is eligible for the college's reservation of that number."""
    for place in range(heaps.size[guarantee]):
        kind = _kind(law, college, heaps.entry[heaps.start[guarantee] + place])
        for e in range(law.kind_start[kind], law.kind_start[kind + 1]):
            if law.eligible[e] == number:
                return place
    return NOBODY


@helper
def _count(law: _Law, paths: _Paths, college: int, guarantee: int, entry: int, step: int) -> None:
    kind = _kind(law, college, entry)
    for e in range(law.kind_start[kind], law.kind_start[kind + 1]):
        paths.movable[paths.first[guarantee] + law.eligible[e]] += step


@helper
def _weakest_heap(law: _Law, heaps: Heaps, college: int) -> int:
    """The heap from which a college's open seats give up a contract first; NOBODY if they are empty."""
    if heaps.size[len(law.seats) + college]:
        return len(law.seats) + college
    found, weakest = NOBODY, NO_KEY
    for g in range(law.start[college], law.start[college + 1]):
        if law.part[g] == OPEN and heaps.size[g] and heaps.entry[heaps.start[g]] > weakest:
            found, weakest = g, heaps.entry[heaps.start[g]]
    return found


@helper
def _weakest_key(law: _Law, heaps: Heaps, college: int) -> int:
    heap = _weakest_heap(law, heaps, college)
    if heap == NOBODY:
        return NO_KEY
    return _key(heaps.entry[heaps.start[heap]], _UNGUARANTEED if heap >= len(law.seats) else 0, college)


@helper
def _give_up(law: _Law, paths: _Paths, heaps: Heaps, college: int) -> int:
    heap = _weakest_heap(law, heaps, college)
    entry = _pop(heaps, heap)
    if heap < len(law.seats):
        _count(law, paths, college, heap, entry, -1)
    return entry


@helper
def _key(entry: int, tier: int, college: int) -> int:
    return (entry >> 32) + tier << 32 | college


@helper
def _kind(law: _Law, college: int, entry: int) -> int:
    return law.kind[law.row[college] + law.student_type[entry & STUDENT_BITS]] + 0  # type: ignore[no-any-return]


@helper
def _pop(heaps: Heaps, heap: int) -> int:
    return take_out(heaps, heap, 0)
