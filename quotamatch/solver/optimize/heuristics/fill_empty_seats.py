"""From any allowed matching to a nonwasteful one that every student likes as much."""

import numpy as np

from quotamatch.constraints.oracle import moved
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.solver.optimize.candidate import Candidate


def fill_empty_seats(market: Market, colleges: Ints, deadline: Deadline) -> Ints:
    """Grant claims to empty seats, those of the highest priority first, until there are none or until the deadline."""
    while deadline.left and (matching := Candidate(market, colleges)).claims.any():
        preferred, rules = matching.preferred, matching.policy.presolved_rules
        claims = np.flatnonzero(matching.claims)
        claims = claims[np.argsort(matching.preferred_keys[claims], kind="stable")]
        colleges, counts = colleges.copy(), matching.counts
        # A student who has moved, or a cell that has refused someone, waits for the next round.
        has_moved, has_refused = set(), set()
        for student, to in zip(preferred.student[claims].tolist(), preferred.cell[claims].tolist(), strict=True):
            if student in has_moved or to in has_refused or not deadline.left:
                continue
            if rules.allows(reached := moved(counts, to, int(matching.cell[student]))):
                colleges[student], counts = matching.policy.cells.college[to], reached
                has_moved.add(student)
            else:
                has_refused.add(to)
    return colleges
