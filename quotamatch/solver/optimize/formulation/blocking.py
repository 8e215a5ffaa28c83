"""Rows that say which entries block, in a market with couples. `evaluation.couples` has the definition.

An entry does not block if its applicant has one as good, or if one of its colleges is *shut* to the student: full of
others who rank at least as high.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import NOBODY, Ints, offsets, paired
from quotamatch.market.entries import Entries
from quotamatch.solver.milp.model import Model, ones

# For each applicant who is free to move, the variable of each entry that she may take, best first.
Options = Mapping[int, dict[int, int]]
# A running sum gets a variable of its own after this many terms, so that rows stay short on long lists.
_STRIDE = 6


class Seat(NamedTuple):
    priority: int
    college: int
    entry: int
    side: int


class Layout:
    """The entries and the colleges' queues as Python lists, made once for any number of programs.

    `places(entry)` gives an entry's seats, and `queue(college)` those of all the entries there, by priority.
    """

    def __init__(self, entries: Entries, seats: Ints) -> None:
        self.seats: list[int] = seats.tolist()
        self.start: list[int] = entries.start.tolist()
        self.applicant: list[int] = entries.applicant.tolist()
        self.rank: list[int] = entries.rank.tolist()
        priority = entries.of_contracts(entries.contracts.priority)
        entry, side = np.nonzero(entries.college != NOBODY)
        columns = np.stack([priority[entry, side], entries.college[entry, side], entry, side], axis=1)
        by_college = columns[np.argsort(paired(columns[:, 1], columns[:, 0]), kind="stable")]
        self.places = _by_owner(columns, np.bincount(entry, minlength=len(entries)))
        self.queue = _by_owner(by_college, np.bincount(columns[:, 1], minlength=len(seats)))


def _by_owner(table: Ints, lengths: Ints) -> Callable[[int], list[Seat]]:
    """Each owner's rows are converted when first asked for, since most programs are on a small part of the market."""
    start = offsets(lengths).tolist()
    return cache(lambda owner: list(map(Seat._make, table[start[owner] : start[owner + 1]].tolist())))


