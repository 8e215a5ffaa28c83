"""Generalized deferred acceptance under an oracle in closed form.

A proposal that breaks a rule evicts the weakest contract whose removal makes room. Each node of the laminar family
knows the weakest contract below it, as in a tournament, so nested caps cost logarithmic time per proposal.
"""

from typing import NamedTuple, Protocol

import numpy as np

from quotamatch.constraints.incremental.compiled_rules import Forest, change, has_room
from quotamatch.constraints.incremental.laminar_oracle import (
    CELL_BITS,
    FREE,
    NO_KEY,
    LaminarOracle,
    rival,
    weakest_child,
)
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.engines.deferred_acceptance import Offers, admit
from quotamatch.engines.gda_nested_caps import admit_under_caps
from quotamatch.engines.heaps import STUDENT_BITS, Heaps, pop_weakest, push, replace_weakest, settle_all
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints


class SeatOrder(Protocol):
    """The order in which the colleges together take contracts, each if the rules still allow it.

    It is a named tuple of arrays, with its method marked `@helper`.
    """

    def seat_rank(self, cell: int, seat: int, order: int) -> int:
        """The rank, within ±2^30 and lowest first, of a cell's `seat`-th best contract, which has this order."""


class ByWeight(NamedTuple):
    """Heaviest contract first."""

    unused: int = 0  # Numba cannot call a method of an empty tuple.

    @helper
    def seat_rank(self, cell: int, seat: int, order: int) -> int:
        return order


class _Greedy(NamedTuple):
    """The choice function. `weakest` holds, for each node, the key of the contract that it would give up first."""

    heaps: Heaps
    forest: Forest
    circuit: Circuit
    seats: SeatOrder
    weakest: Ints

    @helper
    def offer(self, cell: int, entry: int) -> int:
        heaps, forest, circuit, seats, weakest = self
        other, size = rival(forest, circuit, weakest, cell), heaps.size[cell] + 0
        top = max(entry, heaps.entry[heaps.start[cell]]) if size else entry
        if other <= seats.seat_rank(cell, size + 1, top >> 32) << 32 | cell:
            if top != entry:
                replace_weakest(heaps, cell, entry)
                _replay(self, cell, False)
            return top & STUDENT_BITS
        push(heaps, cell, entry)
        change(forest, circuit, cell, 1)
        rejected = NOBODY
        if other != FREE:
            rejected = pop_weakest(heaps, other & CELL_BITS)
            change(forest, circuit, other & CELL_BITS, -1)
            _replay(self, other & CELL_BITS, True)
        _replay(self, cell, True)
        return rejected

    @helper
    def settle(self, placed: Ints) -> None:
        settle_all(self.heaps, placed)


class LaminarGDA:
    """Admits students in stages, each final once it is done. `placed` holds each student's cell."""

    def __init__(self, offers: Offers, oracle: LaminarOracle, seats: SeatOrder) -> None:
        n, size = len(offers.next), oracle.family.size
        self._offers, self._seats = offers, seats
        self._has_caps_only = isinstance(seats, ByWeight) and not oracle.formulas and not oracle.family.floor.any()
        self._forest, self._circuit = oracle.at(np.zeros(size, np.int64))
        self._heaps = Heaps.empty(oracle.family.reach[:size], n, offers.cell)
        self.placed, self.counts = np.full(n, NOBODY, np.int32), self._forest.load[:size]

    def admit(self, students: Ints) -> None:
        if self._has_caps_only:
            admit_under_caps(self._offers, self._heaps, self._forest, students, self.placed)
            return
        weakest = np.full(len(self._forest.load), NO_KEY, np.int64)
        choice = _Greedy(self._heaps, self._forest, self._circuit, self._seats, weakest)
        admit.sized(len(self._offers.cell))(self._offers, choice, students, self.placed)

    def admit_singly(self, students: Ints, witness: tuple[int, int, int] | None = None) -> int:
        """Stages of one: each student in turn takes her best cell with room. Returns how many had their turn.

        It stops once `witness`, the cells (i, j, k) that limit a stage to one student, no longer does so.
        """
        i, j, k = witness or (NOBODY, NOBODY, NOBODY)
        closed = np.zeros(len(self.counts), bool)
        return _admit_singly.sized(len(self._offers.cell))(
            self._offers, self._forest, self._circuit, closed, students, self.placed, i, j, k
        )


@helper
def _replay(choice: _Greedy, cell: int, recounted: bool) -> None:
    heaps, forest, _, seats, weakest = choice
    size = heaps.size[cell] + 0
    key = seats.seat_rank(cell, size, heaps.entry[heaps.start[cell]] >> 32) << 32 | cell if size else NO_KEY
    replay(forest, weakest, cell, key, recounted)


@helper
def replay(forest: Forest, weakest: Ints, cell: int, key: int, recounted: bool) -> None:
    """Give a cell a new key, and bring the keys on its path up to date, as far as they change."""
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
