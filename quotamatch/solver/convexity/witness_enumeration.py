"""Stage sizes where the oracle is all there is: a closure with no closed form, or a user's own function."""

from bisect import bisect_left
from itertools import combinations_with_replacement

import numpy as np

from quotamatch.constraints.oracle import Oracle
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import Ints
from quotamatch.solver.convexity.residual import ExchangeWitness

# A vector of counts as the ascending list of its students' cells.
Bag = tuple[int, ...]


def box_size(oracle: Oracle, counts: Ints, cells: Ints, cap: Ints, left: int) -> int:
    """A safe stage size: the greatest d such that all these cells can take d more at once, or fill up to their caps."""
    if len(cells) <= 1:
        return left
    room = np.zeros_like(counts)
    room[cells] = cap[cells] - counts[cells]
    most = min(left, int(room.max()))
    size = bisect_left(range(1, most + 1), True, key=lambda d: not oracle.allows(counts + np.minimum(room, d)))
    return max(1, left if size == most else size)


def largest(
    oracle: Oracle, counts: Ints, open_cells: Ints, left: int, budget: int
) -> tuple[int, ExchangeWitness | None]:
    """The largest size that is proven safe, and a witness if no larger one is. It tests the exchange axiom on ever
    larger vectors, until it fails or about `budget` of them are tried.
    """
    if left > 1 and len(open_cells) ** 2 > 2 * budget:  # As the first turn would find, without listing the cells.
        return 1, None
    cells: list[int] = open_cells.tolist()
    before: set[Bag] = {()}
    level: set[Bag] = {(cell,) for cell in cells}
    for size in range(1, left):
        checkpoint()
        if len(level) * len(cells) > budget * (size + 1):
            return size, None
        larger = {_with(bag, cell) for bag in level for cell in cells}
        budget -= len(larger)
        larger = {bag for bag in larger if oracle.allows(counts + np.bincount(bag, minlength=len(counts)))}
        for bag in sorted(before):
            checkpoint()
            witness = _failure(bag, [cell for cell in cells if _with(bag, cell) in level], larger)
            if witness is not None:
                return size, witness
        if not larger:
            break
        before, level = level, larger
    return left, None


def _with(bag: Bag, *cells: int) -> Bag:
    return tuple(sorted((*bag, *cells)))


def _failure(bag: Bag, singles: list[int], larger: set[Bag]) -> ExchangeWitness | None:
    pairs = [pair for pair in combinations_with_replacement(singles, 2) if _with(bag, *pair) in larger]
    clashes = {cell: set(singles) for cell in singles}
    for j, k in pairs:
        clashes[j].discard(k)
        clashes[k].discard(j)
    for j, k in pairs:
        if both := clashes[j] & clashes[k]:
            return ExchangeWitness({cell: bag.count(cell) for cell in bag}, min(both), j, k)
    return None
