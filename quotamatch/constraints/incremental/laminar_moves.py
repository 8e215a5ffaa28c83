"""Whether counters allow the counts next to some given ones, which need not be allowed themselves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import Forest, LaminarOracle, change
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Flags, Ints


@dataclass(frozen=True, eq=False)
class Neighbours:
    laminar: LaminarOracle
    counts: Ints

    def fit(self, into: Ints, out: Ints, vacated: Ints | None = None) -> Flags:
        """With one more in each cell of `into`, and one fewer in that of `out` and of `vacated`. Any may be NOBODY."""
        forest, circuit, over = self._loaded
        reach, fits = self.laminar.reach, np.empty(len(into), bool)
        vacated = np.full_like(out, NOBODY) if vacated is None else vacated
        _test.sized(len(into))(forest, circuit, reach, over, into, out, vacated, fits.view(np.uint8))
        return fits

    def first_fit(self, cells: Ints, asking: Flags) -> int | None:
        """Add to the cells in order, but only test those that are `asking`. The index of the first of them to fit."""
        index = _first_fit.sized(len(cells))(*self.laminar.at(self.counts), self.laminar.reach, cells, asking)
        return None if index == NOBODY else index

    @cached_property
    def _loaded(self) -> tuple[Forest, Circuit, int]:
        """The counters at these counts, and how many of their nodes are overfull."""
        forest, circuit = self.laminar.at(self.counts)
        return forest, circuit, int((np.maximum(forest.load, forest.floor) > self.laminar.reach).sum())


@helper
def _overfull(forest: Forest, reach: Ints, cell: int) -> int:
    """How many nodes, from a cell up, need more than they can hold."""
    node, over = cell, 0
    while node != NOBODY:
        over += 1 if max(forest.load[node], forest.floor[node]) > reach[node] else 0
        node = forest.parent[node]
    return over


@helper
def _step(forest: Forest, circuit: Circuit, reach: Ints, cell: int, step: int) -> int:
    """Change a cell, and return the change in the number of overfull nodes."""
    if cell == NOBODY:
        return 0
    before = _overfull(forest, reach, cell)
    change(forest, circuit, cell, step)
    return _overfull(forest, reach, cell) - before


@Kernel
def _test(
    forest: Forest, circuit: Circuit, reach: Ints, over: int, into: Ints, out: Ints, vacated: Ints, fits: Ints
) -> None:
    for index in range(len(into)):
        after = over + _step(forest, circuit, reach, out[index], -1) + _step(forest, circuit, reach, vacated[index], -1)
        after += _step(forest, circuit, reach, into[index], 1)
        fits[index] = 1 if after == 0 and circuit.slack[0] >= 0 else 0
        if into[index] != NOBODY:
            change(forest, circuit, into[index], -1)
        if out[index] != NOBODY:
            change(forest, circuit, out[index], 1)
        if vacated[index] != NOBODY:
            change(forest, circuit, vacated[index], 1)


@Kernel
def _first_fit(forest: Forest, circuit: Circuit, reach: Ints, cells: Ints, asking: Flags) -> int:
    for index in range(len(cells)):
        change(forest, circuit, cells[index], 1)
        if asking[index]:
            if circuit.slack[0] >= 0 and _overfull(forest, reach, cells[index]) == 0:
                return index
            change(forest, circuit, cells[index], -1)
    return NOBODY
