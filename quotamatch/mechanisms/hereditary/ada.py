"""Adaptive deferred acceptance (Kimura et al., Mechanism 3).

1. Each college's quota starts as the most that the rules allow it.
2. Add the next student of the master list to a running deferred acceptance under those quotas.
3. If a college is now under its quota and yet the rules forbid it one more student, make all places final and close
   every such college. Go on with step 2.
"""

from typing import NamedTuple

import numpy as np

from quotamatch import progress
from quotamatch.constraints.incremental.compiled_rules import Forest, change, has_room
from quotamatch.constraints.incremental.laminar_oracle import as_laminar
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.constraints.oracle import Oracle
from quotamatch.deadline import checkpoint
from quotamatch.engines.deferred_acceptance import Offers, Responsive, propose, responsive
from quotamatch.engines.heaps import settle_cell
from quotamatch.errors import MechanismError
from quotamatch.kernels import Kernel, as_python, helper
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.mechanisms.base import Allocation, Brief, Request


class _Rules(NamedTuple):
    """An oracle in closed form, with its family's `subtrees` and the `heaviest` weight in each inequality."""

    forest: Forest
    circuit: Circuit
    order: Ints
    first: Ints
    place: Ints
    heaviest: Ints


def check(brief: Brief) -> None:
    """Step 3 looks at every size at every college. On sparse cells, a list could change when places become final."""
    if brief.policy.outline is not None:
        raise MechanismError("it needs a quota for every size at every college, and there are too many sizes.")


@progress.task("Running adaptive deferred acceptance")
def run(request: Request) -> Allocation:
    market, oracle, offers = request.market, request.oracle, request.offers()
    choice = responsive(offers, oracle.max_counts(np.minimum(request.caps, market.n)))
    placed, counts = np.full(market.n, NOBODY, np.int32), np.zeros_like(choice.quota)
    if (laminar := as_laminar(oracle)) is None:
        _adapt_by_asking(offers, choice, oracle, counts, market.master_list, placed)
    else:
        forest, circuit = laminar.at(counts)
        heaviest, touched = np.zeros(len(circuit.slack), np.int64), np.empty(len(counts), np.int32)
        np.maximum.at(heaviest, circuit.item, circuit.weight)
        rules = _Rules(forest, circuit, *laminar.family.subtrees, heaviest)
        _adapt.sized(len(offers.cell))(offers, choice, rules, touched, market.master_list, placed)
    return Allocation(request.problem.in_cells(placed))


def _adapt_by_asking(
    offers: Offers, choice: Responsive, oracle: Oracle, counts: Ints, students: Ints, placed: Ints
) -> None:
    (heaps, quota), (offered, chosen) = choice, map(as_python, (offers, choice))
    for student in students.tolist():
        checkpoint()
        if (cell := propose(offered, chosen, student)) != NOBODY:
            counts[cell] += 1
            if forbidden := [c for c in np.flatnonzero(heaps.size < quota).tolist() if not oracle.can_add(counts, c)]:
                quota -= heaps.size
                quota[forbidden] = 0
                chosen.settle(placed)
    chosen.settle(placed)


@Kernel
def _adapt(offers: Offers, choice: Responsive, rules: _Rules, touched: Ints, students: Ints, placed: Ints) -> None:
    """`touched` lists the cells that have gained a student since places were last made final."""
    heaps, used = choice.heaps, 0
    for student in students:
        cell = propose(offers, choice, student)
        if cell == NOBODY:
            continue
        if heaps.size[cell] == 1:
            touched[used] = cell
            used += 1
        change(rules.forest, rules.circuit, cell, 1)
        if _close_near(choice, rules, cell):
            for each in touched[:used]:
                choice.quota[each] -= heaps.size[each]
                settle_cell(heaps, each, placed)
            used = 0
    choice.settle(placed)


@helper
def _close_near(choice: Responsive, rules: _Rules, cell: int) -> bool:
    """Close the cells that one more student in this cell has made forbidden.

    They lie under a node that has just reached its floor or its cap, or in a formula with an inequality near its bound.
    """
    forest, circuit, closed, node = rules.forest, rules.circuit, False, cell + 0
    while forest.load[node] >= forest.floor[node]:
        if forest.load[node] in (forest.floor[node], forest.cap[node]):
            closed |= _close_under(choice, rules, node)
        if forest.load[node] == forest.floor[node]:
            break
        if forest.parent[node] != NOBODY:
            node = forest.parent[node] + 0
            continue
        for e in range(circuit.start[node], circuit.start[node + 1]):
            item = circuit.item[e]
            if -circuit.weight[e] <= circuit.slack[item] < rules.heaviest[item]:
                while circuit.gate[item] != 0:
                    item = circuit.gate[item]
                for root in forest.root[forest.root_start[item - 1] : forest.root_start[item]]:
                    closed |= _close_under(choice, rules, root)
        break
    return closed


@helper
def _close_under(choice: Responsive, rules: _Rules, node: int) -> bool:
    closed, size, quota = False, choice.heaps.size, choice.quota
    for cell in rules.order[rules.first[node] : rules.place[node] + 1]:
        if cell < len(quota) and size[cell] < quota[cell] and not has_room(rules.forest, rules.circuit, cell):
            quota[cell] = size[cell]
            closed = True
    return closed
