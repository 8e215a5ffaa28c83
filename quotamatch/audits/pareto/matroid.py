"""The sets of contracts that a tree allows form a matroid. These are its arrays, for kernels."""

from typing import NamedTuple

import numpy as np

from quotamatch.audits.pareto.laminar_relaxations import Tree
from quotamatch.constraints.formula import Balance, inequalities
from quotamatch.market.arrays import NOBODY, Flags, Ints

_MOST_KINDS = 200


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
