"""A local search for matchings that trade envy for welfare. The integer program alone finds few on larger markets.

Keep a good matching's counts as quotas, and let each student waive her first few choices. Deferred acceptance then
leaves envy only among those who waive. With no waivers it is fair; if all waive what they missed, it gives the good
matching again. The search changes one student's waiver at a time, and keeps each outcome that no other betters.
"""

from dataclasses import dataclass
from random import Random

import numpy as np

from quotamatch.deadline import Deadline
from quotamatch.market.arrays import Ints
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.heuristics.under_quotas import stable_under
from quotamatch.solver.optimize.levels import borda

_TRIES_PER_STUDENT = 40


@dataclass(frozen=True, eq=False)
class _Outcome:
    """Student s waives her contracts before `first[s]`."""

    first: Ints
    candidate: Candidate
    cost: int

    def is_as_good_as(self, other: "_Outcome") -> bool:
        return self.cost <= other.cost and self.candidate.envious <= other.candidate.envious


def fairer_than(good: Candidate, deadline: Deadline) -> list[Candidate]:
    """Matchings of which none is as good as another in both welfare and envy."""
    problem, market, contracts = good.problem, good.market, good.contracts
    score, random = borda(market.m), Random(0)
    none, missed = contracts.start[:-1], np.where(good.placed, good.contract, contracts.start[1:])

    def outcome_of(first: Ints) -> _Outcome:
        candidate = Candidate(problem, stable_under(problem, good.counts, first))
        return _Outcome(first, candidate, score.value(candidate))

    def changed(outcome: _Outcome) -> Ints:
        first = outcome.first.copy()
        waivers, moved = np.flatnonzero(first != none), outcome.candidate.held.differences(good.held)
        students, target = random.choice([(waivers, none), (moved, missed)])
        if len(students) and random.random() < 0.8:
            student = students[random.randrange(len(students))]
            first[student] = target[student]
        else:
            student = random.randrange(market.n)
            first[student] += random.randint(1, 2)
        return first

    kept = [outcome_of(missed)]
    for done in range(_TRIES_PER_STUDENT * market.n):
        if not deadline.left:
            break
        new = outcome_of(changed(random.choice(kept)) if done else none)
        # An outcome replaces its equal, so that the search can cross a plateau.
        others = [each for each in kept if not new.is_as_good_as(each)]
        if not any(each.is_as_good_as(new) for each in others) and new.candidate.is_allowed:
            kept = [*others, new]
    return [each.candidate for each in kept]
