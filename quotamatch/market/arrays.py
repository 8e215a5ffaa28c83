"""Array types, and operations on rows that are stored one after another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

NOBODY = -1
UNLIMITED = 1 << 40


def offsets(lengths: Any) -> Ints:
    """Where each row starts, and then where the last one ends."""
    start = np.zeros(len(lengths) + 1, np.int32)
    start[1:] = np.cumsum(lengths)
    return start


def starts(owner: Ints, size: int) -> Ints:
    """The `offsets` of `size` rows, given the row of each entry in ascending order."""
    last = np.flatnonzero(owner[1:] != owner[:-1])
    start = np.zeros(size + 1, np.int32)
    start[owner[last] + 1] = last + 1
    start[owner[-1:] + 1] = len(owner)
    return np.maximum.accumulate(start)


def is_ascending(numbers: Ints) -> bool:
    return bool((numbers[1:] >= numbers[:-1]).all())


def owners(start: Ints) -> Ints:
    """The row of each entry."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def positions(start: Ints) -> Ints:
    """The place of each entry in its row, from 0."""
    place = np.arange(start[-1], dtype=np.int32)
    place -= np.repeat(start[:-1], np.diff(start))
    return place


def ranges(first: Ints, end: Ints) -> Ints:
    """All the integers of the half-open ranges, one range after another."""
    start = offsets(end - first)
    return np.arange(start[-1], dtype=np.int32) + np.repeat(first - start[:-1], end - first).astype(np.int32)


def inverse(order: Ints) -> Ints:
    """The place of each index in a permutation."""
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order), dtype=np.int32)
    return place


def paired(major: Ints, minor: Ints) -> Ints:
    """Keys that sort by `major` and then by `minor`. Both fit 32 bits, and `minor` is not negative."""
    return major.astype(np.int64) << 32 | minor


def stable_order(major: Ints, minor: Ints) -> Ints:
    """The stable order by `major` and then by `minor`, neither of which is negative."""
    bits = [int(each).bit_length() for each in (major.max(initial=0), minor.max(initial=0), len(major))]
    if sum(bits) > 63:
        return np.argsort(paired(major, minor), kind="stable")
    # With each index in its key's last bits, sorting the keys themselves will do, which is many times faster.
    keys = major.astype(np.int64)
    keys <<= bits[1]
    keys |= minor
    keys <<= bits[2]
    keys |= np.arange(len(keys), dtype=np.int32)
    keys.sort()
    keys &= (1 << bits[2]) - 1
    return keys


def places_of_each(items: Ints) -> list[Ints]:
    """For each index up to the greatest, the places at which it occurs."""
    return np.split(np.argsort(items, kind="stable"), offsets(np.bincount(items))[1:-1])


def tally(items: Ints, size: int) -> Ints:
    """How often each index occurs, leaving out NOBODY."""
    return np.bincount(items + 1, minlength=size + 1)[1:]


def of_each(index: Ints, column: Ints, otherwise: int) -> Ints:
    """A column's value at each index, and `otherwise` at NOBODY."""
    if not len(column):
        return np.full(index.shape, otherwise, np.int32)
    return np.where(index == NOBODY, np.int32(otherwise), column.take(index))


def greatest(groups: Ints, values: Ints, size: int, empty: int) -> Ints:
    """The greatest value of each group, or `empty`."""
    found = np.full(size, empty, values.dtype)
    np.maximum.at(found, groups, values)
    return found
