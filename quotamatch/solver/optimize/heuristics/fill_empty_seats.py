"""From any allowed matching to a nonwasteful one that every student likes as much."""

import numpy as np

from quotamatch.constraints.oracle import moved
from quotamatch.deadline import Deadline
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.solver.optimize.candidate import Candidate


def fill_empty_seats(problem: Problem, held: Matching, deadline: Deadline) -> Matching:
    """Grant claims to empty seats, those of the highest priority first, until there are none or until the deadline."""
    while deadline.left and (matching := Candidate(problem, held)).claims.any():
        preferred, rules = matching.preferred, matching.policy.presolved_rules
        claims = np.flatnonzero(matching.claims)
        claims = claims[np.argsort(matching.preferred_keys[claims], kind="stable")]
        counts = matching.counts
        # A student who has moved, or a cell that has refused someone, waits for the next round.
        granted: dict[int, int] = {}
        has_refused = set()
        columns = (preferred.student, preferred.contract, preferred.cell)
        for student, contract, to in zip(*(each[claims].tolist() for each in columns), strict=True):
            if student in granted or to in has_refused or not deadline.left:
                continue
            if rules.allows(reached := moved(counts, to, int(matching.cell[student]))):
                granted[student], counts = contract, reached
            else:
                has_refused.add(to)
        held = matching.held.changed(np.array(list(granted), int), np.array(list(granted.values()), int))
    return held
