"""Which kind of seat each student holds in a matching, and whom a college with reserved seats would choose.

Both follow from the two-step rule, applied to each college's own students. Nothing is read from a mechanism's run.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import CELL_BITS, FREE, NO_KEY
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.reserved_seats import OPEN, ReservedSeats
from quotamatch.deadline import Deadline, checkpoint
from quotamatch.errors import some
from quotamatch.evaluation.justified_envy import justified_envy
from quotamatch.evaluation.matching import EvaluatedMatching, greatest
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, paired, tally

# A seat is the number of a reservation at its college, or OPEN, or one of these.
RELEASED, NO_SEAT = -2, -3
# Added to the key of a contract that fills no guaranteed seat: a shared cap takes those last.
_UNGUARANTEED = 1 << 60


def beyond_the_choice(policy: Policy) -> str | None:
    """Why the colleges' choice among reserved seats is not defined under the hard rules; None if it is."""
    assert policy.reserved is not None
    rules = policy.presolved
    if policy.cells.is_split:
        return "reserved seats go with caps on whole colleges only, and a rule counts some of the students."
    floors = [f"the minimum of {policy.colleges[c]}" for c in np.flatnonzero(rules.floor).tolist()]
    if floors := [label for label, formula in rules.coupling if not formula.is_monotone()] + floors:
        return f"reserved seats go with caps only, and not with {some(list(dict.fromkeys(floors)))}."
    if rules.coupling and policy.reserved.set_asides:
        shared = some(list(dict.fromkeys(label for label, _ in rules.coupling)))
        return f"`set aside` goes with capacities only, and not with {shared}. `guarantee` goes with nested caps too."
    if rules.coupling and policy.closed_form is not None and policy.closed_form.labels:
        return f"`guarantee` goes with caps that nest, and not with {some(sorted(set(policy.closed_form.labels)))}."
    return None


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
    """`seat` holds each student's seat; NO_SEAT if she is unplaced, or if her college would not keep her."""

    def __init__(self, matching: EvaluatedMatching, reserved: ReservedSeats) -> None:
        self._matching, self.reserved = matching, reserved
        self.seat = np.full(matching.market.n, NO_SEAT, np.int32)
        self._parts: dict[tuple[int, int], _Guarantees] = {}
        self.prospect = cache(self._prospect)
        placed = np.flatnonzero(matching.placed)
        placed = placed[np.argsort(paired(matching.colleges[placed], (matching.key[placed] >> 32) + len(self.seat)))]
        self._kind = dict(
            zip(placed.tolist(), reserved.kind_of(placed, matching.colleges[placed]).tolist(), strict=True)
        )
        for college, (first, end) in enumerate(pairwise(offsets(matching.sizes).tolist())):
            checkpoint()
            self._choose(college, placed[first:end].tolist())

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

    @cached_property
    def _prospects(self) -> tuple[Flags, Ints]:
        preferred = self._matching.preferred
        cases, which = self.reserved.cases(preferred.student, preferred.college)
        found = [self.prospect(*case) for case in cases]
        return np.array([x.empty is not None for x in found], bool)[which], np.array([x.rival for x in found], int)[
            which
        ]

    @property
    def rivals(self) -> Ints:
        """The `rival` of each preferred contract."""
        return self._prospects[1]

    @cached_property
    def _outranks(self) -> Flags:
        return self._matching.preferred_priority < np.append(self._matching.priority, NOBODY)[self.rivals]

    @cached_property
    def excused(self) -> Flags:
        """For which preferred contracts every holder with lower priority has a reserved seat that she cannot take."""
        return ~(self._prospects[0] | self._outranks)

    @cached_property
    def chosen(self) -> Flags:
        """The preferred contracts that the colleges would choose. A tie at the college goes against her.

        The choice must be defined, and the matching must keep any cap that colleges share.
        """
        matching, fills, outranks = self._matching, self._prospects[0], self._outranks
        college = matching.preferred.college
        if not matching.policy.presolved.coupling:
            return self.chosen_alone
        assert matching.policy.closed_form is not None
        held = np.flatnonzero(matching.placed)
        keys = matching.key[held] + _UNGUARANTEED * (self.seat[held] == OPEN)
        weakest = greatest(matching.colleges[held], keys, matching.market.m, NO_KEY)
        rival = matching.policy.closed_form.rivals(matching.counts, weakest)[college]
        # At her own college, priority decides among those who fill no guaranteed seat, and among those who do.
        is_own = (rival & CELL_BITS == college) & (rival != FREE) & (rival != NO_KEY)
        lowest = greatest(matching.colleges[held], matching.priority[held], matching.market.m, NOBODY)[college]
        at_her_own = fills & ((rival >= _UNGUARANTEED // 2) | (matching.preferred_priority < lowest))
        return outranks | np.where(is_own, at_her_own, matching.preferred_keys + _UNGUARANTEED * ~fills < rival)

    @cached_property
    def chosen_alone(self) -> Flags:
        """The preferred contracts that their college would choose if it shared no cap."""
        return ~self.excused | self.has_open_seat[self._matching.preferred.college]

    def unfilled(self, college: int, number: int) -> int:
        return self.reserved.at(college)[number].seats - self.filled(college, self.seats_in(college, number))

    @cached_property
    def kept_empty(self) -> Ints:
        """How many seats each college's closed set-asides leave empty. A member on an open seat fills none."""
        empty = np.zeros(self._matching.market.m, np.int64)
        for college, number in self._parts:
            if number != OPEN and self.reserved.at(college)[number].is_closed:
                empty[college] += self.unfilled(college, number)
        return empty

    @cached_property
    def has_open_seat(self) -> Flags:
        """Which colleges have an empty seat that anyone may take."""
        seated = tally(self._matching.colleges[self.seat != NO_SEAT], self._matching.market.m)
        return seated + self.kept_empty < self.reserved.seats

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


# Verdicts, metrics and tables all ask for the same seating.
_found: WeakKeyDictionary[EvaluatedMatching, Seating] = WeakKeyDictionary()


def seating_of(matching: EvaluatedMatching) -> Seating:
    assert matching.policy.reserved is not None
    if matching not in _found:
        # A copy, since a value that held its own key would never be freed.
        _found[matching] = Seating(copy(matching), matching.policy.reserved)
    return _found[matching]


def explained_envy(matching: EvaluatedMatching, deadline: Deadline) -> int | None:
    """How many students have justified envy that reserved seats explain, and no other. None with no reserved seats."""
    if matching.policy.reserved is None:
        return None
    desired = np.concatenate([np.zeros(0, int), *(envy.desired for envy in justified_envy(matching, deadline))])
    students = matching.preferred.student[desired]
    return len(np.setdiff1d(students, students[~seating_of(matching).excused[desired]]))
