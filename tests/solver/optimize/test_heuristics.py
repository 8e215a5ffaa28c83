"""The quick ways to good matchings, against the literal definitions."""

import numpy as np
import pytest
from hypothesis import given

from quotamatch.deadline import NEVER
from quotamatch.market.arrays import NOBODY
from quotamatch.problem import Problem
from quotamatch.solver.optimize.heuristics import annealing
from quotamatch.solver.optimize.heuristics.fill_empty_seats import fill_empty_seats
from quotamatch.solver.optimize.heuristics.under_quotas import large_stable_under
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import basic, levels_of
from tests.literal import optima
from tests.literal.properties import allowed_matchings, holds
from tests.markets import dice, examples, markets, sample


@examples(40)
@given(markets(students=(3, 4), colleges=(2, 3)).filter(allowed_matchings), dice())
def test_waste_is_removed_and_nobody_loses(p, rng):
    market, before = p.market(), rng.choice(allowed_matchings(p))
    rows = [NOBODY if before[s] is None else market.colleges.index(before[s]) for s in market.students]
    after = market.named(fill_empty_seats(problem := Problem(market), problem.at(rows), NEVER).colleges)
    assert all(holds(p, after, name) for name in ("feasible", "individually-rational", "nonwasteful"))
    assert not any(p.prefers(s, before[s], after[s]) for s in p.students)


@examples(60)
@given(markets("capacities", students=(3, 5), ties=True, complete=False))
def test_three_copies_give_a_stable_matching_with_two_thirds_of_the_largest(p):
    market = p.market()
    matching = market.named(large_stable_under(Problem(market), np.minimum(market.capacity, market.n)).colleges)
    assert all(holds(p, matching, name) for name in ("feasible", "individually-rational", "stable"))
    assert 3 * optima.score(p, matching, "placed") >= 2 * optima.score(
        p, optima.best(p, ["placed"], ["stable"]), "placed"
    )


def annealed(p, objectives, require, steps):
    """Every matching that one interpreted run offers, in order."""
    market, offered = p.market(), []
    search = SearchState(problem := Problem(market), levels_of(problem, objectives), basic(problem, require))
    search.offer = lambda matching: offered.append(market.named(matching.colleges))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annealing, "COMPILE_FROM", 0)
        patch.setattr(annealing, "_FEWEST_STAGES", 50)
        list(annealing._Runs(search).run(steps, annealing._SCHEDULES[0]))
    return offered


@examples(40)
@given(markets(students=(3, 5)), dice())
def test_annealing_offers_only_fair_matchings_that_meet_the_rules(p, rng):
    require = ["fair", *rng.sample(["everyone-placed"], rng.randint(0, 1))]
    for matching in annealed(p, ["borda"], require, steps=1000):
        assert all(optima.meets(p, matching, name) for name in ("feasible", "individually-rational", *require))


@pytest.mark.parametrize(
    ("family", "objective", "requirement"),
    [("capacities", "placed", "stable"), ("crossing-caps", "borda", "fair"), ("open-or-closed", "borda", "fair")],
)
@pytest.mark.parametrize("seed", range(4))
def test_annealing_finds_the_optimum_of_a_tiny_market(family, objective, requirement, seed):
    p = sample(seed, [family], students=(4, 5), colleges=(3, 3), ties=True, complete=False)
    found = annealed(p, [objective], [requirement], steps=3000)[-1]
    assert holds(p, found, requirement)
    assert optima.score(p, found, objective) == optima.score(p, optima.best(p, [objective], [requirement]), objective)
