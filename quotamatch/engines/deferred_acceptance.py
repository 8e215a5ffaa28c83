"""Deferred acceptance, one proposal at a time (Kimura et al., Mechanism 2). The outcome does not depend on their order.

Each cell keeps its contracts in a heap with the weakest on top. An entry is the contract's order and then its student.
"""

from typing import NamedTuple

import numpy as np

from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints, offsets
from quotamatch.market.contracts import Contracts

STUDENT_BITS = 0xFFFFFFFF


class Offers(NamedTuple):
    """The contracts, by cell in place of college, and each student's next one."""

    start: Ints
    cell: Ints
    order: Ints
    next: Ints


class Heaps(NamedTuple):
    start: Ints
    size: Ints
    entry: Ints


def offers_of(contracts: Contracts, cell: Ints | None = None) -> Offers:
    cell = contracts.college if cell is None else cell
    return Offers(contracts.start, cell, contracts.order, contracts.start[:-1].copy())


def heaps_for(offers: Offers, most: Ints) -> Heaps:
    """Empty heaps for cells that never hold more than `most`."""
    n = len(offers.next)
    space = np.minimum(most, n)
    if space.sum() > 4 * n:
        space = np.minimum(space, np.bincount(offers.cell, minlength=len(most)))
    start = offsets(space)
    return Heaps(start, np.zeros(len(most), np.int32), np.empty(start[-1], np.int64))


def deferred_acceptance(contracts: Contracts, caps: Ints, students: Ints | None = None) -> Ints:
    """Each student's college in the student-optimal stable matching of some students, or of all."""
    offers = offers_of(contracts)
    placed = np.full(len(offers.next), NOBODY, np.int32)
    everyone = np.arange(len(placed), dtype=np.int32)
    admit.sized(len(contracts))(
        offers, heaps_for(offers, caps), caps, everyone if students is None else students, placed
    )
    return placed


@Kernel
def admit(offers: Offers, heaps: Heaps, caps: Ints, students: Ints, placed: Ints) -> None:
    """Run deferred acceptance on some students, and make their places final."""
    for student in students:
        propose(offers, heaps, caps, student)
    for cell in range(len(caps)):
        settle(heaps, cell, placed)


@helper
def propose(offers: Offers, heaps: Heaps, caps: Ints, student: int) -> int:
    """Follow a student's chain of rejections. Returns the cell that gained a student, or NOBODY."""
    start, cells, order, following = offers
    s = student + 0  # In 64 bits, as the students that come out of the heaps are.
    x, end = following[s] + 0, start[s + 1] + 0
    while x < end:
        cell = cells[x]
        entry = order[x] << 32 | s
        x += 1
        size = heaps.size[cell]
        if size < caps[cell]:
            following[s] = x
            push(heaps, cell, entry)
            return cell  # type: ignore[no-any-return]
        if size and entry < heaps.entry[heaps.start[cell]]:
            following[s] = x
            s = replace_weakest(heaps, cell, entry)
            x, end = following[s] + 0, start[s + 1] + 0
    following[s] = x
    return NOBODY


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
def settle(heaps: Heaps, cell: int, placed: Ints) -> None:
    """Record a cell's students as placed there, and empty its heap."""
    for e in range(heaps.start[cell], heaps.start[cell] + heaps.size[cell]):
        placed[heaps.entry[e] & STUDENT_BITS] = cell
    heaps.size[cell] = 0