class _RunningSum:
    """The sum of the variables whose keys are at most a given one. It never passes `most`."""

    def __init__(self, model: Model, keyed: Iterable[tuple[int, int]], most: int) -> None:
        ordered = sorted(keyed)
        self._keys, self._variables = [key for key, _ in ordered], [variable for _, variable in ordered]
        self._strides: list[list[int]] = [[]]
        for end in range(_STRIDE, len(ordered) + 1, _STRIDE):
            total = model.integer(0, min(end, max(most, 0)))
            model.equal([*ones(self._strides[-1] + self._variables[end - _STRIDE : end]), (total, -1)], 0)
            self._strides.append([total])
        if most < len(ordered):
            model.at_most(ones(self.first(len(ordered))), most)

    def count(self, key: int) -> int:
        return bisect_right(self._keys, key)

    def first(self, count: int) -> list[int]:
        """Variables that add up to the first `count`."""
        return self._strides[count // _STRIDE] + self._variables[count - count % _STRIDE : count]


class BlockingRows:
    """The model must make each applicant in `options` take one of them. Any other keeps her entry in `held`.

    Rows for the capacities are added too. If it `holds_seats`, a partner's seat counts against the other's taking it,
    and then every applicant must have options.
    """

    def __init__(
        self, model: Model, layout: Layout, options: Options, held: Sequence[int], holds_seats: bool = False
    ) -> None:
        self._model, self._layout, self._options, self._held = model, layout, options, held
        self._holds_seats = holds_seats
        self._shut: dict[tuple[int, int, int], int] = {}
        self._kept = cache(self._kept_at)
        self._as_good = cache(self._by_rank)
        coming = defaultdict(list)
        for own in options.values():
            for entry, variable in own.items():
                for seat in layout.places(entry):
                    coming[seat.college].append((seat.priority, variable))
        self._coming = {
            college: _RunningSum(model, keyed, layout.seats[college] - len(self._kept(college)))
            for college, keyed in coming.items()
        }

    @property
    def concerned(self) -> list[int]:
        """The entries for which it can depend on the options whether they block."""
        layout = self._layout
        own = (entry for each in self._options for entry in range(layout.start[each], layout.start[each + 1]))
        return sorted({*own, *(seat.entry for college in self._coming for seat in layout.queue(college))})

    def forbid(self, entries: Iterable[int]) -> None:
        for excuses in self._excuses_of(entries):
            self._model.at_least(ones(excuses), 1, name="stable")

    def count(self, entries: Iterable[int]) -> list[tuple[int, int]]:
        """Terms whose sum is at least the number of these entries that block, and can be equal to it."""
        terms = []
        for excuses, times in self._excuses_of(entries).items():
            terms.append((self._model.binary(), times))
            self._model.at_least(ones([*excuses, terms[-1][0]]), 1)
        return terms

    def _excuses_of(self, entries: Iterable[int]) -> Counter[tuple[int, ...]]:
        checkpoint()
        return Counter(excuses for excuses in map(self._excuses, entries) if excuses is not None)

    def _excuses(self, entry: int) -> tuple[int, ...] | None:
        """Variables that are all 0 if the entry blocks. None if it never does."""
        layout = self._layout
        applicant, rank = layout.applicant[entry], layout.rank[entry]
        own = self._options.get(applicant, {})
        if rank >= layout.rank[next(reversed(own), self._held[applicant])]:
            return None
        places, lacking = layout.places(entry), []
        for seat in places:
            ahead = bisect_right(self._kept(seat.college), seat.priority) + _at_or_above(places, seat) - 1
            ahead -= 0 if own else _at_or_above(layout.places(self._held[applicant]), seat)
            lacking.append(layout.seats[seat.college] - ahead)
        if min(lacking) <= 0:
            return None
        as_good = self._as_good(applicant).first(self._as_good(applicant).count(rank)) if own else []
        shut = (self._is_shut(seat, lack, own) for seat, lack in zip(places, lacking, strict=True))
        return (*as_good, *(variable for variable in shut if variable is not None))

    def _is_shut(self, seat: Seat, lacking: int, own: Mapping[int, int]) -> int | None:
        """A variable that is 1 only if `lacking` others who rank at least as high come. None if they cannot."""
        coming = self._coming.get(seat.college)
        if coming is None or (count := coming.count(seat.priority)) < lacking:
            return None
        # She and her partner would give up their seats. That is no matter if they have this very entry.
        places = self._layout.places
        sides = [x.side for x in places(seat.entry) if x.college == seat.college] if self._holds_seats else (0, 1)
        mine = [
            (variable, -times)
            for entry, variable in own.items()
            if entry != seat.entry and (times := _at_or_above((x for x in places(entry) if x.side in sides), seat))
        ]
        key = seat.college, count, lacking
        if not mine and key in self._shut:
            return self._shut[key]
        is_shut = self._model.binary()
        self._model.at_least([*ones(coming.first(count)), *mine], lacking, when=is_shut, name="shut")
        if not mine:
            self._shut[key] = is_shut
        return is_shut

    def _kept_at(self, college: int) -> list[int]:
        """The priorities of those who keep their seats at a college, ascending."""
        owner, held = self._layout.applicant, self._held
        seats = self._layout.queue(college)
        return [x.priority for x in seats if held[owner[x.entry]] == x.entry and owner[x.entry] not in self._options]

    def _by_rank(self, applicant: int) -> _RunningSum:
        keyed = [(self._layout.rank[entry], variable) for entry, variable in self._options[applicant].items()]
        return _RunningSum(self._model, keyed, 1)


def _at_or_above(places: Iterable[Seat], seat: Seat) -> int:
    return sum(each.college == seat.college and each.priority <= seat.priority for each in places)
