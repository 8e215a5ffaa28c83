"""Trees of sets of cells that nest. The cells are the first nodes, and a child comes before its parent."""

from collections.abc import Iterable

import numpy as np

from quotamatch.market.arrays import NOBODY, Ints


def nest(sets: Iterable[tuple[int, ...]], size: int) -> tuple[list[int], list[tuple[int, ...]]]:
    """Take each set that is a union of the trees so far. Returns each node's parent, and the sets that were taken."""
    parent, width, root = [NOBODY] * size, [1] * size, list(range(size))
    nested = []
    for cells in sets:
        roots = {root[cell] for cell in cells}
        if sum(width[each] for each in roots) == len(cells):
            for each in roots:
                parent[each] = len(parent)
            for cell in cells:
                root[cell] = len(parent)
            parent.append(NOBODY)
            width.append(len(cells))
            nested.append(cells)
    return parent, nested


def totals(parent: Ints, counts: Ints) -> Ints:
    """The students under each node."""
    under = counts.tolist() + [0] * (len(parent) - len(counts))
    for node, above in enumerate(parent.tolist()):
        if above != NOBODY:
            under[above] += under[node]
    return np.array(under, np.int64)
