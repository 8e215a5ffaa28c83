"""The places that students hold already, and have a right to keep."""

from dataclasses import dataclass

from quotamatch.constraints.seats.base import SeatRule
from quotamatch.market.arrays import Ints


@dataclass(frozen=True, eq=False)
class Endowments(SeatRule):
    """`college` holds each student's own, or NOBODY."""

    college: Ints
