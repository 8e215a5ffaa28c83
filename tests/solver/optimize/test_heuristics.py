"""Granting claims to empty seats, against the literal definitions."""

import numpy as np
from hypothesis import given

from quotamatch.deadline import NEVER
from quotamatch.market.arrays import NOBODY
from quotamatch.solver.optimize.heuristics.fill_empty_seats import fill_empty_seats
from tests.literal.properties import allowed_matchings, holds
from tests.markets import dice, examples, markets


@examples(40)
@given(markets(students=(3, 4), colleges=(2, 3)).filter(allowed_matchings), dice())
def test_waste_is_removed_and_nobody_loses(p, rng):
    market, before = p.market(), rng.choice(allowed_matchings(p))
    rows = [NOBODY if before[s] is None else market.colleges.index(before[s]) for s in market.students]
    rows = fill_empty_seats(market, np.array(rows, np.int32), NEVER)
    after = {s: None if c == NOBODY else market.colleges[c] for s, c in zip(market.students, rows, strict=True)}
    assert all(holds(p, after, name) for name in ("feasible", "individually-rational", "nonwasteful"))
    assert not any(p.prefers(s, before[s], after[s]) for s in p.students)
