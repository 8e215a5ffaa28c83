"""Adaptive deferred acceptance (Kimura et al., Mechanism 3).

1. Each college's quota starts as the most that the rules allow it.
2. Add the next student of the master list to a running deferred acceptance under those quotas.
3. If a college is now under its quota and yet the rules forbid it one more student, make all places final and close
   every such college. Go on with step 2.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import Forest, LaminarOracle, Oracle, change, has_room
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.engines.deferred_acceptance import Heaps, Offers, heaps_for, propose, settle
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.solver.convexity.witness_enumeration import plus


class _Watch(NamedTuple):
    """Where to look for forbidden cells: `LaminarOracle.spans`, and the greatest weight in each inequality."""

    cell: Ints
    first: Ints
    end: Ints
    heaviest: Ints


def run(request: Request) -> Allocation:
    market, oracle, offers = request.market, request.oracle, request.offers()
    placed = np.full(market.n, NOBODY, np.int32)
    if isinstance(oracle, LaminarOracle):
        quota = oracle.most(market.n)
        forest, circuit = oracle.at(np.zeros_like(quota))
        heaviest = np.zeros(len(circuit.slack), np.int64)
        np.maximum.at(heaviest, circuit.item, circuit.weight)
        watch, touched = _Watch(*oracle.spans, heaviest), np.empty(len(quota), np.int32)
        _adapt.sized(len(offers.cell))(
            offers, heaps_for(offers, quota), forest, circuit, watch, quota, touched, market.master_list, placed
        )
    else:
        _adapt_by_asking(offers, oracle, np.minimum(request.caps, market.n), market.master_list, placed)
    return Allocation(request.colleges_of(placed))


def _adapt_by_asking(offers: Offers, oracle: Oracle, caps: Ints, students: Ints, placed: Ints) -> None:
    counts = np.zeros_like(caps)
    cells = np.arange(len(caps))

    def most(cell: int) -> int:
        if oracle.allows((cells == cell) * caps[cell]):
            return int(caps[cell])
        return bisect_left(range(1, caps[cell]), True, key=lambda k: not oracle.allows((cells == cell) * k))

    quota = np.array(list(map(most, range(len(caps)))), np.int64)
    heaps = heaps_for(offers, quota)
    for student in students.tolist():
        cell = _propose.sized(len(offers.cell))(offers, heaps, quota, student)
        if cell != NOBODY:
            counts[cell] += 1
            forbidden = [c for c in cells[heaps.size < quota] if not oracle.allows(plus(counts, [c]))]
            if forbidden:
                quota -= heaps.size
                quota[forbidden] = 0
                _settle_all.sized(len(offers.cell))(heaps, placed)
    _settle_all.sized(len(offers.cell))(heaps, placed)


@Kernel
def _propose(offers: Offers, heaps: Heaps, quota: Ints, student: int) -> int:
    return propose(offers, heaps, quota, student)


@Kernel
def _settle_all(heaps: Heaps, placed: Ints) -> None:
    for cell in range(len(heaps.size)):
        settle(heaps, cell, placed)


@Kernel
def _adapt(
    offers: Offers,
    heaps: Heaps,
    forest: Forest,
    circuit: Circuit,
    watch: _Watch,
    quota: Ints,
    touched: Ints,
    students: Ints,
    placed: Ints,
) -> None:
    used = 0
    for student in students:
        cell = propose(offers, heaps, quota, student)
        if cell == NOBODY:
            continue
        if heaps.size[cell] == 1:
            touched[used] = cell
            used += 1
        change(forest, circuit, cell, 1)
        if _close_near(heaps, forest, circuit, watch, quota, cell):
            for each in touched[:used]:
                quota[each] -= heaps.size[each]
                settle(heaps, each, placed)
            used = 0
    for each in touched[:used]:
        settle(heaps, each, placed)


@helper
def _close_near(heaps: Heaps, forest: Forest, circuit: Circuit, watch: _Watch, quota: Ints, cell: int) -> bool:
    """Close the cells that one more student in this cell has made forbidden.

    They lie under a node that has just reached its floor or its cap, or in a formula with an inequality near its bound.
    """
    closed, node = False, cell + 0
    while forest.load[node] >= forest.floor[node]:
        if forest.load[node] in (forest.floor[node], forest.cap[node]):
            closed |= _close_under(heaps, forest, circuit, watch, quota, node)
        if forest.load[node] == forest.floor[node]:
            break
        if forest.parent[node] != NOBODY:
            node = forest.parent[node] + 0
            continue
        for e in range(circuit.start[node], circuit.start[node + 1]):
            item = circuit.item[e]
            if -circuit.weight[e] <= circuit.slack[item] < watch.heaviest[item]:
                while circuit.gate[item] != 0:
                    item = circuit.gate[item]
                for root in forest.root[forest.root_start[item - 1] : forest.root_start[item]]:
                    closed |= _close_under(heaps, forest, circuit, watch, quota, root)
        break
    return closed


@helper
def _close_under(heaps: Heaps, forest: Forest, circuit: Circuit, watch: _Watch, quota: Ints, node: int) -> bool:
    closed = False
    for cell in watch.cell[watch.first[node] : watch.end[node]]:
        if heaps.size[cell] < quota[cell] and not has_room(forest, circuit, cell):
            quota[cell] = heaps.size[cell]
            closed = True
    return closed
