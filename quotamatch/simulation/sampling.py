"""Random lists, drawn for all students at once. A matrix of choices has one row a student, best first."""

import numpy as np
from numpy.random import Generator

from quotamatch.market.arrays import Floats, Ints
from quotamatch.market.lists import Lists

# The most entries that are worked on at once, so that short lists never need students x colleges of memory.
_BLOCK = 1 << 20


def mallows(rng: Generator, n: int, m: int, length: int, phi: float) -> Ints:
    """The top `length` of Mallows orders, each weighted exp(-phi * Kendall distance) from one random central order.

    A student's next choice skips k of the best colleges left, with weight exp(-phi * k): each skip is one inversion.
    """
    central = rng.permutation(m).astype(np.int32)
    left = (m - np.arange(length))[:, None]
    choices = np.empty((n, length), np.int32)
    for block in _blocks(n, length):
        uniform = rng.random((len(choices[block]), length)).T
        skips = uniform * left if phi < 1e-12 else -np.log1p(uniform * np.expm1(-phi * left)) / phi
        place: Ints = np.ascontiguousarray(np.minimum(skips, left - 1), np.int16 if m < 1 << 15 else np.int32)
        for j in range(length - 2, -1, -1):
            place[j + 1 :] += place[j + 1 :] >= place[j]
        choices[block] = central[place.T]
    return choices


def by_utility(rng: Generator, n: int, m: int, length: int, common: float) -> Ints:
    """The best colleges by common * v + (1 - common) * u, with v shared and u a student's own, both uniform."""
    shared = common * rng.random(m)
    choices = np.empty((n, length), np.int32)
    for block in _blocks(n, m):
        choices[block] = _lowest(-shared - (1 - common) * rng.random((len(choices[block]), m)), length)
    return choices


def by_popularity(rng: Generator, n: int, length: int, popularity: Floats) -> Ints:
    """Each next choice is drawn among the colleges left, in proportion to their popularity."""
    m = len(popularity)
    choices = np.empty((n, length), np.int32)
    if m <= 8 * length:
        for block in _blocks(n, m):
            choices[block] = _lowest(rng.exponential(size=(len(choices[block]), m)) / popularity, length)
        return choices
    urn = np.repeat(np.arange(m, dtype=np.int32), np.ceil(64 * popularity / popularity.mean()).astype(int))
    for block in _blocks(n, length):
        drawn = urn[rng.integers(len(urn), size=(length, len(choices[block])), dtype=np.int32)]
        for j in range(1, length):
            again = np.flatnonzero((drawn[:j] == drawn[j]).any(axis=0))
            while len(again):
                drawn[j, again] = urn[rng.integers(len(urn), size=len(again))]
                again = again[(drawn[:j, again] == drawn[j, again]).any(axis=0)]
        choices[block] = drawn.T
    return choices


def priorities_over_applicants(rng: Generator, choices: Ints, m: int, merit: float = 0.0) -> Lists:
    """Colleges rank their applicants by merit * v + (1 - merit) * u, with v drawn for a student and u for a pair."""
    n, length = choices.shape
    score = (1 - merit) * rng.random((n, length), np.float32)
    score += merit * rng.random((n, 1), np.float32)
    # One sort of packed keys: 17 bits hold any college, and 23 any student, within the limits on a market.
    keys = choices.astype(np.int64) << 46
    keys |= np.minimum(score * (1 << 23), (1 << 23) - 1).astype(np.int64) << 23
    keys |= np.arange(n)[:, None]
    ordered = keys.ravel()
    ordered.sort()
    start = np.searchsorted(ordered, np.arange(m + 1) << 46)
    return Lists.strict(start, ordered & ((1 << 23) - 1))


def _lowest(keys: Floats, length: int) -> Ints:
    if length == keys.shape[1]:
        return np.argsort(keys, axis=1)
    chosen = np.argpartition(keys, length, axis=1)[:, :length]
    return np.take_along_axis(chosen, np.argsort(np.take_along_axis(keys, chosen, axis=1), axis=1), axis=1)


def _blocks(n: int, width: int) -> list[slice]:
    step = max(1, _BLOCK // width)
    return [slice(first, first + step) for first in range(0, n, step)]
