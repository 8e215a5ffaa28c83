"""Whom the colleges would choose under reserved seats, among the students who prefer them to what they have."""

from functools import cached_property

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import CELL_BITS, FREE, NO_KEY
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.seats.reservations import OPEN, ReservedSeats
from quotamatch.errors import counted, some
from quotamatch.evaluation.ranked import RankedMatching
from quotamatch.evaluation.standing.base import Ground, Standing
from quotamatch.evaluation.standing.seating import Seating
from quotamatch.features import HARD_RULES, OF_A_RUN, ON_CONTRACTS, RESERVED_SEATS, SEAT_RULES, Feature, Support
from quotamatch.market.arrays import NOBODY, Flags, Ints, greatest, tally

# Added to the key of a contract that fills no guaranteed seat: a shared cap takes those last.
_UNGUARANTEED = 1 << 60


# Where the colleges' choice among reserved seats is defined. Shared caps must also nest.
CHOICE = Support(
    SEAT_RULES | ON_CONTRACTS | OF_A_RUN | {Feature.SHARED_CAPS},
    apart=((frozenset({Feature.SET_ASIDES}), frozenset({Feature.SHARED_CAPS})),),
    needs=RESERVED_SEATS,
    advice={
        Feature.SET_ASIDES: "`set aside` goes with capacities only, and `guarantee` with nested caps too.",
        **dict.fromkeys(HARD_RULES - {Feature.SHARED_CAPS}, "Reserved seats go with caps on whole colleges only."),
    },
)


def crossing_caps(policy: Policy) -> str | None:
    """Why guarantees are not defined under these caps; None if they nest."""
    if policy.presolved.coupling and policy.closed_form is not None and policy.closed_form.labels:
        return f"`guarantee` goes with caps that nest, and not with {some(sorted(set(policy.closed_form.labels)))}."
    return None


class SeatChoice(Seating):
    """A seating, with an answer for each of the matching's preferred contracts."""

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

    @cached_property
    def may_enter(self) -> Flags:
        """For which preferred contracts the college has an empty seat that is open to all, or set aside for her."""
        preferred, reserved = self._matching.preferred, self.reserved
        cases, which = reserved.cases(preferred.student, preferred.college)
        is_hers = [any(self.keeps_empty(c, number) for number in reserved.eligible[kind]) for c, kind in cases]
        may_enter: Flags = self.has_open_seat[preferred.college] | np.array(is_hers, bool)[which]
        return may_enter

    @cached_property
    def at_fault(self) -> Flags:
        """The colleges that, each by itself, would choose otherwise."""
        choosing = self._matching.preferred.college[self.chosen_alone]
        return self.drops_someone | (tally(choosing, self._matching.market.m) > 0)


class Reservations(Standing):
    """Guarantees and set-asides. A holder of a reserved seat may be envied, but that envy is by design."""

    def __init__(self, matching: RankedMatching, rule: ReservedSeats) -> None:
        self._matching, self._reserved = matching, rule

    @cached_property
    def choice(self) -> SeatChoice:
        return _most_lenient(self._matching, self._reserved)

    @cached_property
    def undefined(self) -> str | None:
        """Why the colleges' choice is not defined on this problem; None if it is."""
        refusal = CHOICE.refusal(self._matching.problem.features)
        return crossing_caps(self._matching.policy) if refusal is None else f"it {refusal}"

    def protects(self, holder: int, student: int, college: int) -> Ground | None:
        prospect, seat = self.choice.prospect_of(student, college), int(self.choice.seat[holder])
        if seat < 0 or seat in prospect.seats or prospect.empty is not None:
            return None
        each = self._reserved.at(college)[seat]
        text = f"She cannot take its {counted(each.seats, 'seat')} {self.choice.words(college, seat)} ({each.label})."
        return Ground("reserve", text, (each.label,))

    def closes(self, student: int, college: int) -> Ground | None:
        """All its empty seats are set aside for others."""
        seating, own, name = self.choice, self._reserved.at(college), self._matching.market.colleges[college]
        kept = [number for number in range(len(own)) if seating.keeps_empty(college, number)]
        hers = self._reserved.eligible[self._reserved.kind_of(student, college)]
        if not kept or seating.has_open_seat[college] or not set(kept).isdisjoint(hers):
            return None
        groups = " or ".join(f"{own[number].group or own[number].rule} ({own[number].label})" for number in kept)
        text = f"{name} has room only in seats set aside for {groups}, which she cannot take."
        return Ground("reserve", text, tuple(own[number].label for number in kept))

    def kinds(self, holders: Ints) -> Ints:
        return self.choice.seat[holders]

    @cached_property
    def closed(self) -> Flags | None:
        return ~self.choice.may_enter if self._reserved.has_closed_seats else None

    def excused(self, by_weight: bool) -> Flags | None:
        matching, choice = self._matching, self.choice
        if not by_weight:
            return choice.excused
        if self.undefined or not matching.policy.allows(matching.counts):
            return None
        outweighs = matching.preferred_keys < np.append(matching.key, NOBODY)[choice.rivals]
        return np.asarray(choice.excused & ~choice.chosen & ~outweighs)

    @property
    def unmet(self) -> dict[str, str]:
        return self.choice.given_away if self._reserved.has_closed_seats else {}


def _most_lenient(matching: RankedMatching, reserved: ReservedSeats) -> SeatChoice:
    """Ties decide who holds the open seats, and the matching may come from another lottery. So a college that is at
    fault under the market's own has a second try, in which members take the seats set aside wherever ties let them.
    """
    first, rankings = SeatChoice(matching, reserved), matching.market.rankings
    if not reserved.set_asides or rankings is None or not rankings.has_ties or not first.at_fault.any():
        return first
    late = first.fit_to_set_aside()
    second = SeatChoice(matching, reserved, late)
    gives_away = [each.drops_someone & (each.kept_empty > 0) for each in (first, second)]
    is_mended = (first.at_fault & ~second.at_fault) | (gives_away[0] & ~gives_away[1])
    return SeatChoice(matching, reserved, late & is_mended[matching.colleges]) if is_mended.any() else first
