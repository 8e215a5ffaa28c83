"""Random lists, drawn for all students at once. A matrix of choices has one row a student, best first."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from quotamatch import progress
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

    def lists_of(students: int) -> Ints:
        uniform = rng.random((students, length)).T
        skips = uniform * left if phi < 1e-12 else -np.log1p(uniform * np.expm1(-phi * left)) / phi
        place: Ints = np.ascontiguousarray(np.minimum(skips, left - 1), np.int16 if m < 1 << 15 else np.int32)
        for j in range(length - 2, -1, -1):
            place[j + 1 :] += place[j + 1 :] >= place[j]
        return central[place.T]

    return _in_blocks(n, length, length, lists_of)


def by_utility(rng: Generator, n: int, m: int, length: int, common: float) -> Ints:
    """The best colleges by common * v + (1 - common) * u, with v shared and u a student's own, both uniform."""
    shared = common * rng.random(m)
    return _in_blocks(n, length, m, lambda rows: _lowest(-shared - (1 - common) * rng.random((rows, m)), length))


def by_popularity(rng: Generator, n: int, length: int, popularity: Floats) -> Ints:
    """Each next choice is drawn among the colleges left, in proportion to their popularity."""
    m = len(popularity)
    if m <= 8 * length:
        return _in_blocks(n, length, m, lambda rows: _lowest(rng.exponential(size=(rows, m)) / popularity, length))
    urn = np.repeat(np.arange(m, dtype=np.int32), np.ceil(64 * popularity / popularity.mean()).astype(int))

    def lists_of(students: int) -> Ints:
        drawn: Ints = urn[rng.integers(len(urn), size=(length, students), dtype=np.int32)]
        for j in range(1, length):
            again = np.flatnonzero((drawn[:j] == drawn[j]).any(axis=0))
            while len(again):
                drawn[j, again] = urn[rng.integers(len(urn), size=len(again))]
                again = again[(drawn[:j, again] == drawn[j, again]).any(axis=0)]
        return drawn.T

    return _in_blocks(n, length, length, lists_of)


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


def _in_blocks(n: int, length: int, width: int, lists_of: Callable[[int], Ints]) -> Ints:
    """The choices of n students. `lists_of` draws those of so many, with `width` entries to work on for each."""
    choices, step = np.empty((n, length), np.int32), max(1, _BLOCK // width)
    with progress.task("Drawing the lists", n) as advance:
        for first in range(0, n, step):
            students = min(step, n - first)
            choices[first : first + students] = lists_of(students)
            advance(students)
    return choices
