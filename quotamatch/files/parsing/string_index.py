"""Look up millions of cells among distinct strings, several times faster than a Polars join or Enum."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from quotamatch.market.arrays import NOBODY, Ints

_BATCH = 1 << 18


@dataclass(frozen=True, eq=False)
class StringIndex:
    """A hash table with linear probing. Every hit is confirmed on the text, so no answer depends on the hash."""

    texts: pl.Series
    slots: Ints

    @classmethod
    def of(cls, texts: pl.Series) -> "StringIndex":
        slots = np.full(4 << len(texts).bit_length(), NOBODY, np.int32)
        waiting, at = np.arange(len(texts), dtype=np.int32), _hashes(texts) & (len(slots) - 1)
        while len(waiting):
            free = slots[at] == NOBODY
            slots[at[free]] = waiting[free]
            lost = slots[at] != waiting
            waiting, at = waiting[lost], (at[lost] + 1) & (len(slots) - 1)
        return cls(texts.rechunk(), slots)

    def find(self, cells: pl.Series) -> Ints:
        """The index of each cell among the texts, or NOBODY."""
        if not len(self.texts) or not len(cells):
            return np.full(len(cells), NOBODY, np.int32)
        return np.concatenate([self._probe(batch) for batch in batches(cells)])

    def _probe(self, cells: pl.Series) -> Ints:
        found = np.empty(len(cells), np.int32)
        waiting, at = np.arange(len(cells)), _hashes(cells)
        while len(waiting):
            found[waiting] = candidate = self.slots.take(at & (len(self.slots) - 1))
            differs = self.texts.gather(np.maximum(candidate, 0).astype(np.uint32)).ne_missing(cells).to_numpy()
            again = np.flatnonzero(differs & (candidate != NOBODY))
            waiting, at, cells = waiting[again], at[again] + 1, cells.gather(again)
        return found


def batches(cells: pl.Series) -> Iterator[pl.Series]:
    return (cells.slice(start, _BATCH).rechunk() for start in range(0, len(cells), _BATCH))


def distinct_lower_bound(parts: Iterable[pl.Series]) -> int:
    """A lower bound on the number of distinct strings, from their hashes, which take far less memory."""
    hashes = np.concatenate([_hashes(part.drop_nulls()) for part in parts])
    hashes.sort()
    return int(np.count_nonzero(hashes[1:] != hashes[:-1])) + 1


def _hashes(cells: pl.Series) -> Ints:
    return cells.hash().to_numpy().view(np.int64)
