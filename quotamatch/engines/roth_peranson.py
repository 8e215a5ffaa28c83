"""Roth and Peranson's algorithm: deferred acceptance with couples, which mends each instability as it arises.

1. Run deferred acceptance on the single students.
2. Bring in one couple. It takes its best entry at which both partners fit, and those whom it displaces apply on.
3. If one partner is displaced, the other withdraws too, and the couple applies on.
4. A college that someone withdrew from calls back those who would now fit and would rather be there.
5. When nobody is left to apply or to be called back, go on from 2.

Steps 2 to 4 can cycle. An entry that is taken too often is then barred, so that they end. Barred entries get more
chances once everyone is in. Even with none barred the outcome need not be stable: a partner who has won a seat could
hand it to the other, whom the college would have refused. So every outcome must be checked.
"""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from quotamatch.deadline import checkpoint
from quotamatch.engines.deferred_acceptance import under_quotas
from quotamatch.engines.heaps import STUDENT_BITS
from quotamatch.market.arrays import NOBODY, Ints, offsets, paired
from quotamatch.market.entries import Entries
from quotamatch.market.matching import Matching

# How often a couple, and a single student, may take one entry while one instability is mended.
_TAKES = {True: 4, False: 12}
_CHANCES = 3


class RothPeranson:
    """A *key* is `order << 32 | applicant`: a student's place in a college's list. The greater, the weaker."""

    def __init__(self, entries: Entries, seats: Ints) -> None:
        contracts, self._entries = entries.contracts, entries
        key = paired(entries.of_contracts(contracts.order), entries.applicant[:, None])
        self._first, self._second = (side.tolist() for side in entries.college.T)
        self._first_key, self._second_key = (side.tolist() for side in key.T)
        self._start: list[int] = entries.start.tolist()
        self._seats: list[int] = seats.tolist()
        self._is_couple: list[bool] = (entries.members[:, 1] != NOBODY).tolist()

        # Each college's queue: the entries that name it, by the key of the student who would go there.
        entry, side = np.nonzero(entries.college != NOBODY)
        college, keys = entries.college[entry, side], key[entry, side]
        order = np.argsort(paired(college, keys >> 32), kind="stable")
        self._queue_start: list[int] = offsets(np.bincount(college, minlength=len(seats))).tolist()
        self._queue: list[int] = entry[order].tolist()
        self._queue_key: list[int] = keys[order].tolist()

        singles = entries.members[entries.members[:, 1] == NOBODY, 0]
        self._singles_held = np.flatnonzero(
            entries.taken_by(Matching(contracts, under_quotas(contracts, seats, singles)))
        ).tolist()

    def matchings(self, couples: Sequence[int], recalls_first: bool) -> Iterator[Matching]:
        """Each student's college with the couples brought in in this order; then again after each further chance.

        With `recalls_first`, step 4 goes before the applications that are waiting.
        """
        self._held: list[int] = list(self._singles_held)
        self._holders: list[list[int]] = [[] for _ in self._seats]
        self._is_waiting = list(self._is_couple)
        self._barred: set[int] = set()
        self._applying: list[int] = []
        self._recalling: dict[int, None] = {}
        for entry in self._held:
            for college, key in self._places(entry):
                insort(self._holders[college], key)
        for couple in couples:
            self._mend(couple, recalls_first)
        yield self._entries.matching(np.array(self._held))
        for _ in range(_CHANCES):
            if not self._barred:
                return
            for entry in sorted(self._barred):
                self._barred.remove(entry)
                self._mend(int(self._entries.applicant[entry]), recalls_first)
            yield self._entries.matching(np.array(self._held))

    def _mend(self, newcomer: int, recalls_first: bool) -> None:
        checkpoint()
        self._takes: Counter[int] = Counter()
        self._applying.append(newcomer)
        while self._applying or self._recalling:
            if self._recalling and (recalls_first or not self._applying):
                self._recall(self._recalling.popitem()[0])
            else:
                self._apply(self._applying.pop())

    def _apply(self, applicant: int) -> None:
        """From the top of her list, since a seat that she missed may have been given up since."""
        self._is_waiting[applicant] = False
        for entry in range(self._start[applicant], self._held[applicant]):
            if self._fits(applicant, entry):
                self._move(applicant, entry)
                return

    def _recall(self, college: int) -> None:
        """Give a seat to the first in the queue who would rather have it, and fits."""
        holders, held, keys = self._holders[college], self._held, self._queue_key
        first, end = self._queue_start[college : college + 2]
        if holders and len(holders) == self._seats[college]:
            end = bisect_left(keys, holders[-1] + 1, first, end)
        for at in range(first, end):
            applicant, entry = keys[at] & STUDENT_BITS, self._queue[at]
            if entry < held[applicant] and not self._is_waiting[applicant] and self._fits(applicant, entry):
                self._recalling[college] = None
                self._apply(applicant)
                return

    def _fits(self, applicant: int, entry: int) -> bool:
        if entry in self._barred:
            return False
        if not self._is_couple[applicant]:
            college: int = self._first[entry]
            return bisect_left(self._holders[college], self._first_key[entry]) < self._seats[college]
        leaving, taking = self._places(self._held[applicant]), self._places(entry)
        for college, key in taking:
            ahead = bisect_left(self._holders[college], key)
            ahead += sum(c == college and k < key for c, k in taking) - sum(
                c == college and k < key for c, k in leaving
            )
            if ahead >= self._seats[college]:
                return False
        return True

    def _move(self, applicant: int, entry: int) -> None:
        self._takes[entry] += 1
        if self._takes[entry] >= _TAKES[self._is_couple[applicant]]:
            self._barred.add(entry)
        self._withdraw(applicant)
        self._held[applicant], places = entry, self._places(entry)
        for college, key in places:
            insort(self._holders[college], key)
        for college, _ in places:
            while len(self._holders[college]) > self._seats[college]:
                displaced = self._holders[college][-1] & STUDENT_BITS
                self._applying.append(displaced)
                self._is_waiting[displaced] = True
                self._withdraw(displaced)

    def _withdraw(self, applicant: int) -> None:
        for college, key in self._places(self._held[applicant]):
            self._holders[college].remove(key)
            if len(self._holders[college]) < self._seats[college]:
                self._recalling[college] = None
        self._held[applicant] = self._start[applicant + 1] - 1

    def _places(self, entry: int) -> list[tuple[int, int]]:
        """The colleges of an entry, each with its key."""
        first, second = self._first[entry], self._second[entry]
        places = [] if first == NOBODY else [(first, self._first_key[entry])]
        return places if second == NOBODY else [*places, (second, self._second_key[entry])]
