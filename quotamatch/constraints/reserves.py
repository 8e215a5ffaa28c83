"""A reserve in seats, its justified range, and the segregation index (Alcalde and Subiza, section VI)."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.errors import MechanismError
from quotamatch.market.arrays import UNLIMITED, Flags, Ints, tally


@dataclass(frozen=True, eq=False)
class ReserveSeats:
    """A reserve's `share`, and the seats `reserved` at each college. A share is justified from `lowest`, which just
    seats the members, to `highest`, which just leaves seats for the others.
    """

    share: Fraction
    lowest: Fraction
    highest: Fraction
    members: Flags
    reserved: Ints


def reserve_seats(policy: Policy, capacity: Ints) -> ReserveSeats:
    """The policy's reserve in seats. Raises MechanismError where it has no meaning."""
    if policy.reserve is None:
        raise MechanismError("The rules have no `reserve`.")
    capacity = policy.seats(capacity)
    if not capacity.any():
        raise MechanismError("A reserve is a share of each college's seats, and there are no seats.")
    if (capacity >= UNLIMITED).any():
        raise MechanismError("A reserve is a share of each college's seats, so every college needs a capacity.")
    members, seats = policy.reserve.members, int(capacity.sum())
    others = int((~members).sum())
    lowest, highest = Fraction(int(members.sum()), seats), Fraction(seats - others, seats)
    share = highest if policy.reserve.share is None else policy.reserve.share
    if share < 0:
        raise MechanismError(
            f"`reserve auto` takes the seats that the other students do not need, but there are {others:,} of them "
            f"for {seats:,} seats. State a share instead, such as `reserve 1/3`."
        )
    return ReserveSeats(share, lowest, highest, members, _rounded_up(share, capacity))


def segregation(policy: Policy, capacity: Ints, colleges: Ints) -> float | None:
    """The index Ψ: the share of all seats that a group holds beyond any justified share. None without a reserve."""
    try:
        groups = reserve_seats(policy, capacity)
    except MechanismError:
        return None
    capacity = policy.seats(capacity)
    inside, outside = tally(colleges[groups.members], len(capacity)), tally(colleges[~groups.members], len(capacity))
    too_many_others = outside - (capacity - _rounded_up(min(groups.lowest, Fraction(1)), capacity))
    too_many_members = inside - _rounded_up(max(groups.highest, Fraction(0)), capacity)
    excess = np.where(too_many_others > 0, too_many_others, np.maximum(too_many_members, 0))
    return float(excess.sum() / capacity.sum())


def _rounded_up(share: Fraction, capacity: Ints) -> Ints:
    sizes, which = np.unique(capacity, return_inverse=True)
    return np.array([math.ceil(share * size) for size in sizes.tolist()], np.int64)[which]
