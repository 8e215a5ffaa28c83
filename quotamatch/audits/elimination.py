"""Strike out the options that would bring new generalized envy into every dominating matching that holds them.

This is deferred acceptance, run as a proof. A student's *demands* are her contracts that are better than all her live
options, which she is sure to wish for, and her one best live option, which she will hold or wish for. Take an option y,
and the demands heavier than y from students who do not envy its student now. Add the contracts that are sure to be
held. If these span y in a tree's matroid, then in any matching with y some such demand is unmet and could replace y.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quotamatch.audits.clock import Clock
from quotamatch.audits.envy_pairs import EnvyPairs
from quotamatch.audits.improvements import Improvements
from quotamatch.audits.nesting import Tree
from quotamatch.constraints.formula import Balance, inequalities
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, UNLIMITED, Flags, Ints, offsets, tally

_MOST_KINDS = 200
_OPTIONS_AT_ONCE = 2_000


class Matroid(NamedTuple):
    """A tree whose node v has the subtree `order[first[v]:place[v] + 1]`, children before parents.

    The rules outside the tree cannot mind a swap into cell i from cell j if the two are of one `kind`, or if
    `harmless[kind[i] * kinds + kind[j]]`.
    """

    parent: Ints
    floor: Ints
    cap: Ints
    order: Ints
    first: Ints
    place: Ints
    kind: Ints
    kinds: int
    harmless: Flags
    load: Ints


class _Demands(NamedTuple):
    """Cell c has demands `start[c]` to `start[c + 1]`, heaviest first, and `settled[c]` contracts sure to be held.

    A sure wish has unlimited `copies`, since it is never held. `offset` finds its student's row of `heaviest`.
    """

    start: Ints
    key: Ints
    copies: Ints
    offset: Ints
    settled: Ints
    heaviest: Ints


def matroid(tree: Tree, size: int) -> Matroid:
    """With rules left over, minimums join them: only a tree that is all of F has the closure's matroid."""
    parent = tree.parent.tolist()
    width = [1] * len(parent)
    for node, above in enumerate(parent):
        if above != NOBODY:
            width[above] += width[node]
    first, free, roots = [0] * len(parent), [0] * len(parent), 0
    for node in reversed(range(len(parent))):
        if parent[node] == NOBODY:
            first[node], roots = roots, roots + width[node]
        else:
            first[node], free[parent[node]] = free[parent[node]], free[parent[node]] + width[node]
        free[node] = first[node]
    place = np.add(first, width, dtype=np.int64) - 1
    kind, kinds, harmless = _kinds(tree, size)
    floor = np.zeros_like(tree.floor) if tree.rest else tree.floor
    order, load = np.argsort(place), np.zeros(len(parent), np.int64)
    return Matroid(tree.parent, floor, tree.cap, order, np.array(first, np.int64), place, kind, kinds, harmless, load)


def _kinds(tree: Tree, size: int) -> tuple[Ints, int, Flags]:
    """A swap is harmless if it raises the left side of no inequality outside the tree."""
    columns: list[dict[int, int]] = [{} for _ in range(size)]
    index = 0
    for formula in tree.rest:
        for each in inequalities(formula):
            for sign in (1, -1) if isinstance(formula, Balance) else (1,):
                index += 1
                for cell, weight in zip(each.cells, each.weights, strict=True):
                    columns[cell][index] = sign * weight
    if tree.rest and tree.floor.any():
        parent, floor = tree.parent.tolist(), tree.floor.tolist()
        for cell in range(size):
            node = cell
            while node != NOBODY:
                if floor[node] > 0:
                    columns[cell][-1 - node] = -1
                node = parent[node]
    known: dict[tuple[tuple[int, int], ...], int] = {}
    kind = np.array([known.setdefault(tuple(column.items()), len(known)) for column in columns], np.int64)
    distinct = [dict(column) for column in known] if len(known) <= _MOST_KINDS else []
    harmless = [all(i.get(x, 0) <= j.get(x, 0) for x in i.keys() | j.keys()) for i in distinct for j in distinct]
    return kind, len(distinct), np.array(harmless, bool)


