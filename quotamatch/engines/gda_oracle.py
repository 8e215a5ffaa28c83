"""Generalized deferred acceptance under any oracle, by asking it about whole vectors of counts."""

import heapq

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import CELL_BITS, as_laminar
from quotamatch.constraints.oracle import Oracle
from quotamatch.deadline import checkpoint
from quotamatch.engines.deferred_acceptance import Offers, propose
from quotamatch.engines.gda_laminar import ByWeight, LaminarGDA, SeatOrder
from quotamatch.engines.heaps import STUDENT_BITS
from quotamatch.kernels import as_python
from quotamatch.market.arrays import NOBODY, Ints


class OracleGDA:
    """Does what `LaminarGDA` does, and is its own choice function: it tries the cells from the weakest up."""

    def __init__(self, offers: Offers, oracle: Oracle, size: int, seats: SeatOrder) -> None:
        self._offers, self._oracle, self._seats = as_python(offers), oracle, seats
        self.placed, self.counts = np.full(len(offers.next), NOBODY, np.int32), np.zeros(size, np.int64)
        # Entries are negated, because heapq keeps the least on top.
        self._held: dict[int, list[int]] = {}
        self._closed: set[int] = set()

    def admit(self, students: Ints) -> None:
        for student in students.tolist():
            propose(self._offers, self, student)
        self.settle(self.placed)

    def admit_singly(self, students: Ints, witness: tuple[int, int, int] | None = None) -> int:
        """With a witness, only the first student has her turn."""
        taken = students if witness is None else students[:1]
        for turn in range(len(taken)):
            self.admit(taken[turn : turn + 1])
        return len(taken)

    def offer(self, cell: int, entry: int) -> int:
        if cell in self._closed:
            return entry & STUDENT_BITS
        checkpoint()
        held, rank = self._held, self._seats.seat_rank
        heapq.heappush(held.setdefault(cell, []), -entry)
        self.counts[cell] += 1
        if self._oracle.allows(self.counts):
            return NOBODY
        keys = [int(rank(c, len(heap), -heap[0] >> 32)) << 32 | c for c, heap in held.items() if heap]
        if len(keys) == 1 and len(held[cell]) == 1:  # The final places alone leave no room here.
            self._closed.add(cell)
        for key in sorted(keys, reverse=True):
            other = key & CELL_BITS
            self.counts[other] -= 1
            if other == cell or self._oracle.allows(self.counts):
                break
            self.counts[other] += 1
        return -heapq.heappop(held[other]) & STUDENT_BITS

    def settle(self, placed: Ints) -> None:
        for cell, entries in self._held.items():
            for entry in entries:
                placed[-entry & STUDENT_BITS] = cell
        self._held.clear()


Engine = LaminarGDA | OracleGDA


def gda_engine(offers: Offers, oracle: Oracle, size: int, seats: SeatOrder | None = None) -> Engine:
    """The fastest engine that the oracle on `size` cells permits. By default, contracts are taken by weight."""
    seats, laminar = seats or ByWeight(), as_laminar(oracle)
    return OracleGDA(offers, oracle, size, seats) if laminar is None else LaminarGDA(offers, laminar, seats)
