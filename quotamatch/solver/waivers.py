"""A local search for matchings that trade envy for welfare. The integer program alone finds few on larger markets.

Keep a good matching's counts as quotas, and let each student waive her first few choices. Deferred acceptance then
leaves envy only among those who waive. With no waivers it is fair; if all waive what they missed, it gives the good
matching again. The search changes one student's waiver at a time, and keeps each outcome that no other betters.
"""

from dataclasses import dataclass
from random import Random

import numpy as np

from quotamatch.constraints.compiler import policy_of
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.market import Market
from quotamatch.solver.cutoffs import Cutoffs
from quotamatch.solver.deadline import Deadline
from quotamatch.solver.objectives import borda
from quotamatch.solver.verification import Candidate

_TRIES_PER_STUDENT = 40


@dataclass(frozen=True, eq=False)
class _Outcome:
    """Student s waives her contracts before `first[s]`."""

    first: Ints
    candidate: Candidate
    cost: int

    def is_as_good_as(self, other: "_Outcome") -> bool:
        return self.cost <= other.cost and self.candidate.envious <= other.candidate.envious


class _Waiving(Cutoffs):
    def __init__(self, market: Market, quota: Ints) -> None:
        super().__init__(market)
        self._market, self._quota, self._own_place, self._borda = market, quota, self._place, borda(market.m)

    def outcome(self, first: Ints) -> _Outcome:
        # A contract that stands behind the end of the line never passes a cutoff.
        waived = np.arange(len(self._contracts)) < first[self._contracts.student]
        self._place = np.where(waived, np.int32(len(waived)), self._own_place)
        candidate = Candidate(self._market, policy_of(self._market), self.matching(self._quota))
        return _Outcome(first, candidate, candidate.cost(self._borda))


def fairer_than(market: Market, good: Candidate, deadline: Deadline) -> list[Candidate]:
    """Matchings of which none is as good as another in both welfare and envy."""
    waiving, random, start = _Waiving(market, good.counts), Random(0), market.contracts.start
    held = market.contracts.find(good.colleges)
    none, missed = start[:-1], np.where(held == NOBODY, start[1:], held)
    kept = [waiving.outcome(missed)]

    def changed(outcome: _Outcome) -> Ints:
        first = outcome.first.copy()
        waivers, moved = np.flatnonzero(first != none), np.flatnonzero(outcome.candidate.colleges != good.colleges)
        students, target = random.choice([(waivers, none), (moved, missed)])
        if len(students) and random.random() < 0.8:
            student = students[random.randrange(len(students))]
            first[student] = target[student]
        else:
            student = random.randrange(market.n)
            first[student] += random.randint(1, 2)
        return first

    for done in range(_TRIES_PER_STUDENT * market.n):
        if not deadline.left:
            break
        new = waiving.outcome(changed(random.choice(kept)) if done else none)
        # An outcome replaces its equal, so that the search can cross a plateau.
        others = [each for each in kept if not new.is_as_good_as(each)]
        if not any(each.is_as_good_as(new) for each in others) and new.candidate.is_allowed:
            kept = [*others, new]
    return [each.candidate for each in kept]
