"""Optima with couples, against trying every matching."""

import pulp
import pytest
from hypothesis import given

import quotamatch
from quotamatch.deadline import Deadline
from quotamatch.problem import Problem
from quotamatch.solver.optimize.couples.rounding import by_rounded_flow
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import levels_of
from tests.couples import coupled_markets, without_a_stable_matching
from tests.literal import couples as literal
from tests.markets import HARD_RULES, dice, examples

OBJECTIVES = ["placed", "borda", "rank-maximal", "generous"]


def candidates(p, require):
    return [
        matching
        for matching in literal.allowed_matchings(p)
        if not ("stable" in require and literal.blocking(p, matching))
        and not ("everyone-placed" in require and None in matching.values())
    ]


def assert_best(p, rng, require):
    objectives, allowed = rng.sample(OBJECTIVES, 2), candidates(p, require)
    result = quotamatch.optimize(p.market(), objective=objectives, require=require)
    assert result.status == ("optimal" if allowed else "infeasible")
    if allowed:
        scores = [[literal.score(p, matching, name) for name in objectives] for matching in allowed]
        assert scores[allowed.index(result.matching)] == max(scores)
        assert objectives[0] not in ("placed", "borda") or result.value == max(scores)[0]


@examples(30)
@given(coupled_markets(*HARD_RULES), dice())
def test_the_optimum_under_any_rules(p, rng):
    assert_best(p, rng, rng.choice([[], [], ["everyone-placed"]]))


@examples(40)
@given(coupled_markets(), dice())
def test_the_best_stable_matching(p, rng):
    assert_best(p, rng, rng.choice([["stable"], ["stable"], ["stable", "everyone-placed"]]))


@examples(60)
@given(coupled_markets(*HARD_RULES), dice())
def test_the_flow_that_parts_the_couples_is_a_bound(p, rng):
    market, objective, allowed = p.market(), rng.choice(["placed", "borda"]), candidates(p, ())
    search = SearchState(problem := Problem(market), levels_of(problem, [objective]), ())
    by_rounded_flow(search, Deadline.after(10))
    assert all(literal.score(p, each, objective) <= -search.dual_bounds[0] for each in allowed)
    if search.policy.presolved.is_monotone:
        assert market.named(search.incumbent.colleges) in allowed


@examples(10)
@given(coupled_markets(), dice())
def test_the_model_that_is_handed_over_has_the_same_optimum(p, rng):
    require = rng.choice([[], ["stable"]])
    live = quotamatch.to_pulp(p.market(), require=require)
    status, allowed = live.model.solve(pulp.HiGHS(msg=False)), candidates(p, require)
    # PuLP 3 returns the status, and PuLP 4 a record that holds it. In both, 1 is optimal.
    assert (getattr(status, "status", status) == 1) == bool(allowed)
    if allowed:
        assert live.matching() in allowed
        assert literal.borda(p, live.matching()) == max(literal.borda(p, each) for each in allowed)


def test_no_stable_matching_is_proven():
    assert quotamatch.optimize(without_a_stable_matching(), require="stable").status == "infeasible"


@pytest.mark.parametrize(
    "options", [{"objective": "envy"}, {"objective": "score"}, {"require": "fair"}, {"require": "nonwasteful"}]
)
def test_what_is_not_defined_for_couples_is_refused_by_name(options):
    (name,) = options.values()
    with pytest.raises(quotamatch.InputError, match=f"{name} is not defined for couples"):
        quotamatch.optimize(without_a_stable_matching(), **options)


def test_stable_is_refused_under_other_rules():
    with pytest.raises(quotamatch.InputError, match="capacities only"):
        quotamatch.optimize(without_a_stable_matching(rules="count(colleges) <= 1"), require="stable")
