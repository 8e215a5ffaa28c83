"""Seats that `guarantee` and `set aside` reserve: horizontal and vertical reservations, in Sönmez and Yenmez's words.

A college's seats fall into *parts*: each set-aside, and the open seats that remain. A guarantee lies in one part.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from quotamatch.constraints.cells import Types
from quotamatch.constraints.seats.base import SeatRule
from quotamatch.errors import counted, some
from quotamatch.features import Feature, Present
from quotamatch.market.arrays import NOBODY, UNLIMITED, Flags, Ints, paired

OPEN = NOBODY


@dataclass(frozen=True, slots=True)
class Reservation:
    """One guarantee or set-aside at one college. `group` is what a message may call its `members` students.

    A guarantee lies `within` the set-aside of that number at its college, or among the OPEN seats.
    """

    rule: str
    label: str
    line: int
    kind: Literal["guarantee", "set aside"]
    college: int
    seats: int
    group: str
    members: int
    within: int = OPEN
    else_open: bool = False

    @property
    def is_set_aside(self) -> bool:
        return self.kind == "set aside"

    @property
    def is_closed(self) -> bool:
        """Whether its seats stay empty if too few members come."""
        return self.is_set_aside and not self.else_open and self.seats > 0


@dataclass(frozen=True, eq=False)
class ReservedSeats(SeatRule):
    """College c has `seats[c]` in all, and the reservations `start[c]` to `start[c + 1]`, which it numbers from 0.

    Colleges that reserve for the same groups share a `profile`. A student's *kind* at college c is
    `kind[profile[c], types.of_student[s]]`. `eligible[kind]` numbers the reservations that have seats for her.
    """

    reservations: tuple[Reservation, ...]
    start: Ints
    seats: Ints
    types: Types
    profile: Ints
    kind: Ints
    eligible: tuple[tuple[int, ...], ...]

    def at(self, college: int) -> tuple[Reservation, ...]:
        return self.reservations[self.start[college] : self.start[college + 1]]

    def closed_to(self, students: Flags) -> Self:
        """With these students as one more type, for which nothing is reserved."""
        types = self.types
        of_student = np.where(students, np.int32(len(types)), types.of_student)
        more = Types(of_student, np.append(types.example, students.argmax()))
        return replace(self, types=more, kind=np.pad(self.kind, ((0, 0), (0, 1))))

    def kind_of(self, students: Any, colleges: Any) -> Any:
        return self.kind[self.profile[colleges], self.types.of_student[students]]

    def cases(self, students: Ints, colleges: Ints) -> tuple[list[tuple[int, int]], Ints]:
        """The distinct (college, kind) among some pairs of a student and a college, and which one each pair has."""
        keys, which = np.unique(paired(colleges, self.kind_of(students, colleges)), return_inverse=True)
        return [divmod(key, 1 << 32) for key in keys.tolist()], which

    def members_placed(self, colleges: Ints) -> Ints:
        """How many members each reservation has at its college, given each student's college or NOBODY."""
        placed, found = np.flatnonzero(colleges != NOBODY), np.zeros(len(self.reservations), np.int64)
        cases, which = self.cases(placed, colleges[placed])
        for (college, kind), count in zip(cases, np.bincount(which).tolist(), strict=True):
            found[self.start[college] + np.array(self.eligible[kind], int)] += count
        return found

    def words(self, each: Reservation) -> str:
        """A reservation's kind of seat: "set aside for obc", or "guaranteed to women within obc"."""
        part = None if each.within == OPEN else self.at(each.college)[each.within]
        within = "" if part is None else f" within {part.group or part.rule}"
        return f"{'set aside for' if each.is_set_aside else 'guaranteed to'} {each.group or each.rule}{within}"

    def summary(self) -> list[str]:
        """A line for each rule and group."""
        alike = defaultdict(list)
        for each in sorted(self.reservations, key=lambda each: each.line):
            alike[each.rule, self.words(each)].append(each)
        lines = []
        for (rule, words), every in alike.items():
            seats, colleges = sum(x.seats for x in every), len({x.college for x in every if x.seats})
            sizes = sorted({x.members for x in every})
            group = f"{sizes[0]:,} to " * (len(sizes) > 1) + counted(sizes[-1], "student")
            opens = ", else open" * every[0].else_open
            lines.append(
                f"{rule}: {counted(seats, 'seat')} at {counted(colleges, 'college')}, {words} ({group}){opens}"
            )
        return lines

    @cached_property
    def open_seats(self) -> Ints:
        aside = np.zeros(len(self.seats), np.int64)
        for each in self.set_asides:
            aside[each.college] += each.seats
        return np.where(self.seats < UNLIMITED, self.seats - aside, UNLIMITED)

    @cached_property
    def set_asides(self) -> list[Reservation]:
        """Those that have any seats."""
        return [each for each in self.reservations if each.is_set_aside and each.seats]

    @cached_property
    def has_closed_seats(self) -> bool:
        return any(each.is_closed for each in self.set_asides)

    @cached_property
    def named(self) -> str:
        """The statements, for a message."""
        kinds = " and ".join(f"`{kind}`" for kind in sorted({each.kind for each in self.reservations}))
        rules = dict.fromkeys(each.rule for each in sorted(self.reservations, key=lambda each: each.line))
        return f"the reserved seats ({kinds}: {some(list(rules))})"

    @cached_property
    def features(self) -> Present:
        """Set-asides with no seats ask no more than a guarantee of none."""
        guarantees = [each for each in self.reservations if not each.is_set_aside]
        kinds: dict[Feature, Sequence[Reservation]] = {
            Feature.GUARANTEES: guarantees if self.set_asides else self.reservations,
            Feature.SET_ASIDES: self.set_asides,
        }
        return {feature: _named(each) for feature, each in kinds.items() if each}


def _named(reservations: Sequence[Reservation]) -> str:
    kinds = " and ".join(f"`{kind}`" for kind in sorted({each.kind for each in reservations}))
    rules = dict.fromkeys(each.rule for each in sorted(reservations, key=lambda each: each.line))
    return f"the reserved seats ({kinds}: {some(list(rules))})"
