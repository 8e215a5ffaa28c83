"""Soft floors and ceilings on groups of students at each college (Kojima, Tamura and Yokoo, section 5.4)."""

from dataclasses import dataclass

from quotamatch.constraints.cells import Types
from quotamatch.constraints.seats.base import SeatRule
from quotamatch.errors import some
from quotamatch.features import Feature, Present
from quotamatch.market.arrays import Ints


@dataclass(frozen=True, eq=False)
class SoftBounds(SeatRule):
    """Student s at college c is in `group[c, types.of_student[s]]`. Groups ascend by college.

    Each college's first group holds the students whom no soft rule counts there, with no floor and no ceiling.
    """

    types: Types
    group: Ints
    college: Ints
    floor: Ints
    ceiling: Ints
    labels: tuple[str, ...]
    rules: tuple[str, ...]

    @property
    def features(self) -> Present:
        return {Feature.SOFT_BOUNDS: f"the soft bounds ({some(self.rules)})"}

    def of(self, students: Ints, colleges: Ints) -> Ints:
        return self.group[colleges, self.types.of_student[students]]
