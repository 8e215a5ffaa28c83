"""Whom the colleges would choose under reserved seats, among the students who prefer them to what they have."""

from copy import copy
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import CELL_BITS, FREE, NO_KEY
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.seats.reservations import OPEN, ReservedSeats
from quotamatch.deadline import Deadline
from quotamatch.errors import some
from quotamatch.evaluation.justified_envy import justified_envy
from quotamatch.evaluation.matching import EvaluatedMatching, greatest
from quotamatch.evaluation.seating import Seating
from quotamatch.market.arrays import NOBODY, Flags, Ints, tally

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


class Choice(Seating):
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


# Verdicts, metrics and tables all ask for the same seating.
_found: WeakKeyDictionary[EvaluatedMatching, Choice] = WeakKeyDictionary()


def seating_of(matching: EvaluatedMatching) -> Choice:
    assert matching.policy.reserved is not None
    if matching not in _found:
        # A copy, since a value that held its own key would never be freed.
        _found[matching] = _most_lenient(copy(matching), matching.policy.reserved)
    return _found[matching]


def _most_lenient(matching: EvaluatedMatching, reserved: ReservedSeats) -> Choice:
    """Ties decide who holds the open seats, and the matching may come from another lottery. So a college that is at
    fault under the market's own has a second try, in which members take the seats set aside wherever ties let them.
    """
    first, rankings = Choice(matching, reserved), matching.market.rankings
    if not reserved.set_asides or rankings is None or not rankings.has_ties or not first.at_fault.any():
        return first
    late = first.fit_to_set_aside()
    second = Choice(matching, reserved, late)
    gives_away = [each.drops_someone & (each.kept_empty > 0) for each in (first, second)]
    is_mended = (first.at_fault & ~second.at_fault) | (gives_away[0] & ~gives_away[1])
    return Choice(matching, reserved, late & is_mended[matching.colleges]) if is_mended.any() else first


def given_away(matching: EvaluatedMatching) -> dict[str, str]:
    """`Seating.given_away`, for any market."""
    return seating_of(matching).given_away if matching.policy.has_closed_seats else {}


def explained_envy(matching: EvaluatedMatching, deadline: Deadline) -> int | None:
    """How many students have justified envy that reserved seats explain, and no other. None with no reserved seats."""
    if matching.policy.reserved is None:
        return None
    desired = np.concatenate([np.zeros(0, int), *(envy.desired for envy in justified_envy(matching, deadline))])
    students = matching.preferred.student[desired]
    return len(np.setdiff1d(students, students[~seating_of(matching).excused[desired]]))
