"""Laminar families: floors and caps on sets of cells, any two of which are disjoint or lie one inside the other."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints


@dataclass(frozen=True, eq=False)
class LaminarFamily:
    """A forest whose first `size` nodes are the cells, and whose other nodes are the sets, children before parents.

    A root's parent is NOBODY. An array with one more item than there are nodes keeps the last for NOBODY to index.
    `n` is the most students that all the cells together can hold.
    """

    size: int
    parent: Ints
    floor: Ints
    cap: Ints
    n: int = UNLIMITED

    @classmethod
    def of_cells(cls, floor: Ints, cap: Ints, n: int = UNLIMITED) -> "LaminarFamily":
        return cls(len(cap), np.full(len(cap), NOBODY, np.int32), np.minimum(floor, n + 1), np.minimum(cap, n), n)

    @cached_property
    def children(self) -> list[list[int]]:
        """Each node's children, and last the roots."""
        children: list[list[int]] = [[] for _ in range(len(self.parent) + 1)]
        for node, above in enumerate(self.parent.tolist()):
            children[above].append(node)
        return children

    @cached_property
    def cells(self) -> list[tuple[int, ...]]:
        """The cells under each node, ascending."""
        cells: list[tuple[int, ...]] = [(cell,) for cell in range(self.size)]
        for children in self.children[self.size : -1]:
            cells.append(tuple(sorted(cell for child in children for cell in cells[child])))
        return cells

    @cached_property
    def subtrees(self) -> tuple[Ints, Ints, Ints]:
        """`order`, `first` and `place`: `order[first[v]:place[v] + 1]` is the subtree of node v, in post-order."""
        width: list[int] = self.totals(np.ones(len(self.parent), np.int64)).tolist()
        parent, first, free = self.parent.tolist(), [0] * len(width), [0] * (len(width) + 1)
        for node in reversed(range(len(width))):
            first[node] = free[node] = free[parent[node]]
            free[parent[node]] += width[node]
        place = np.array([start + size - 1 for start, size in zip(first, width, strict=True)], np.int64)
        return np.argsort(place), np.array(first, np.int64), place

    @cached_property
    def reach(self) -> Ints:
        """The most that each node can hold, under its own cap and those inside it."""
        reach: list[int] = self.cap.tolist()
        for node in range(self.size, len(reach)):
            reach[node] = min(reach[node], sum(reach[child] for child in self.children[node]))
        return np.array(reach, np.int64)

    def totals(self, counts: Ints) -> Ints:
        """The sum of the counts in each node's subtree."""
        under = counts.tolist() + [0] * (len(self.parent) + 1 - len(counts))
        for node, above in enumerate(self.parent.tolist()):
            under[above] += under[node]
        return np.array(under[:-1], np.int64)

    def nested(self, formulas: Iterable[Formula]) -> tuple["LaminarFamily", tuple[Formula, ...]]:
        """The family with as many of the formulas as nest in it, smaller sets first; and the formulas left over."""
        n, size, floor, cap = self.n, self.size, self.floor.tolist(), self.cap.tolist()
        bounds = {self.cells[node]: (floor[node], cap[node]) for node in range(size, len(cap))}
        del floor[size:], cap[size:]
        rest: list[Formula] = []
        for part in (part for formula in formulas for part in formula.conjuncts()):
            if (quota := as_quota(part)) is None:
                rest.append(part)
                continue
            cells, low, high = quota[0], min(quota[1], n + 1), max(quota[2], -1)
            if len(cells) == 1:
                floor[cells[0]], cap[cells[0]] = max(floor[cells[0]], low), min(cap[cells[0]], high)
            else:
                known = bounds.get(cells, (0, n))
                bounds[cells] = max(known[0], low), min(known[1], high)
        parent, width, root = [NOBODY] * size, [1] * size, list(range(size))
        for cells in sorted(bounds, key=len):
            (low, high), roots = bounds[cells], {root[cell] for cell in cells}
            if sum(width[each] for each in roots) > len(cells):  # It cuts through a set that was taken before.
                rest += [Linear(cells, (1,) * len(cells), high)] if high < n else []
                rest += [Linear(cells, (-1,) * len(cells), -low)] if low else []
                continue
            for each in roots:
                parent[each] = len(parent)
            for cell in cells:
                root[cell] = len(parent)
            for column, value in ((parent, NOBODY), (width, len(cells)), (floor, low), (cap, high)):
                column.append(value)
        arrays = np.array(parent, np.int32), np.array(floor, np.int64), np.array(cap, np.int64)
        return LaminarFamily(size, *arrays, n), tuple(rest)


def as_quota(formula: Formula) -> tuple[tuple[int, ...], int, int] | None:
    """The cells, floor and cap of a formula that bounds the plain number of students in some cells."""
    if not isinstance(formula, Linear) or len(set(formula.weights)) != 1:
        return None
    whole = formula.bound // abs(formula.weights[0])
    return (formula.cells, 0, whole) if formula.weights[0] > 0 else (formula.cells, -whole, UNLIMITED)
