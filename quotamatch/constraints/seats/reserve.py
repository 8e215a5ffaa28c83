"""A reserve, its justified range, and the segregation index (Alcalde and Subiza, section VI)."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from quotamatch.constraints.seats.base import SeatRule
from quotamatch.errors import MechanismError
from quotamatch.features import Feature, Present
from quotamatch.market.arrays import UNLIMITED, Flags, Ints, tally


@dataclass(frozen=True, eq=False)
class Shares:
    """A reserve's `share`, and the seats `reserved` at each college. A share is justified from `lowest`, which just
    seats the members, to `highest`, which just leaves seats for the others.
    """

    share: Fraction
    lowest: Fraction
    highest: Fraction
    members: Flags
    capacity: Ints
    reserved: Ints

    def segregation(self, colleges: Ints) -> float:
        """The index Ψ: the share of all seats that a group holds beyond any justified share."""
        capacity = self.capacity
        inside, outside = (tally(colleges[group], len(capacity)) for group in (self.members, ~self.members))
        too_many_others = outside - (capacity - _rounded_up(min(self.lowest, Fraction(1)), capacity))
        too_many_members = inside - _rounded_up(max(self.highest, Fraction(0)), capacity)
        excess = np.where(too_many_others > 0, too_many_others, np.maximum(too_many_members, 0))
        return float(excess.sum() / capacity.sum())


@dataclass(frozen=True, eq=False)
class Reserve(SeatRule):
    """A share of each college's seats for the members. A share of None is `reserve auto`."""

    rule: str
    share: Fraction | None
    members: Flags

    @property
    def features(self) -> Present:
        return {Feature.RESERVE: f"the reserve ({self.rule})"}

    def shares(self, capacity: Ints) -> Shares:
        """The reserve in seats. Raises MechanismError where it has no meaning."""
        if not capacity.any():
            raise MechanismError("A reserve is a share of each college's seats, and there are no seats.")
        if (capacity >= UNLIMITED).any():
            raise MechanismError("A reserve is a share of each college's seats, so every college needs a capacity.")
        members, seats = self.members, int(capacity.sum())
        others = int((~members).sum())
        lowest, highest = Fraction(int(members.sum()), seats), Fraction(seats - others, seats)
        share = highest if self.share is None else self.share
        if share < 0:
            raise MechanismError(
                f"`reserve auto` takes the seats that the other students do not need, but there are {others:,} of them "
                f"for {seats:,} seats. State a share instead, such as `reserve 1/3`."
            )
        return Shares(share, lowest, highest, members, capacity, _rounded_up(share, capacity))


def _rounded_up(share: Fraction, capacity: Ints) -> Ints:
    sizes, which = np.unique(capacity, return_inverse=True)
    return np.array([math.ceil(share * size) for size in sizes.tolist()], np.int64)[which]
