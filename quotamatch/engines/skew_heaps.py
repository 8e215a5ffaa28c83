"""Heaps that share their space: an item is in at most one, and can be taken from anywhere (Sleator and Tarjan)."""

from typing import NamedTuple

import numpy as np

from quotamatch.kernels import helper
from quotamatch.market.arrays import NOBODY, Ints


class SkewHeaps(NamedTuple):
    """The greatest `key` is on top. Item i has the children `child[2 * i]` and `child[2 * i + 1]`, and after those of
    all the items come the heaps' tops. `place` is where in `child` an item stands, or NOBODY.
    """

    key: Ints
    child: Ints
    place: Ints

    @staticmethod
    def empty(items: int, heaps: int) -> "SkewHeaps":
        return SkewHeaps(np.zeros(items, np.int64), np.full(2 * items + heaps, NOBODY), np.full(items, NOBODY))


@helper
def top(heaps: SkewHeaps, heap: int) -> int:
    return heaps.child[2 * len(heaps.key) + heap]  # type: ignore[no-any-return]


@helper
def insert(heaps: SkewHeaps, heap: int, item: int, key: int) -> None:
    heaps.key[item] = key
    heaps.child[2 * item] = heaps.child[2 * item + 1] = NOBODY
    _meld(heaps, 2 * len(heaps.key) + heap, top(heaps, heap), item)


@helper
def remove(heaps: SkewHeaps, item: int) -> None:
    """From whichever heap it is in, if any."""
    if heaps.place[item] != NOBODY:
        _meld(heaps, heaps.place[item], heaps.child[2 * item], heaps.child[2 * item + 1])
        heaps.place[item] = NOBODY


@helper
def _meld(heaps: SkewHeaps, place: int, one: int, other: int) -> None:
    while one != NOBODY and other != NOBODY:
        if heaps.key[other] > heaps.key[one]:
            one, other = other, one
        right = heaps.child[2 * one + 1]
        _hang(heaps, place, one)
        _hang(heaps, 2 * one + 1, heaps.child[2 * one])
        place, one = 2 * one, right
    _hang(heaps, place, max(one, other))


@helper
def _hang(heaps: SkewHeaps, place: int, item: int) -> None:
    heaps.child[place] = item
    if item != NOBODY:
        heaps.place[item] = place
