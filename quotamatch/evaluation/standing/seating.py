"""Which kind of seat each student holds in a matching, where some are reserved.

It follows from the two-step rule, applied to each college's own students. Nothing is read from a mechanism's run.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.seats.reservations import OPEN, ReservedSeats
from quotamatch.deadline import checkpoint
from quotamatch.errors import counted
from quotamatch.evaluation.ranked import RankedMatching
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, tally

# A seat is the number of a reservation at its college, or OPEN, or one of these.
RELEASED, NO_SEAT = -2, -3


class Prospect(NamedTuple):
    """What a college holds for one more applicant of some kind.

    `empty` is a reservation with a seat that she would newly fill, if there is one. She competes for the `seats`, and
    `rival` is the student with the lowest priority in them, or NOBODY.
    """

    empty: int | None
    seats: frozenset[int]
    rival: int


@dataclass
class _Guarantees:
    """Those of one part. `holders[g][kind]` fill the guarantee g, of which `free[g]` seats are still empty."""

    eligible: Sequence[tuple[int, ...]]
    free: dict[int, int]
    holders: dict[int, dict[int, list[int]]] = field(default_factory=lambda: defaultdict(lambda: defaultdict(list)))

    def reach(self, kind: int) -> dict[int, tuple[int, int] | None]:
        """The guarantees in which an empty seat would let a student of this kind in, nearest first. Each comes with
        the guarantee and the kind of the holder who would move there, or None if it is her own.
        """
        found: dict[int, tuple[int, int] | None] = {g: None for g in self.eligible[kind] if g in self.free}
        for g in (waiting := list(found)):
            if self.free[g]:
                break
            for theirs in (theirs for theirs, students in self.holders[g].items() if students):
                others = [other for other in self.eligible[theirs] if other in self.free and other not in found]
                found |= dict.fromkeys(others, (g, theirs))
                waiting += others
        return found

    def seat(self, student: int, kind: int) -> bool:
        """Give her a seat, if the holders can be rearranged so that one more is filled."""
        found = self.reach(kind)
        if (g := next((g for g in found if self.free[g]), None)) is None:
            return False
        self.free[g] -= 1
        while (step := found[g]) is not None:
            self.holders[g][step[1]].append(self.holders[step[0]][step[1]].pop())
            g = step[0]
        self.holders[g][kind].append(student)
        return True


class Seating:
    """`seat` holds each student's seat; NO_SEAT if she is unplaced, or if her college would not keep her.

    Students who are `late` come after the others who tie with them.
    """

    def __init__(self, matching: RankedMatching, reserved: ReservedSeats, late: Flags | None = None) -> None:
        self._matching, self.reserved = matching, reserved
        self.seat = np.full(matching.market.n, NO_SEAT, np.int32)
        self._parts: dict[tuple[int, int], _Guarantees] = {}
        self.prospect = cache(self._prospect)
        order = (matching.key,) if late is None else (matching.key, late, matching.priority)
        placed = np.lexsort((*order, matching.colleges))[np.count_nonzero(~matching.placed) :]
        kinds = reserved.kind_of(placed, matching.colleges[placed])
        self._kind = dict(zip(placed.tolist(), kinds.tolist(), strict=True))
        self._students = [placed[first:end].tolist() for first, end in pairwise(offsets(matching.sizes).tolist())]
        for college, students in enumerate(self._students):
            checkpoint()
            self._choose(college, students)

    def _choose(self, college: int, left: list[int]) -> None:
        reserved, released = self.reserved, 0
        left = self._fill(college, OPEN, int(reserved.open_seats[college]), left)
        for number, each in enumerate(reserved.at(college)):
            if each.is_set_aside:
                members = [student for student in left if number in reserved.eligible[self._kind[student]]]
                taken = set(members).difference(self._fill(college, number, each.seats, members))
                left = [student for student in left if student not in taken]
                released += (each.seats - len(taken)) * each.else_open
        self.seat[left[:released]] = RELEASED

    def _fill(self, college: int, part: int, seats: int, applicants: list[int]) -> list[int]:
        """Seat the applicants in one part, and return those who are left."""
        own = enumerate(self.reserved.at(college))
        free = {number: each.seats for number, each in own if not each.is_set_aside and each.within == part}
        guarantees = self._parts[college, part] = _Guarantees(self.reserved.eligible, free)
        rest, full = [], {0}
        for student in applicants:
            if (kind := self._kind[student]) in full or not guarantees.seat(student, kind):
                full.add(kind)
                rest.append(student)
        for g, holders in guarantees.holders.items():
            self.seat[[student for students in holders.values() for student in students]] = g
        seats -= len(applicants) - len(rest)
        self.seat[rest[:seats]] = part
        return rest[seats:]

    @cached_property
    def _held(self) -> tuple[Counter[tuple[int, int]], dict[tuple[int, int], int]]:
        """For each college and seat, how many hold it, and the one of them with the lowest priority."""
        seated = np.flatnonzero(self.seat != NO_SEAT)
        seated = seated[np.argsort(self._matching.key[seated])]
        places = list(zip(self._matching.colleges[seated].tolist(), self.seat[seated].tolist(), strict=True))
        return Counter(places), dict(zip(places, seated.tolist(), strict=True))

    def seats_in(self, college: int, number: int) -> list[int]:
        """The seats of a reservation, or of OPEN: its own, and those of the guarantees within it."""
        return [number, *(self._parts[college, number].free if (college, number) in self._parts else ())]

    def filled(self, college: int, seats: Iterable[int]) -> int:
        return sum(self._held[0][college, seat] for seat in seats)

    def last(self, college: int, seats: Iterable[int]) -> int:
        """The student with the lowest priority in some seats, or NOBODY."""
        students = (self._held[1][college, seat] for seat in seats if (college, seat) in self._held[1])
        return max(students, key=self._matching.key.__getitem__, default=NOBODY)

    def _prospect(self, college: int, kind: int) -> Prospect:
        own, empty, seats = self.reserved.at(college), [], {RELEASED}
        for part in (OPEN, *(number for number in self.reserved.eligible[kind] if own[number].is_set_aside)):
            guarantees = self._parts[college, part]
            seats |= {part, *(reached := guarantees.reach(kind))}
            empty += [g for g in reached if guarantees.free[g]]
            if part != OPEN and self.unfilled(college, part):
                empty.append(part)
        return Prospect(empty[0] if empty else None, frozenset(seats), self.last(college, seats))

    def prospect_of(self, student: int, college: int) -> Prospect:
        return self.prospect(college, int(self.reserved.kind_of(student, college)))

    def unfilled(self, college: int, number: int) -> int:
        return self.reserved.at(college)[number].seats - self.filled(college, self.seats_in(college, number))

    def keeps_empty(self, college: int, number: int) -> int:
        """A reservation's unfilled seats, if it is a closed set-aside. A member on an open seat fills none."""
        return self.unfilled(college, number) if self.reserved.at(college)[number].is_closed else 0

    @cached_property
    def kept_empty(self) -> Ints:
        """How many seats each college's closed set-asides leave empty."""
        empty = np.zeros(self._matching.market.m, np.int64)
        for college, number in self._parts:
            empty[college] += 0 if number == OPEN else self.keeps_empty(college, number)
        return empty

    @cached_property
    def has_open_seat(self) -> Flags:
        """Which colleges have an empty seat that anyone may take."""
        seated = tally(self._matching.colleges[self.seat != NO_SEAT], self._matching.market.m)
        return seated + self.kept_empty < self.reserved.seats

    @cached_property
    def given_away(self) -> dict[str, str]:
        """By label, the closed set-asides whose seats went to others, each with a sentence."""
        sizes, found = self._matching.sizes, {}
        for college in np.flatnonzero((self.kept_empty > 0) & self.drops_someone).tolist():
            most = self.reserved.seats[college] - self.kept_empty[college]
            for number, each in enumerate(self.reserved.at(college)):
                if empty := self.keeps_empty(college, number):
                    found[each.label] = (
                        f"{each.label}: members beyond the open seats fill {each.seats - empty:,} of its "
                        f"{counted(each.seats, 'seat')}, so the college can hold only {most:,}, and it holds "
                        f"{sizes[college]:,}"
                    )
        return found

    @cached_property
    def drops_someone(self) -> Flags:
        return np.greater(tally(self._matching.colleges[self.seat == NO_SEAT], self._matching.market.m), 0)

    def fit_to_set_aside(self) -> Flags:
        """At each college, the lowest members of each set-aside, as many as it has seats."""
        found = np.zeros(len(self.seat), bool)
        for college, number in (part for part in self._parts if part[1] != OPEN):
            members = [s for s in self._students[college] if number in self.reserved.eligible[self._kind[s]]]
            found[members[::-1][: self.reserved.at(college)[number].seats]] = True
        return found

    def words(self, college: int, seat: int) -> str:
        """A kind of seat, as a table shows it."""
        if seat < 0:
            return {OPEN: "open", RELEASED: "released", NO_SEAT: "none"}[seat]
        return self.reserved.words(self.reserved.at(college)[seat])

    def named(self, students: Ints) -> list[str | None]:
        """The kind of seat of each of these students; None if she is unplaced."""
        words = cache(self.words)
        pairs = zip(self._matching.colleges[students].tolist(), self.seat[students].tolist(), strict=True)
        return [None if college == NOBODY else words(college, seat) for college, seat in pairs]
