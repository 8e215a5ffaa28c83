"""A heap of held contracts for each cell, with the weakest on top."""

from typing import NamedTuple

import numpy as np

from quotamatch.kernels import helper
from quotamatch.market.arrays import Ints, offsets

# An entry stands for a contract: its order in the high 32 bits, and its student in these. The greater, the weaker.
STUDENT_BITS = 0xFFFFFFFF


class Heaps(NamedTuple):
    """Cell c holds `entry[start[c]:start[c] + size[c]]`."""

    start: Ints
    size: Ints
    entry: Ints

    @staticmethod
    def empty(most: Ints, n: int, offered: Ints) -> "Heaps":
        """For cells that never hold more than `most` of n students. `offered` is the cell of each contract."""
        space = np.minimum(most, n)
        if space.sum() > 4 * n:
            space = np.minimum(space, np.bincount(offered, minlength=len(most)))
        start = offsets(space)
        return Heaps(start, np.zeros(len(most), np.int32), np.empty(start[-1], np.int64))


@helper
def push(heaps: Heaps, cell: int, entry: int) -> None:
    entries, base = heaps.entry, heaps.start[cell]
    place = heaps.size[cell] + 0
    heaps.size[cell] = place + 1
    while place and entries[base + (place - 1 >> 1)] < entry:
        entries[base + place] = entries[base + (place - 1 >> 1)]
        place = place - 1 >> 1
    entries[base + place] = entry


@helper
def replace_weakest(heaps: Heaps, cell: int, entry: int) -> int:
    """Returns the student who makes way."""
    entries, base, size = heaps.entry, heaps.start[cell], heaps.size[cell]
    weakest = entries[base]
    place, child = 0, 1
    while child < size:
        child += entries[base + min(child + 1, size - 1)] > entries[base + child]
        if entries[base + child] < entry:
            break
        entries[base + place] = entries[base + child]
        place, child = child, 2 * child + 1
    entries[base + place] = entry
    return weakest & STUDENT_BITS  # type: ignore[no-any-return]


@helper
def pop_weakest(heaps: Heaps, cell: int) -> int:
    heaps.size[cell] -= 1
    return replace_weakest(heaps, cell, heaps.entry[heaps.start[cell] + heaps.size[cell]])


@helper
def take_out(heaps: Heaps, cell: int, place: int) -> int:
    """Remove the entry at some place of a heap, and return it."""
    entries, base = heaps.entry, heaps.start[cell]
    entry = entries[base + place]
    while place:
        entries[base + place] = entries[base + (place - 1 >> 1)]
        place = place - 1 >> 1
    pop_weakest(heaps, cell)
    return entry  # type: ignore[no-any-return]


@helper
def record(heaps: Heaps, heap: int, place: int, placed: Ints) -> None:
    """Record a heap's students as being at some cell or college."""
    for e in range(heaps.start[heap], heaps.start[heap] + heaps.size[heap]):
        placed[heaps.entry[e] & STUDENT_BITS] = place


@helper
def settle_cell(heaps: Heaps, cell: int, placed: Ints) -> None:
    """Record a cell's students as placed there, and empty its heap."""
    record(heaps, cell, cell, placed)
    heaps.size[cell] = 0


@helper
def settle_all(heaps: Heaps, placed: Ints) -> None:
    for cell in range(len(heaps.size)):
        settle_cell(heaps, cell, placed)
