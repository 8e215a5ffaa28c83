"""Who holds each college's seats, in the groups that the rules treat alike."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Ints, greatest, offsets, tally


@dataclass(frozen=True)
class Peers:
    """Holders at one college who share a cell, and whom each rule on seats treats alike, weakest first.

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
    """`last[c]` is the lowest priority that college c took. `last_immune[c]` is its lowest student by right."""

    def __init__(self, matching: EvaluatedMatching, stage: Ints) -> None:
        self._matching, self._stage = matching, stage
        m = matching.market.m
        taken, immune = np.flatnonzero(matching.enviable), np.flatnonzero(matching.placed & ~matching.enviable)
        self.last: list[int] = greatest(matching.colleges[taken], matching.priority[taken], m, NOBODY).tolist()
        immune = immune[np.argsort(matching.priority[immune])]
        self.last_immune: dict[int, int] = dict(zip(matching.colleges[immune].tolist(), immune.tolist(), strict=True))
        self._taken = taken[np.argsort(matching.colleges[taken], kind="stable")]
        self._start = offsets(tally(matching.colleges[taken], m))
        self._peers: dict[int, list[Peers]] = {}

    def at(self, college: int) -> list[Peers]:
        """A college's groups of holders who may be envied. That with the weakest holder comes first."""
        if college not in self._peers:
            students = self._taken[self._start[college] : self._start[college + 1]]
            students = students[np.argsort(-self._matching.priority[students], kind="stable")]
            groups: dict[tuple[int, ...], list[int]] = {}
            for student, *kind in zip(students.tolist(), *(x.tolist() for x in self._kinds(students)), strict=True):
                groups.setdefault(tuple(kind), []).append(student)
            self._peers[college] = [self._in_order(members) for members in groups.values()]
        return self._peers[college]

    def _kinds(self, students: Ints) -> list[Ints]:
        by_rule = (each.kinds(students) for each in self._matching.standings)
        return [self._matching.cell[students], *(each for each in by_rule if each is not None)]

    def _in_order(self, students: list[int]) -> Peers:
        latest = students[:1]
        for student in students[1:]:
            latest.append(student if self._stage[student] > self._stage[latest[-1]] else latest[-1])
        return Peers(students, (-self._matching.priority[students]).tolist(), latest)
