"""Stability under guarantees and set-asides, and what they explain of the other properties' failures."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quotamatch.audits.properties.feasibility import broken_rules
from quotamatch.audits.properties.stability import claimed_seat, envious_pair, occupancy
from quotamatch.audits.witness import Violation, complaint, outranking
from quotamatch.deadline import NEVER, Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.matching import EvaluatedMatching, PreferredContracts
from quotamatch.evaluation.reserved_seats import beyond_the_choice, seating_of
from quotamatch.market.arrays import NOBODY, Flags

Refute = Callable[[EvaluatedMatching, Deadline], Violation | None]


def chosen_contract(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    if cause := _undefined(matching):
        raise UndecidedError(f"The colleges' choice is not defined here: {cause}")
    if matching.policy.presolved.coupling and not matching.is_feasible:
        return broken_rules(matching, deadline)
    for desired in np.flatnonzero(seating_of(matching).chosen)[:1]:
        return _choosing(matching, desired)
    return None


def _undefined(matching: EvaluatedMatching) -> str | None:
    if matching.market.endowment is not None:
        return "reserved seats do not go with endowments."
    return beyond_the_choice(matching.policy)


def _choosing(matching: EvaluatedMatching, desired: int) -> Violation:
    seating, college = seating_of(matching), int(matching.preferred.college[desired])
    empty, _, rival = seating.prospect_of(matching.preferred.student[desired], college)
    if rival != NOBODY and matching.preferred_priority[desired] < matching.priority[rival]:
        ground = f"{outranking(matching, desired, rival)}; no reserve keeps that seat from her"
        return complaint(matching, desired, ground, rival)
    if empty is not None:
        label = seating.reserved.at(college)[empty].label
        ground = f"with her it would fill one more seat {seating.words(college, empty)} ({label})"
        return replace(complaint(matching, desired, ground), rules=(label,))
    if matching.closure.can_add(college, NEVER):
        return complaint(matching, desired, f"it has an open seat: {occupancy(matching, desired)}")
    ground = "under the shared cap her contract outweighs one at another college that fills no guaranteed seat"
    return complaint(matching, desired, ground)


def unless_reserved(refute: Refute, by_weight: bool = False) -> Refute:
    """The same verdict, with a witness that reserved seats do not explain if there is one, and else marked by design.

    `by_weight` says that the property compares contracts across colleges, with ties broken.
    """

    def refuted(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
        found = refute(matching, deadline)
        if found is None or matching.policy.reserved is None:
            return found
        seating = seating_of(matching)
        if by_weight and (_undefined(matching) or not matching.is_feasible):
            return found
        kept = ~seating.excused
        if by_weight:
            kept |= seating.chosen | (matching.preferred_keys < np.append(matching.key, NOBODY)[seating.rivals])
        if (fault := refute(_wanting_only(matching, kept), deadline)) is not None:
            return _with_the_real_ground(matching, fault)
        return replace(
            found, text=f"Reserved seats explain every case. One: {_with_seat(matching, found)}", by_design=True
        )

    return refuted


def envy_or_claim(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    return claimed_seat(matching, deadline) or unless_reserved(envious_pair)(matching, deadline)


def within_set_asides(refute: Refute) -> Refute:
    """The search for a better matching knows the hard rules only, so its witness may give away seats set aside."""

    def refuted(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
        found, reserved = refute(matching, deadline), matching.policy.reserved
        if found is not None and found.better is not None and reserved is not None and reserved.broken(found.better):
            raise UndecidedError(
                "The search cannot honour `set aside`, and the better matching that it found breaks it."
            )
        return found

    return refuted


def _wanting_only(matching: EvaluatedMatching, kept: Flags) -> EvaluatedMatching:
    narrowed = EvaluatedMatching(matching.market, matching.colleges, matching.policy)
    narrowed.preferred = PreferredContracts(*(column[kept] for column in vars(matching.preferred).values()))
    return narrowed


def _with_seat(matching: EvaluatedMatching, found: Violation) -> str:
    if found.other is None or (seat := seating_of(matching).seat[found.other]) < 0:
        return found.text
    kind = seating_of(matching).words(matching.colleges[found.other], seat)
    return f"{found.text} {matching.market.students[found.other]} holds a seat {kind}."


def _with_the_real_ground(matching: EvaluatedMatching, fault: Violation) -> Violation:
    """The student whom the witness names may have a right to her seat, although another there has not."""
    if fault.student is None or fault.other is None or matching.colleges[fault.other] != fault.college:
        return fault
    seating, preferred = seating_of(matching), matching.preferred
    desired = int(((preferred.student == fault.student) & (preferred.college == fault.college)).argmax())
    if seating.seat[fault.other] in seating.prospect_of(fault.student, int(preferred.college[desired])).seats:
        return fault
    if seating.excused[desired]:
        return fault
    return replace(fault, text=f"{_with_seat(matching, fault)} Even so, {_choosing(matching, desired).text}")
