"""Who holds each college's seats, in the groups that the rules treat alike."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from quotamatch.evaluation.matching import EvaluatedMatching, greatest
from quotamatch.evaluation.reserved_seats import seating_of
from quotamatch.market.arrays import NOBODY, Ints, offsets, tally


@dataclass(frozen=True)
class Peers:
    """Holders at one college who share a cell, a soft group, a side of the reserve and a kind of seat, weakest first.

    `negated` holds minus their priorities, so that it ascends. `latest[i]` is the one of the first i + 1 who was placed
    in the latest stage.
    """

    students: list[int]
    negated: list[int]
    latest: list[int]

    def latest_below(self, priority: int) -> int | None:
        """Among those with lower priority than this, one of the latest stage."""
        below = bisect_left(self.negated, -priority)
        return self.latest[below - 1] if below else None


class Holders:
    """`last[c]` is the lowest priority that college c took, and `last_endowed[c]` the lowest among its endowed."""

    def __init__(self, matching: EvaluatedMatching, stage: Ints) -> None:
        self._matching, self._stage = matching, stage
        m = matching.market.m
        taken, endowed = np.flatnonzero(matching.enviable), np.flatnonzero(matching.placed & ~matching.enviable)
        self.last: list[int] = greatest(matching.colleges[taken], matching.priority[taken], m, NOBODY).tolist()
        self.last_endowed: list[int] = greatest(
            matching.colleges[endowed], matching.priority[endowed], m, NOBODY
        ).tolist()
        self._taken = taken[np.argsort(matching.colleges[taken], kind="stable")]
        self._start = offsets(tally(matching.colleges[taken], m))
        self._peers: dict[int, list[Peers]] = {}

    def at(self, college: int) -> list[Peers]:
        """A college's groups of holders, without those at their endowment. That with the weakest holder comes first."""
        if college not in self._peers:
            students = self._taken[self._start[college] : self._start[college + 1]]
            students = students[np.argsort(-self._matching.priority[students], kind="stable")]
            groups: dict[tuple[int, ...], list[int]] = {}
            for student, *kind in zip(students.tolist(), *(x.tolist() for x in self._kinds(students)), strict=True):
                groups.setdefault(tuple(kind), []).append(student)
            self._peers[college] = [self._in_order(members) for members in groups.values()]
        return self._peers[college]

    def _kinds(self, students: Ints) -> list[Ints]:
        matching, policy = self._matching, self._matching.policy
        kinds = [matching.cell[students]]
        if policy.soft is not None:
            kinds.append(policy.soft.of(students, matching.colleges[students]))
        if policy.reserve is not None:
            kinds.append(policy.reserve.members[students].astype(np.int32))
        if policy.reserved is not None:
            kinds.append(seating_of(matching).seat[students])
        return kinds

    def _in_order(self, students: list[int]) -> Peers:
        latest = students[:1]
        for student in students[1:]:
            latest.append(student if self._stage[student] > self._stage[latest[-1]] else latest[-1])
        return Peers(students, (-self._matching.priority[students]).tolist(), latest)
