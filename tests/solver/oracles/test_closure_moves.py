"""Moves judged on the downward closure, against the literal definitions."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

from quotamatch.deadline import NEVER
from quotamatch.solver.oracles import tabulated as table
from quotamatch.solver.oracles.closure_moves import OPEN, YES
from tests.internals import evaluated
from tests.literal.kimura import fits
from tests.literal.problem import contracts_of
from tests.literal.properties import allowed_matchings
from tests.markets import HARD_RULES, dice, examples, markets


@examples(60)
@given(markets(*HARD_RULES, students=(3, 5), colleges=(2, 3)), dice())
def test_a_move_fits_exactly_where_it_ends_in_the_closure(p, rng):
    colleges = np.array([rng.randrange(-1, p.m) for _ in p.students], np.int32)
    judged = evaluated(p.market(), colleges)
    held = {s: (p.students[s], p.colleges[c]) for s, c in enumerate(colleges) if c >= 0}
    for s, c, other in product(range(p.n), range(p.m), [None, *held]):
        into = judged.policy.cells.of(np.array([s]), np.array([c], np.int32))
        out = np.array([-1 if other is None else judged.cell[other]], np.int32)
        expected = fits(p, [*(x for t, x in held.items() if t != other), (p.students[s], p.colleges[c])])
        known = judged.closure.known(into, out)[0]
        assert known == OPEN or (known == YES) == expected
        assert judged.closure.fits(into, out, deadline=NEVER)[0] == expected


@pytest.mark.parametrize("tabulated", [table.TABULATED, 0])
@examples(40)
@given(p=markets("group-caps", "group-floors", "groups-placed", students=(3, 5)), rng=dice())
def test_taking_anothers_seat_equals_the_definition_with_each_kind_of_oracle(tabulated, p, rng):
    matching = rng.choice(allowed_matchings(p) or [p.matching([])])
    colleges = np.array([-1 if c is None else p.colleges.index(c) for c in matching.values()], np.int32)
    judged, has_floor = evaluated(p.market(), colleges), p.family != "group-caps"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "TABULATED", tabulated)
        for s, other in product(range(p.n), np.flatnonzero(judged.placed)):
            if colleges[s] != colleges[other]:
                into = judged.policy.cells.of(np.array([s]), colleges[[other]])
                found = judged.closure.can_replace(into, judged.cell[[other]], judged.cell[[s]], NEVER)
                stay = [x for x in contracts_of(matching) if x[0] != p.students[other]]
                stay = [x for x in stay if not has_floor or x[0] != p.students[s]]
                assert found[0] == fits(p, [*stay, (p.students[s], p.colleges[colleges[other]])])
