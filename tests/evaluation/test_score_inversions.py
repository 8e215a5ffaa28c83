"""Those refused under a shared cap that took a lower score, against trying each exchange."""

from dataclasses import replace
from random import Random

import numpy as np

from quotamatch.evaluation.score_inversions import outscoring
from tests.internals import evaluated
from tests.literal.problem import contracts_of
from tests.literal.properties import allowed_matchings, is_allowed
from tests.markets import sample


def test_each_could_take_the_place_of_a_lower_score_and_none_is_missed_among_the_unplaced():
    counted = 0
    for seed in range(150):
        p = sample(seed, ["nested-caps", "crossing-caps"], students=(3, 5), colleges=(3, 4), ties=False)
        if p.priorities is None:
            continue
        market, matching = replace(p, weights=None).market(), Random(seed).choice(allowed_matchings(p))
        market = replace(market, priorities=replace(market.priorities, score=100.0 - market.priorities.rank))
        rows = np.array([p.colleges.index(c) if c else -1 for c in matching.values()])
        found = {p.students[s] for s in outscoring(evaluated(market, rows))}

        def exchanges(s, p=p, matching=matching):
            """For each better college that a cap closes to her, where the lower scores are that she could replace."""
            for c in (c for c in p.choices[s] if p.prefers(s, c, matching[s]) and not is_allowed(p, matching | {s: c})):
                able = [(x, at) for x, at in contracts_of(matching) if is_allowed(p, matching | {s: c, x: None})]
                yield c, {at for _, at in able}, [at for x, at in able if p.priority[at][x] > p.priority[c][s]]

        assert all(any(lower for _, _, lower in exchanges(s)) for s in found), seed
        unplaced = (s for s in p.students if matching[s] is None)
        assert {s for s in unplaced if any(set(lower) - {c} for c, _, lower in exchanges(s))} <= found, seed
        counted += len(found)
    assert counted > 20
