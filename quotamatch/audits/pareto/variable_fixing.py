"""Rule out the arcs that would bring new generalized envy into every dominating matching that uses them.

This is deferred acceptance, run as a proof. In any such matching a student either holds or prefers each of her
*demands*: her best live arc, if there is just one, and her contracts that are better than all her live arcs. Take an
arc y, the demands heavier than y from students who do not envy its student now, and the contracts that are sure to be
held. If these leave no room for y in a laminar matroid, then with y some demand is unmet and could replace it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quotamatch.audits.pareto.envy_pairs import EnvyPairs
from quotamatch.audits.pareto.improvements import Improvements
from quotamatch.audits.pareto.matroid import Matroid
from quotamatch.deadline import Deadline
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, UNLIMITED, Flags, Ints, offsets, tally

_ARCS_AT_ONCE = 2_000


class _Demands(NamedTuple):
    """Cell c has demands `start[c]` to `start[c + 1]`, heaviest first, and `settled[c]` contracts sure to be held.

    A demand that is sure to stay unmet counts as unlimited `copies`. `offset` finds its student's row of `heaviest`.
    """

    start: Ints
    key: Ints
    copies: Ints
    offset: Ints
    settled: Ints
    heaviest: Ints


@dataclass(frozen=True, eq=False)
class VariableFixing:
    improvements: Improvements
    present: EnvyPairs

    @cached_property
    def _by_cell_and_weight(self) -> Ints:
        arcs, keys = self.improvements.arcs, self.improvements.keys
        return np.lexsort((keys, arcs.cell))[np.count_nonzero(arcs.cell == NOBODY) :]

    def strike(self, matroids: list[Matroid], live: Flags, deadline: Deadline, only_best: bool = False) -> None:
        """One round of ruling out. Every student must have a live arc. With `only_best`, each stops at her first
        survivor.
        """
        self._strike(matroids, *self._sure_demands(live), live, deadline, only_best)

    def cautious(self, matroids: list[Matroid], live: Flags, deadline: Deadline) -> Flags:
        """The live arcs that nobody would newly envy if all else stayed as it is. A guide, which proves nothing."""
        arcs, counts = self.improvements.arcs, self.improvements.counts
        demands = self._demands(self.improvements.better, self.improvements.better, counts)
        moves = live & self.improvements.move
        self._strike(matroids, demands, np.append(counts > 0, False)[arcs.cell], moves, deadline, False)
        return moves | (live & ~self.improvements.move)

    def rivals(self, live: Flags, most: int) -> Iterator[tuple[int, int]]:
        """Each live move, paired with the heaviest preferred arcs into its cell whose students would newly envy it."""
        arcs, keys = self.improvements.arcs, self.improvements.keys
        preferred = self._by_cell_and_weight[self.improvements.better[self._by_cell_and_weight]]
        start = offsets(np.bincount(arcs.cell[preferred], minlength=len(self.improvements.counts)))
        moves = np.flatnonzero(live & self.improvements.move & (arcs.cell != NOBODY) & (keys >= 0))
        for place in range(most):
            moves = moves[start[arcs.cell[moves]] + place < start[arcs.cell[moves] + 1]]
            desired = preferred[start[arcs.cell[moves]] + place]
            new = (keys[desired] < keys[moves]) & ~self.present.has(arcs.student[desired], arcs.student[moves])
            yield from zip(moves[new].tolist(), desired[new].tolist(), strict=True)

    def _strike(
        self,
        matroids: list[Matroid],
        demands: _Demands,
        counted: Flags,
        live: Flags,
        deadline: Deadline,
        only_best: bool,
    ) -> None:
        """Rule out the live arcs that the demands leave no room for. The `counted` ones are among the settled."""
        arcs, keys, present = self.improvements.arcs, self.improvements.keys, self.present
        tested = np.flatnonzero(live & (arcs.cell != NOBODY) & (keys >= 0))
        for each in matroids:
            for first in range(0, len(tested), _ARCS_AT_ONCE):
                deadline.check()
                batch = tested[first : first + _ARCS_AT_ONCE]
                student, alive = arcs.student[batch], live[batch]
                _strike_spanned.sized(20 * len(live))(
                    each,
                    demands,
                    student,
                    arcs.cell[batch],
                    keys[batch],
                    counted[batch],
                    present.cell[student],
                    present.key[student],
                    only_best,
                    alive.view(np.uint8),
                )
                live[batch] = alive

    def _sure_demands(self, live: Flags) -> tuple[_Demands, Flags]:
        arcs, n, size = self.improvements.arcs, len(self.present.row), len(self.improvements.counts)
        alive = np.flatnonzero(live)
        choices = np.bincount(arcs.student[alive], minlength=n)
        best_rank = arcs.rank[alive[offsets(choices)[:-1]]].take(arcs.student)
        best, sought = live & (arcs.rank == best_rank), arcs.rank < best_rank
        best &= (np.bincount(arcs.student[best], minlength=n) == 1).take(arcs.student)
        settled = live & (choices == 1).take(arcs.student)
        return self._demands(sought | (best & ~settled), sought, tally(arcs.cell[settled], size)), settled

    def _demands(self, demanded: Flags, sought: Flags, settled: Ints) -> _Demands:
        arcs, chosen = self.improvements.arcs, self._by_cell_and_weight[demanded[self._by_cell_and_weight]]
        return _Demands(
            offsets(np.bincount(arcs.cell[chosen], minlength=len(settled))),
            self.improvements.keys[chosen],
            np.where(sought[chosen], UNLIMITED, 1),
            self.present.row[arcs.student[chosen]] * len(settled),
            settled,
            self.present.heaviest.reshape(-1),
        )


@helper
def _demand_at(matroid: Matroid, demands: _Demands, cell: int, out: int, key: int, own_cell: int, own_key: int) -> int:
    """How many seats of a cell are settled, or demanded ahead of `key` by those who do not envy its student now."""
    load = demands.settled[cell]
    into, origin = matroid.kind[cell], matroid.kind[out]
    if into == origin or (matroid.kinds > 0 and matroid.harmless[into * matroid.kinds + origin]):
        for e in range(demands.start[cell], demands.start[cell + 1]):
            if demands.key[e] >= key or load > matroid.cap[cell]:
                break
            if demands.heaviest[demands.offset[e] + own_cell] >= own_key:
                load += demands.copies[e]
    return int(load)


@helper
def _is_spanned(
    matroid: Matroid, demands: _Demands, cell: int, key: int, held: int, own_cell: int, own_key: int
) -> bool:
    """Whether the demands heavier than `key` fill the cell, or a set above it, to its cap."""
    node, load = cell, _demand_at(matroid, demands, cell, cell, key, own_cell, own_key) - held
    while matroid.floor[node] <= load < matroid.cap[node] and matroid.parent[node] != NOBODY:
        above = matroid.parent[node]
        matroid.load[above] = load
        for position in range(matroid.first[above], matroid.place[above]):
            other = matroid.order[position]
            if not matroid.first[node] <= position <= matroid.place[node]:
                if other < len(matroid.kind):
                    matroid.load[other] = _demand_at(matroid, demands, other, cell, key, own_cell, own_key)
                matroid.load[matroid.parent[other]] += min(
                    max(matroid.load[other], matroid.floor[other]), matroid.cap[other]
                )
                matroid.load[other] = 0
        node, load = above, matroid.load[above]
        matroid.load[above] = 0
    return bool(load >= matroid.cap[node])


@Kernel
def _strike_spanned(
    matroid: Matroid,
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
            if _is_spanned(matroid, demands, cell[o], key[o], 1 if settled[o] else 0, own_cell[o], own_key[o]):
                live[o] = 0
            else:
                survivor = student[o]
