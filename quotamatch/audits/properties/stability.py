"""Fairness and nonwastefulness on the orders as stated (Kimura, Definitions 4 to 7)."""

from dataclasses import replace

import numpy as np

from quotamatch.audits.witness import Violation, complaint, outranking
from quotamatch.deadline import Deadline
from quotamatch.errors import counted
from quotamatch.evaluation.justified_envy import justified_envy
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import UNLIMITED, paired


def envious_pair(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    for envy in justified_envy(matching, deadline):
        return _envies(matching, int(envy.desired[0]), int(envy.holders[envy.end[0] - 1]))
    return None


def envy_down_the_master_list(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    place = matching.market.master_place
    for envy in justified_envy(matching, deadline):
        # With cells counted downwards, a running maximum from the end starts afresh in each cell.
        keys = paired(-matching.cell[envy.holders], place[envy.holders])
        latest = np.maximum.accumulate(keys[::-1])[::-1] & 0xFFFFFFFF
        students = matching.preferred.student[envy.desired]
        for index in np.flatnonzero(latest[envy.first] > place[students])[:1]:
            other = int(matching.market.master_list[latest[envy.first[index]]])
            found = _envies(matching, int(envy.desired[index]), other)
            places = f"{place[students[index]] + 1:,} against {place[other] + 1:,}"
            return replace(found, text=f"{found.text} She is also earlier in the master list ({places}).")
    return None


def claimed_seat(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    if not matching.claims.any():
        return None
    desired = int(matching.claims.argmax())
    return complaint(matching, desired, f"every rule holds if she alone moves there: {occupancy(matching, desired)}")


def strongly_claimed_seat(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    if (desired := matching.strong_claim(deadline)) is None:
        return None
    others = "" if matching.policy.presolved.is_monotone else ", counting on others to make up any lower bound"
    ground = (
        f"the rules leave room for her there even if nobody gives up a seat{others}: {occupancy(matching, desired)}"
    )
    return complaint(matching, desired, ground)


def occupancy(matching: EvaluatedMatching, desired: int) -> str:
    college = matching.preferred.college[desired]
    size, capacity = int(matching.sizes[college]), int(matching.market.capacity[college])
    seats = "" if capacity == UNLIMITED else f" for {counted(capacity, 'seat')}"
    return f"it holds {counted(size, 'student')}{seats}"


def _envies(matching: EvaluatedMatching, desired: int, other: int) -> Violation:
    swap = "" if matching.cell[other] == matching.preferred.cell[desired] else "; the rules allow the swap"
    return complaint(matching, desired, outranking(matching, desired, other) + swap, other)


def envy_or_claim(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    return claimed_seat(matching, deadline) or envious_pair(matching, deadline)
