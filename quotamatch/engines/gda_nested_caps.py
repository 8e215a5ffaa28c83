"""Generalized deferred acceptance by weight, where the rules are nested caps and nothing else.

A cap that binds makes several times the proposals of plain deferred acceptance, and their order is free. So they are
made in rounds, college by college, which keeps a region's heaps in the cache.
"""

from typing import NamedTuple

import numpy as np

from quotamatch.constraints.incremental.compiled_rules import Forest
from quotamatch.constraints.incremental.laminar_oracle import CELL_BITS, FREE, NO_KEY
from quotamatch.engines.deferred_acceptance import Offers, propose
from quotamatch.engines.heaps import STUDENT_BITS, Heaps, pop_weakest, push, replace_weakest, settle_all
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints, inverse

# A round sorts its proposals into this many bins of neighbouring cells. With fewer students left, there is no round.
_BINS = 256
_BATCH = 128


class _UnderCaps(NamedTuple):
    """The choice function. `weakest` holds the key of each node's weakest contract.

    A full node stays full for as long as it keeps its weakest. So a cell will reject every key above its `limit`.
    """

    heaps: Heaps
    forest: Forest
    weakest: Ints
    limit: Ints

    @helper
    def offer(self, cell: int, entry: int) -> int:
        heaps, forest, weakest, limit = self
        load, parent, key, full = forest.load, forest.parent, entry >> 32 << 32 | cell, cell + 0
        while full != NOBODY and load[full] < forest.cap[full]:
            full = parent[full] + 0
        if full != NOBODY:
            limit[cell] = weakest[full]
            if key > limit[cell] or (key == limit[cell] and entry > heaps.entry[heaps.start[cell]]):
                return entry & STUDENT_BITS
        node = cell + 0
        if full == cell:
            rejected = replace_weakest(heaps, cell, entry)
        else:
            push(heaps, cell, entry)
            while node != full:
                load[node], weakest[node] = load[node] + 1, max(weakest[node], key)
                node = parent[node] + 0
            if full == NOBODY:
                return NOBODY
            node = limit[cell] & CELL_BITS
            rejected = pop_weakest(heaps, node)
        weakest[node] = heaps.entry[heaps.start[node]] >> 32 << 32 | node if heaps.size[node] else NO_KEY
        step = 1
        while parent[node] != NOBODY:
            step &= node != full
            load[node] -= step
            node, key = parent[node] + 0, NO_KEY
            for e in range(forest.child_start[node], forest.child_start[node + 1]):
                key = max(key, weakest[forest.child[e]])
            weakest[node] = key
        return rejected

    @helper
    def settle(self, placed: Ints) -> None:
        settle_all(self.heaps, placed)


class _Round(NamedTuple):
    """The students who are `free`, and their proposals: first as they come, and then by the `bin` of the cell."""

    free: Ints
    bin: Ints
    bin_start: Ints
    cell: Ints
    entry: Ints


def admit_under_caps(offers: Offers, heaps: Heaps, forest: Forest, students: Ints, placed: Ints) -> None:
    """As `admit` with the greedy choice. The forest has no floors."""
    size, most = len(heaps.size), 2 * len(students)
    choice = _UnderCaps(heaps, forest, np.full(len(forest.load), NO_KEY, np.int64), np.full(size, FREE, np.int64))
    bins = np.zeros(0, np.int64)
    if len(students) >= _BINS:
        bins = inverse(np.argsort(forest.parent[:size], kind="stable")).astype(np.int64) * _BINS // size
    arrays = np.zeros(_BINS + 1, np.int64), np.empty(most, np.int32), np.empty(most, np.int64)
    _in_rounds.sized(len(offers.cell))(offers, choice, _Round(students.copy(), bins, *arrays), placed)


@Kernel
def _in_rounds(offers: Offers, choice: _UnderCaps, each: _Round, placed: Ints) -> None:
    free, cell, entry = each.free, each.cell, each.entry
    left = len(free)
    while left >= len(each.bin_start) - 1:
        made = _gather(offers, choice.limit, each, left)
        _sort_into_bins(each, made)
        left = 0
        for k in range(made, 2 * made):
            rejected = choice.offer(cell[k] + 0, entry[k])
            free[left] = rejected
            left += rejected != NOBODY
    for k in range(left):
        propose(offers, choice, free[k])
    choice.settle(placed)


@helper
def _gather(offers: Offers, limit: Ints, each: _Round, left: int) -> int:
    """Each free student's next proposal that is not sure to be rejected. Returns how many there are."""
    start, cells, order, following = offers
    free, cell, entry, made = each.free, each.cell, each.entry, 0
    for first in range(0, left if len(cells) else 0, _BATCH):
        end = min(left, first + _BATCH)
        for k in range(first, end):  # In a pass of their own, these reads do not wait for each other.
            x = min(following[free[k]], len(cells) - 1)
            cell[k], entry[k] = cells[x], order[x]
        for k in range(first, end):
            s, c, rank = free[k] + 0, cell[k] + 0, entry[k]
            x, last = following[s] + 1, start[s + 1] + 0
            while x < last and rank << 32 > limit[c]:
                c, rank, x = cells[x] + 0, order[x] + 0, x + 1
            cell[made], entry[made], following[s] = c, rank << 32 | s, min(x, last)
            made += (x <= last) & (rank << 32 <= limit[c])
    return made


@helper
def _sort_into_bins(each: _Round, made: int) -> None:
    """Copy the proposals to the places behind them, in order of their bins."""
    _, bins, bin_start, cell, entry = each
    for b in range(len(bin_start)):
        bin_start[b] = 0 if b else made
    for k in range(made):
        bin_start[bins[cell[k]] + 1] += 1
    for b in range(1, len(bin_start)):
        bin_start[b] += bin_start[b - 1]
    for k in range(made):
        b = bins[cell[k]]
        cell[bin_start[b]], entry[bin_start[b]] = cell[k], entry[k]
        bin_start[b] += 1
