"""Contracts: the student-college pairs that list each other, with the priority list that orders them all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch import kernels
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Flags, Ints, of_each, offsets, owners, paired, positions
from quotamatch.market.lists import Lists


@dataclass(frozen=True, eq=False)
class Contracts:
    """Student s has contracts `start[s]` to `start[s + 1]`, best first, with her ties broken. All arrays are int32.

    `rank` and `priority` are as stated: how many the student, or the college, strictly prefers; under dense ranks, how
    many ties she does. The priority list over all contracts sorts them by (`order`, `college`), heaviest first. Only an
    endowment has a negative order.
    """

    start: Ints
    college: Ints
    rank: Ints
    priority: Ints
    order: Ints

    def __len__(self) -> int:
        return len(self.college)

    @cached_property
    def student(self) -> Ints:
        return owners(self.start)

    def weight_keys(self, contracts: Ints) -> Ints:
        """Keys that sort as the priority list does."""
        return paired(self.order[contracts], self.college[contracts])

    def colleges_of(self, held: Ints) -> Ints:
        """Each student's college, given her contract or NOBODY."""
        return of_each(held, self.college, NOBODY)

    def only(self, kept: Flags) -> "Contracts":
        if kept.all():
            return self
        columns = (self.college, self.rank, self.priority, self.order)
        return Contracts(offsets(kept)[self.start], *(column[kept] for column in columns))

    def end_of_better(self, rank: Ints) -> Ints:
        """For each student, where her contracts that are strictly better than this rank end."""
        if len(self) < kernels.COMPILE_FROM:  # Local searches ask thousands of times, where kernels are slow.
            return self.start[:-1] + np.diff(offsets(self.rank < rank.take(self.student))[self.start])
        end = np.empty(len(rank), np.int32)
        _count_better.sized(len(self))(self.start, self.rank, rank, end)
        return end


def join(
    preferences: Lists,
    priorities: Lists | None,
    master_place: Ints,
    endowment: Ints | None,
    m: int,
    competing: Ints | None = None,
    skips_endowed: bool = True,
) -> Contracts:
    """The contracts, from both sides' lists once their ties are broken.

    Their order is the position in the college's list, unless `competing` gives one for each entry of the priorities.
    Either counts non-applicants too, so no student's report can change another's weight. If it `skips_endowed`, a
    position does not count the students whose endowment that college is.
    """
    start, college = preferences.start, preferences.item
    if priorities is None:
        priority = order = np.repeat(master_place, np.diff(start))
        listed = np.ones(len(college), bool)
    else:
        entry = _entries(preferences, priorities, m)
        listed = entry != NOBODY
        order = entry - priorities.start[college]
        priority = priorities.rank[entry] if priorities.has_ties else order
        order = order if competing is None else competing[entry]
    if endowment is not None:
        n, student = len(master_place), owners(start)
        own = college == endowment[student]
        priority = np.where(listed, priority, np.int32(n))
        skipped = _endowed_ahead(college, order, priorities, master_place, endowment, m) if skips_endowed else 0
        order = np.where(own, master_place[student] - n, order - skipped).astype(np.int32)
        worst = np.full(n, m, np.int32)
        worst[student[own]] = preferences.rank[own]
        listed = (listed | own) & (preferences.rank <= worst[student])
    return Contracts(start, college, preferences.rank, priority, order).only(listed)


def _endowed_ahead(
    college: Ints, order: Ints, lists: Lists | None, master_place: Ints, endowment: Ints, m: int
) -> Ints:
    """For each contract, how many students endowed with its college come before it in that college's list."""
    if lists is None:
        endowed = endowment != NOBODY
        keys = np.sort(paired(endowment[endowed], master_place[endowed]))
    else:
        owner = owners(lists.start)
        own = endowment[lists.item] == owner
        keys = paired(owner[own], positions(lists.start)[own])
    first = np.searchsorted(keys, np.arange(m, dtype=np.int64) << 32)
    return np.searchsorted(keys, paired(college, np.maximum(order, 0))) - first[college]


def _entries(preferences: Lists, priorities: Lists, m: int) -> Ints:
    """For each entry of the preferences, the matching entry of the priorities, or NOBODY."""
    by_student = offsets(np.bincount(priorities.item, minlength=len(preferences)))
    entry = np.empty(len(preferences.item), np.int32)
    _pair_up.sized(len(entry))(
        preferences.start,
        preferences.item,
        priorities.start,
        priorities.item,
        by_student,
        np.empty(len(priorities.item), np.int64),
        np.full(m, NOBODY, np.int32),
        entry,
    )
    return entry


@Kernel
def _pair_up(
    start: Ints, college: Ints, list_start: Ints, student: Ints, cursor: Ints, bucket: Ints, at: Ints, entry: Ints
) -> None:
    """Fill `entry` in linear time: bucket the priorities by student, then index each bucket by college in `at`."""
    for c in range(len(list_start) - 1):
        for e in range(list_start[c], list_start[c + 1]):
            s = student[e]
            bucket[cursor[s]] = c << 32 | e
            cursor[s] += 1
    first = 0
    for s in range(len(start) - 1):
        for b in range(first, cursor[s]):
            at[bucket[b] >> 32] = bucket[b] & 0xFFFFFFFF
        for x in range(start[s], start[s + 1]):
            entry[x] = at[college[x]]
        for b in range(first, cursor[s]):
            at[bucket[b] >> 32] = NOBODY
        first = cursor[s]


@Kernel
def _count_better(start: Ints, rank: Ints, own: Ints, end: Ints) -> None:
    for s in range(len(own)):
        x = start[s]
        while x < start[s + 1] and rank[x] < own[s]:
            x += 1
        end[s] = x
