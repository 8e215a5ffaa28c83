"""What a reserve and soft bounds say about a student's claim on a college. Neither is a hard rule."""

from contextlib import suppress

import numpy as np

from quotamatch.constraints.seats.reserve import reserve_seats
from quotamatch.errors import MechanismError
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.explanations.reasons import Cause
from quotamatch.market.arrays import tally


class ReserveShares:
    """A college's reserved seats go first to the members, and the rest to the others (Alcalde, Definition 6)."""

    def __init__(self, matching: EvaluatedMatching) -> None:
        assert matching.policy.reserve is not None
        groups = reserve_seats(matching.policy, matching.market.capacity)
        self._rule = matching.policy.reserve.rule
        self._members = groups.members
        self._reserved: list[int] = groups.reserved.tolist()
        self._held: list[int] = tally(matching.colleges[groups.members], matching.market.m).tolist()

    def protects(self, other: int, student: int, college: int) -> Cause | None:
        """Why the reserve lets the holder `other` keep her seat against a student who outranks her, if it does."""
        if self._members[student]:
            return None if self._members[other] else self.closes(student, college)
        if not self._members[other] or self._held[college] > self._reserved[college]:
            return None
        text = (
            f"The reserve ({self._rule}) keeps {self._reserved[college]:,} of its seats for a group that she is not in."
        )
        return Cause("reserve", text, (self._rule,))

    def closes(self, student: int, college: int) -> Cause | None:
        """Why the reserve keeps a student from an empty seat, if it does: her group has had its share."""
        if not self._members[student] or self._held[college] < self._reserved[college]:
            return None
        text = (
            f"Her group holds {self._held[college]:,} of its seats and the reserve ({self._rule}) gives it "
            f"{self._reserved[college]:,}; the rest go first to the other students."
        )
        return Cause("reserve", text, (self._rule,))

    def remark(self, student: int, college: int) -> str:
        """A sentence to add where every holder outranks her, and yet her group has fewer seats than are reserved."""
        if not self._members[student] or self._held[college] >= self._reserved[college]:
            return ""
        return f" Yet her group holds only {self._held[college]:,} of the {self._reserved[college]:,} reserved for it."


class SoftTiers:
    """A college fills floors first, then seats up to the ceilings, then the rest (Kojima, Section 5.4)."""

    def __init__(self, matching: EvaluatedMatching) -> None:
        assert matching.policy.soft is not None
        soft = self._soft = matching.policy.soft
        placed = np.flatnonzero(matching.placed)
        self._held = tally(soft.of(placed, matching.colleges[placed]), len(soft.college))
        # The tier of one more student of each group, and that of its weakest holder.
        self._next = (self._held >= soft.floor).astype(int) + (self._held >= soft.ceiling)
        self._last = (self._held > soft.floor).astype(int) + (self._held > soft.ceiling)
        self._worst = np.zeros(matching.market.m, int)
        np.maximum.at(self._worst, soft.college, self._last)

    def protects(self, other: int, student: int, college: int) -> Cause | None:
        soft, hers, theirs = self._soft, self._group(student, college), self._group(other, college)
        if hers == theirs or self._last[theirs] >= self._next[hers]:
            return None
        if self._last[theirs] == 0:
            group, text = theirs, f"Another group has no more than its soft floor of {soft.floor[theirs]:,} there"
        else:
            group, text = hers, f"Her group has reached its soft ceiling of {soft.ceiling[hers]:,} there"
        return Cause("soft-bounds", f"{text} ({soft.labels[group]}).", (soft.labels[group],))

    def closes(self, student: int, college: int) -> Cause | None:
        """Soft bounds never keep a seat empty."""
        return None

    def remark(self, student: int, college: int) -> str:
        ahead = self._next[self._group(student, college)] < self._worst[college]
        return " Yet the soft bounds put her ahead of a student who holds a seat." if ahead else ""

    def _group(self, student: int, college: int) -> int:
        return int(self._soft.group[college, self._soft.types.of_student[student]])


def shares_of(matching: EvaluatedMatching) -> list[ReserveShares | SoftTiers]:
    shares: list[ReserveShares | SoftTiers] = []
    if matching.policy.reserve is not None:
        # A reserve that cannot be turned into seats, as where a college has no capacity, keeps nobody out.
        with suppress(MechanismError):
            shares.append(ReserveShares(matching))
    if matching.policy.soft is not None:
        shares.append(SoftTiers(matching))
    return shares
