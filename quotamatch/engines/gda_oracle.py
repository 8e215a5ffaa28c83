"""The engine under an oracle that can only be asked about whole vectors: a closure by solver, or a user's function."""

import heapq
from dataclasses import dataclass

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import CELL_BITS, LaminarOracle, Oracle
from quotamatch.engines.deferred_acceptance import STUDENT_BITS, Offers
from quotamatch.engines.gda_laminar import WEIGHTS, LaminarGDA, Weakness, seat_key
from quotamatch.market.arrays import NOBODY, Ints


@dataclass
class OracleGDA:
    """Does what `LaminarGDA` does, by trying the cells from the weakest up."""

    offers: Offers
    oracle: Oracle
    size: int
    weakness: Weakness = WEIGHTS

    def __post_init__(self) -> None:
        self.placed = np.full(len(self.offers.next), NOBODY, np.int32)
        self.counts = np.zeros(self.size, np.int64)
        self._closed: set[int] = set()

    def admit(self, students: Ints) -> None:
        # Entries are negated, because heapq keeps the least on top.
        held: dict[int, list[int]] = {}
        start, cells, order, following = self.offers
        for s in students.tolist():
            while s != NOBODY and following[s] < start[s + 1]:
                x = following[s]
                following[s] += 1
                if int(cells[x]) not in self._closed:
                    s = self._proposed(held, int(cells[x]), int(order[x]) << 32 | s)
        for cell, entries in held.items():
            self.placed[[-entry & STUDENT_BITS for entry in entries]] = cell

    def admit_singly(self, students: Ints, witness: tuple[int, int, int] | None = None) -> int:
        """With a witness, only the first student has her turn."""
        taken = students if witness is None else students[:1]
        for turn in range(len(taken)):
            self.admit(taken[turn : turn + 1])
        return len(taken)

    def _proposed(self, held: dict[int, list[int]], cell: int, entry: int) -> int:
        """The student who is turned away, or NOBODY."""
        heapq.heappush(held.setdefault(cell, []), -entry)
        self.counts[cell] += 1
        if self.oracle.allows(self.counts):
            return NOBODY
        keys = [int(seat_key(self.weakness, c, len(heap), -heap[0] >> 32)) for c, heap in held.items() if heap]
        if len(keys) == 1 and len(held[cell]) == 1:
            self._closed.add(cell)
        for key in sorted(keys, reverse=True):
            other = key & CELL_BITS
            self.counts[other] -= 1
            if other == cell or self.oracle.allows(self.counts):
                break
            self.counts[other] += 1
        return -heapq.heappop(held[other]) & STUDENT_BITS


def engine_for(offers: Offers, oracle: Oracle, size: int, weakness: Weakness = WEIGHTS) -> LaminarGDA | OracleGDA:
    if isinstance(oracle, LaminarOracle):
        return LaminarGDA(offers, oracle, weakness)
    return OracleGDA(offers, oracle, size, weakness)
