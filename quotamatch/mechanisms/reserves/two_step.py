"""Deferred acceptance in which each college chooses by the two-step rule of Sönmez and Yenmez.

1. The open seats, among all applicants: going down the priority list, take each who raises the number of guaranteed
   seats that those taken can fill, one each. Fill the rest by priority.
2. Each set-aside in the same way, among its members not yet taken, with the guarantees within it.
3. Unfilled seats of the set-asides marked `else open` go by priority to those still left.

Under nested caps nothing is set aside, and the colleges take step 1 together, by weight and within the caps. That fills
the most guaranteed seats and then has the most weight, which is an M♮-concave choice (Kojima, Tamura and Yokoo).
"""

from dataclasses import replace

from quotamatch import progress
from quotamatch.constraints.incremental.closed_form import closed_form_of
from quotamatch.constraints.language.syntax.tree import RESERVE_FORMS
from quotamatch.constraints.seats.reservations import ReservedSeats
from quotamatch.engines.deferred_acceptance import deferred_acceptance
from quotamatch.engines.reserved_seats import two_step
from quotamatch.errors import MechanismError
from quotamatch.evaluation.standing.reservations import CHOICE, crossing_caps
from quotamatch.features import ON_CONTRACTS, RESERVED_SEATS, Feature
from quotamatch.mechanisms.base import Allocation, Brief, Request

SUPPORT = replace(
    CHOICE,
    features=RESERVED_SEATS | ON_CONTRACTS | {Feature.SHARED_CAPS},
    if_lacking=RESERVE_FORMS.strip(),
)


def check(brief: Brief) -> None:
    if cause := crossing_caps(brief.policy):
        raise MechanismError(cause)


@progress.task("Running deferred acceptance")
def run(request: Request) -> Allocation:
    policy, offers, reserved = request.counted, request.offers(), request.counted.the(ReservedSeats)
    open_seats = policy.closed_form
    if reserved.set_asides:
        open_seats = closed_form_of(replace(policy.presolved, cap=reserved.open_seats), policy.supply)
    assert open_seats is not None
    return Allocation(request.problem.at(deferred_acceptance(offers, two_step(offers, reserved, open_seats))))