@dataclass(frozen=True, eq=False)
class Elimination:
    improvements: Improvements
    present: EnvyPairs

    @cached_property
    def _by_cell_and_weight(self) -> Ints:
        options, keys = self.improvements.options, self.improvements.keys
        return np.lexsort((keys, options.cell))[np.count_nonzero(options.cell == NOBODY) :]

    def strike(self, matroids: list[Matroid], live: Flags, clock: Clock, only_best: bool = False) -> None:
        """One round. Every student must have a live option. With `only_best`, each stops at her first survivor."""
        options, keys, present = self.improvements.options, self.improvements.keys, self.present
        demands, settled = self._demands(live)
        tested = np.flatnonzero(live & (options.cell != NOBODY) & (keys >= 0))
        for each in matroids:
            for first in range(0, len(tested), _OPTIONS_AT_ONCE):
                clock.check()
                batch = tested[first : first + _OPTIONS_AT_ONCE]
                student, alive = options.student[batch], live[batch]
                _strike.sized(20 * len(live))(
                    each,
                    demands,
                    student,
                    options.cell[batch],
                    keys[batch],
                    settled[batch],
                    present.cell[student],
                    present.key[student],
                    only_best,
                    alive.view(np.uint8),
                )
                live[batch] = alive

    def _demands(self, live: Flags) -> tuple[_Demands, Flags]:
        options, n, size = self.improvements.options, len(self.present.row), len(self.improvements.counts)
        alive = np.flatnonzero(live)
        choices = np.bincount(options.student[alive], minlength=n)
        best_rank = options.rank[alive[offsets(choices)[:-1]]].take(options.student)
        best, wished = live & (options.rank == best_rank), options.rank < best_rank
        best &= (np.bincount(options.student[best], minlength=n) == 1).take(options.student)
        settled = live & (choices == 1).take(options.student)
        demanded = self._by_cell_and_weight[(wished | (best & ~settled))[self._by_cell_and_weight]]
        demands = _Demands(
            offsets(np.bincount(options.cell[demanded], minlength=size)),
            self.improvements.keys[demanded],
            np.where(wished[demanded], UNLIMITED, 1),
            self.present.row[options.student[demanded]] * size,
            tally(options.cell[settled], size),
            self.present.heaviest.reshape(-1),
        )
        return demands, settled


@helper
def _demand_at(tree: Matroid, demands: _Demands, cell: int, out: int, key: int, own_cell: int, own_key: int) -> int:
    """How many seats of a cell are settled, or demanded ahead of `key` by those who do not envy its student now."""
    load = demands.settled[cell]
    into, origin = tree.kind[cell], tree.kind[out]
    if into == origin or (tree.kinds > 0 and tree.harmless[into * tree.kinds + origin]):
        for e in range(demands.start[cell], demands.start[cell + 1]):
            if demands.key[e] >= key or load > tree.cap[cell]:
                break
            if demands.heaviest[demands.offset[e] + own_cell] >= own_key:
                load += demands.copies[e]
    return int(load)


@helper
def _is_spanned(tree: Matroid, demands: _Demands, cell: int, key: int, held: int, own_cell: int, own_key: int) -> bool:
    node, load = cell, _demand_at(tree, demands, cell, cell, key, own_cell, own_key) - held
    while tree.floor[node] <= load < tree.cap[node] and tree.parent[node] != NOBODY:
        above = tree.parent[node]
        tree.load[above] = load
        for position in range(tree.first[above], tree.place[above]):
            other = tree.order[position]
            if not tree.first[node] <= position <= tree.place[node]:
                if other < len(tree.kind):
                    tree.load[other] = _demand_at(tree, demands, other, cell, key, own_cell, own_key)
                tree.load[tree.parent[other]] += min(max(tree.load[other], tree.floor[other]), tree.cap[other])
                tree.load[other] = 0
        node, load = above, tree.load[above]
        tree.load[above] = 0
    return bool(load >= tree.cap[node])


@Kernel
def _strike(
    tree: Matroid,
    demands: _Demands,
    student: Ints,
    cell: Ints,
    key: Ints,
    settled: Flags,
    own_cell: Ints,
    own_key: Ints,
    only_best: bool,
    live: Ints,
) -> None:
    survivor = NOBODY
    for o in range(len(live)):
        if live[o] and not (only_best and student[o] == survivor):
            if _is_spanned(tree, demands, cell[o], key[o], 1 if settled[o] else 0, own_cell[o], own_key[o]):
                live[o] = 0
            else:
                survivor = student[o]
