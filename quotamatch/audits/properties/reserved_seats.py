"""Stability under guarantees and set-asides, and the words for what they explain of other properties' failures."""

from dataclasses import replace

import numpy as np

from quotamatch.audits.properties.feasibility import broken_rules
from quotamatch.audits.properties.stability import occupancy
from quotamatch.audits.witness import Violation, complaint, outranking
from quotamatch.deadline import NEVER, Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.standing.reservations import Reservations
from quotamatch.market.arrays import NOBODY


def chosen_contract(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    if cause := matching.the(Reservations).undefined:
        raise UndecidedError(f"The colleges' choice is not defined here: {cause}")
    if matching.policy.presolved.coupling and not matching.is_feasible:
        return broken_rules(matching, deadline)
    for desired in np.flatnonzero(matching.the(Reservations).choice.chosen)[:1]:
        return _choosing(matching, desired)
    return None


def _choosing(matching: EvaluatedMatching, desired: int) -> Violation:
    seating, college = matching.the(Reservations).choice, int(matching.preferred.college[desired])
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


def with_seat(matching: EvaluatedMatching, found: Violation) -> str:
    if found.other is None or (seating := matching.seating) is None or (seat := seating.seat[found.other]) < 0:
        return found.text
    kind = seating.words(matching.colleges[found.other], seat)
    return f"{found.text} {matching.market.students[found.other]} holds a seat {kind}."


def with_the_real_ground(matching: EvaluatedMatching, fault: Violation) -> Violation:
    """The student whom the witness names may have a right to her seat, although another there has not."""
    if fault.student is None or fault.other is None or matching.colleges[fault.other] != fault.college:
        return fault
    seating, preferred = matching.the(Reservations).choice, matching.preferred
    desired = int(((preferred.student == fault.student) & (preferred.college == fault.college)).argmax())
    if seating.seat[fault.other] in seating.prospect_of(fault.student, int(preferred.college[desired])).seats:
        return fault
    if seating.excused[desired]:
        return fault
    return replace(fault, text=f"{with_seat(matching, fault)} Even so, {_choosing(matching, desired).text}")
