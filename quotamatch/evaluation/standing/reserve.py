"""What a reserve says about a student's claim on a college."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from quotamatch.constraints.seats.reserve import Reserve, Shares
from quotamatch.errors import MechanismError
from quotamatch.evaluation.ranked import RankedMatching
from quotamatch.evaluation.standing.base import Ground, Standing
from quotamatch.market.arrays import Ints, tally


class ReserveShares(Standing):
    """A college's reserved seats go first to the members, and the rest to the others (Alcalde, Definition 6).

    A reserve that cannot be turned into `shares`, as where a college has no capacity, keeps nobody out.
    """

    def __init__(self, matching: RankedMatching, rule: Reserve) -> None:
        self._rule, self._members, self._colleges = rule, rule.members, matching.colleges
        self._seats = matching.policy.seats(matching.market.capacity)

    @cached_property
    def shares(self) -> Shares | None:
        with suppress(MechanismError):
            return self._rule.shares(self._seats)
        return None

    @cached_property
    def held(self) -> Ints:
        """The members at each college."""
        return tally(self._colleges[self._members], len(self._seats))

    @property
    def segregation(self) -> float | None:
        return None if self.shares is None else self.shares.segregation(self._colleges)

    def protects(self, holder: int, student: int, college: int) -> Ground | None:
        if self._members[student]:
            return None if self._members[holder] else self.closes(student, college)
        if self.shares is None or not self._members[holder] or self.held[college] > self.shares.reserved[college]:
            return None
        name, reserved = self._rule.rule, self.shares.reserved[college]
        text = f"The reserve ({name}) keeps {reserved:,} of its seats for a group that she is not in."
        return Ground("reserve", text, (name,))

    def closes(self, student: int, college: int) -> Ground | None:
        """Her group has had its share."""
        if self.shares is None or not self._members[student] or self.held[college] < self.shares.reserved[college]:
            return None
        text = (
            f"Her group holds {self.held[college]:,} of its seats and the reserve ({self._rule.rule}) gives it "
            f"{self.shares.reserved[college]:,}; the rest go first to the other students."
        )
        return Ground("reserve", text, (self._rule.rule,))

    def remark(self, student: int, college: int) -> str:
        if self.shares is None or not self._members[student] or self.held[college] >= self.shares.reserved[college]:
            return ""
        held, reserved = self.held[college], self.shares.reserved[college]
        return f" Yet her group holds only {held:,} of the {reserved:,} reserved for it."

    def kinds(self, holders: Ints) -> Ints:
        return self._members[holders].astype(np.int32)
