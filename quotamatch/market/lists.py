"""Ranked lists with ties: the students' preferences, or the colleges' priorities."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quotamatch.market.arrays import (
    Flags,
    Floats,
    Ints,
    is_ascending,
    offsets,
    owners,
    paired,
    positions,
    stable_order,
    starts,
)

TieKey = Callable[[Ints, Ints], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Lists:
    """Owner i lists `item[start[i]:start[i + 1]]`, best first, no item twice. All arrays are int32.

    An entry's `rank` is the number of entries that its owner strictly prefers, so tied entries share one. Where the
    lists were given as scores, `score` holds each entry's.
    """

    start: Ints
    item: Ints
    rank: Ints
    score: Floats | None = None

    @classmethod
    def strict(cls, start: Ints, item: Ints) -> "Lists":
        start = start.astype(np.int32, copy=False)
        return cls(start, np.ascontiguousarray(item, np.int32), positions(start))

    @classmethod
    def from_entries(
        cls, size: int, owner: Ints, item: Ints, key: NDArray[Any], score: Floats | None = None
    ) -> "Lists":
        """Lists for `size` owners, from entries in any order. A lower key is better and equal keys tie."""
        if len(key) and (key.dtype.kind == "f" or key.min() < 0 or key.max() >= 1 << 31):
            key = np.unique(key, return_inverse=True)[1]
        key = key.astype(np.int32, copy=False)
        if not is_ascending(owner) or ((owner[1:] == owner[:-1]) & (key[1:] < key[:-1])).any():
            order = stable_order(owner, key)
            owner, key, item, score = owner[order], key[order], item[order], None if score is None else score[order]
        lists = cls.strict(starts(owner, size), item)
        tied = np.flatnonzero((owner[1:] == owner[:-1]) & (key[1:] == key[:-1])) + 1
        if len(tied):
            leader = np.arange(len(key), dtype=np.int32)
            leader[tied] = 0
            lists.rank[:] = lists.rank[np.maximum.accumulate(leader)]
        return replace(lists, score=score)

    def __len__(self) -> int:
        return len(self.start) - 1

    @cached_property
    def has_ties(self) -> bool:
        lengths = np.diff(self.start).astype(np.int64)
        return bool(self.rank.sum(dtype=np.int64) != (lengths * (lengths - 1) // 2).sum())

    def untied(self, tie_key: TieKey) -> "Lists":
        """The same ranks, with each tie sorted by `tie_key(owner, item)`, lowest first."""
        if not self.has_ties:
            return self
        follows = self.rank != positions(self.start)
        tied = np.flatnonzero(follows | np.append(follows[1:], False))
        owner, item = owners(self.start)[tied], self.item.copy()
        item[tied] = item[tied][np.lexsort((tie_key(owner, item[tied]), paired(owner, self.rank[tied])))]
        return replace(self, item=item)

    def densely_ranked(self) -> "Lists":
        """With each rank counting the better ties and not the better entries: 0, 0, 1 in place of 0, 0, 2."""
        ties = np.cumsum(self.rank == positions(self.start), dtype=np.int32)
        return replace(self, rank=ties - ties[self.start[owners(self.start)]])

    def extended(self, owner: Ints, item: Ints) -> "Lists":
        """With new entries, as one last tie of each owner. They score 0."""
        return Lists.from_entries(
            len(self),
            np.concatenate([owners(self.start), owner]),
            np.concatenate([self.item, item]),
            np.concatenate([self.rank, np.diff(self.start)[owner]]),
            None if self.score is None else np.pad(self.score, (0, len(item))),
        )

    def completed(self, items: int, only: Flags | None = None) -> "Lists":
        """With each owner's unlisted items as one last tie; or `only` those of some owners, who list nothing."""
        if only is not None:
            chosen = np.flatnonzero(only).astype(np.int32)
            return self.extended(np.repeat(chosen, items), np.tile(np.arange(items, dtype=np.int32), len(chosen)))
        if len(self.item) == len(self) * items:
            return self
        unlisted: Flags = np.ones((len(self), items), bool)
        unlisted[owners(self.start), self.item] = False
        owner, item = np.nonzero(unlisted)
        return self.extended(owner.astype(np.int32), item.astype(np.int32))

    def with_last(self, last: Flags, added: Ints) -> "Lists":
        """With the flagged items after all others in each list, and then those `added` to every list. They score 0."""
        moved = last[self.item]
        score = None if self.score is None else np.where(moved, 0.0, self.score)
        lists = Lists.from_entries(len(self), owners(self.start), self.item, self.rank + moved * len(last), score)
        return lists.extended(np.repeat(np.arange(len(self), dtype=np.int32), len(added)), np.tile(added, len(self)))

    def replaced(self, owner: int, items: Ints) -> "Lists":
        """With one owner's list replaced by a strict one."""
        first, end = self.start[owner], self.start[owner + 1]
        lengths = np.diff(self.start)
        lengths[owner] = len(items)
        return Lists(
            offsets(lengths),
            np.concatenate([self.item[:first], items, self.item[end:]]).astype(np.int32),
            np.concatenate([self.rank[:first], np.arange(len(items)), self.rank[end:]]).astype(np.int32),
        )


def find(start: Ints, item: Ints, wanted: Ints) -> Ints:
    """For each owner, the index of the entry that holds her wanted item, or NOBODY."""
    entry = np.flatnonzero(item == np.repeat(wanted, np.diff(start)))
    found = np.full(len(wanted), -1, np.int32)
    found[np.searchsorted(start, entry.astype(start.dtype), side="right") - 1] = entry
    return found
