"""The engine under rules with counters. A proposal that breaks a rule evicts the weakest contract that makes room.

Each node of the forest knows the weakest contract below it, so nested caps cost logarithmic time per proposal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import (
    CELL_BITS,
    FREE,
    NO_KEY,
    Forest,
    LaminarOracle,
    change,
    has_room,
    rival,
    weakest_child,
)
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.engines.deferred_acceptance import Heaps, Offers, heaps_for, pop_weakest, push, replace_weakest, settle
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints

BY_WEIGHT, BY_TURN, BY_LEVEL = range(3)
_LEVEL_BITS = 28


class Weakness(NamedTuple):
    """What makes a cell's last seat weak: its contract's weight; its turn, which is its number less `low`; or whether
    its number is past `low` and past `high`, and then its weight.
    """

    mode: int
    low: Ints
    high: Ints


WEIGHTS = Weakness(BY_WEIGHT, np.zeros(1, np.int64), np.zeros(1, np.int64))


@dataclass
class LaminarGDA:
    """Admits students in groups. A group's places are final once it is done; `placed` holds each student's cell."""

    offers: Offers
    laminar: LaminarOracle
    weakness: Weakness = WEIGHTS

    def __post_init__(self) -> None:
        size = self.laminar.size
        self.placed = np.full(len(self.offers.next), NOBODY, np.int32)
        self._forest, self._circuit = self.laminar.at(np.zeros(size, np.int64))
        self._heaps = heaps_for(self.offers, self.laminar.reach[:size])
        self.counts = self._forest.load[:size]

    def admit(self, students: Ints) -> None:
        weakest = np.full(len(self._forest.load), NO_KEY, np.int64)
        _admit.sized(len(self.offers.cell))(
            self.offers, self._heaps, self._forest, self._circuit, self.weakness, weakest, students, self.placed
        )

    def admit_singly(self, students: Ints, witness: tuple[int, int, int] | None = None) -> int:
        """Each student takes her best cell with room. Stops once a witness (i, j, k) with x = 0 no longer holds.

        Returns how many students had their turn.
        """
        i, j, k = witness or (NOBODY, NOBODY, NOBODY)
        closed = np.zeros(self.laminar.size, bool)
        return _admit_singly.sized(len(self.offers.cell))(
            self.offers, self._forest, self._circuit, closed, students, self.placed, i, j, k
        )


@helper
def seat_key(weakness: Weakness, cell: int, seat: int, order: int) -> int:
    """The key of a cell that holds `seat` contracts, the weakest of which has this order."""
    if weakness.mode == BY_WEIGHT:
        return order << 32 | cell
    if weakness.mode == BY_TURN:
        return (seat - weakness.low[cell]) << 32 | cell  # type: ignore[no-any-return]
    level = 2 if seat > weakness.high[cell] else 1 if seat > weakness.low[cell] else 0
    return ((level << _LEVEL_BITS) + order) << 32 | cell


@Kernel
def _admit(
    offers: Offers,
    heaps: Heaps,
    forest: Forest,
    circuit: Circuit,
    weakness: Weakness,
    weakest: Ints,
    students: Ints,
    placed: Ints,
) -> None:
    start, cells, order, following = offers
    for student in students:
        s = student + 0
        while following[s] < start[s + 1]:
            x = following[s]
            following[s] = x + 1
            cell, entry = cells[x] + 0, order[x] << 32 | s
            other = rival(forest, circuit, weakest, cell)
            size = heaps.size[cell]
            top = max(entry, heaps.entry[heaps.start[cell]]) if size else entry
            if other <= seat_key(weakness, cell, size + 1, top >> 32):
                if top != entry:
                    s = replace_weakest(heaps, cell, entry)
                    _replay(heaps, forest, weakness, weakest, cell, False)
                continue
            push(heaps, cell, entry)
            change(forest, circuit, cell, 1)
            if other != FREE:
                s = pop_weakest(heaps, other & CELL_BITS)
                change(forest, circuit, other & CELL_BITS, -1)
                _replay(heaps, forest, weakness, weakest, other & CELL_BITS, True)
            _replay(heaps, forest, weakness, weakest, cell, True)
            if other == FREE:
                break
    for cell in range(len(heaps.size)):
        settle(heaps, cell, placed)


@helper
def _replay(heaps: Heaps, forest: Forest, weakness: Weakness, weakest: Ints, cell: int, recounted: bool) -> None:
    """Bring the keys on a cell's path up to date, as far as they change."""
    size = heaps.size[cell]
    key = seat_key(weakness, cell, size, heaps.entry[heaps.start[cell]] >> 32) if size else NO_KEY
    node, before = cell, weakest[cell]
    weakest[node] = key
    while forest.parent[node] != NOBODY:
        # At its floor, a node's contracts have just begun or ceased to free anything above it.
        at_floor = recounted and forest.floor[node] > 0
        frees = forest.load[node] > forest.floor[node]
        node = forest.parent[node] + 0
        above = weakest[node]
        if frees and key > above:
            weakest[node] = key
        elif above == before or at_floor:
            weakest[node] = weakest_child(forest, weakest, node)
        key, before = weakest[node], above
        if key == before and not recounted:
            return


@Kernel
def _admit_singly(
    offers: Offers, forest: Forest, circuit: Circuit, closed: Ints, students: Ints, placed: Ints, i: int, j: int, k: int
) -> int:
    for turn in range(len(students)):
        s = students[turn]
        for x in range(offers.start[s], offers.start[s + 1]):
            cell = offers.cell[x]
            if not closed[cell]:
                if has_room(forest, circuit, cell):
                    change(forest, circuit, cell, 1)
                    placed[s] = cell
                    break
                closed[cell] = True
        # Counts only grow, so the two vectors that were not allowed stay so.
        if (
            i != NOBODY
            and placed[s] != NOBODY
            and not (has_room(forest, circuit, i) and _both_fit(forest, circuit, j, k))
        ):
            return turn + 1
    return len(students)


@helper
def _both_fit(forest: Forest, circuit: Circuit, first: int, second: int) -> bool:
    if not has_room(forest, circuit, first):
        return False
    change(forest, circuit, first, 1)
    fits = has_room(forest, circuit, second)
    change(forest, circuit, first, -1)
    return fits
