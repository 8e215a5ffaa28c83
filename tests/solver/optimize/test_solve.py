"""`optimize` against trying every matching, on each back end."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.solver.optimize import whole_program
from tests.literal import optima
from tests.literal.properties import holds
from tests.markets import FAMILIES, dice, examples, markets

OBJECTIVES = ["placed", "borda", "rank-maximal", "generous", "envy"]
REQUIREMENTS = ["fair", "nonwasteful", "weakly-nonwasteful", "stable", "everyone-placed"]
SMALL = {"students": (3, 5), "colleges": (2, 3)}


def question(rng):
    return rng.sample(OBJECTIVES, rng.choice([1, 1, 2, 3])), rng.sample(REQUIREMENTS, rng.choice([0, 1, 1, 2]))


def assert_optimal(p, objectives, require, **options):
    objective = objectives if len(objectives) > 1 else objectives[0]
    result = quotamatch.optimize(p.market(), objective=objective, require=require, **options).to_dict()
    best, asked = optima.best(p, objectives, require), (objectives, require)
    assert result["status"] == ("infeasible" if best is None else "optimal"), asked
    if best is None:
        return
    matching = result["matching"]
    for name in ["individually-rational", "feasible", *require]:
        assert optima.meets(p, matching, name), (name, matching, asked)
    assert optima.scores(p, matching, objectives) == optima.scores(p, best, objectives), (matching, best, asked)
    if objectives[0] in optima.VALUES:
        assert result["value"] == result["bound"] == optima.VALUES[objectives[0]](p, best), asked


@pytest.mark.parametrize("family", FAMILIES)
@examples(10)
@given(data=st.data(), rng=dice())
def test_the_optimum_equals_brute_force(family, data, rng):
    assert_optimal(data.draw(markets(family, **SMALL)), *question(rng))


@pytest.mark.parametrize("objective", OBJECTIVES)
@examples(8)
@given(p=markets("capacities", "nested-caps", "minimums", "nested-quotas", students=(4, 5), colleges=(4, 4)))
def test_the_optimum_under_nested_rules_equals_brute_force(objective, p):
    assert_optimal(p, [objective], [])


@pytest.mark.parametrize("requirement", REQUIREMENTS)
@examples(15)
@given(p=markets(**SMALL))
def test_a_requirement_cuts_off_exactly_the_matchings_that_fail_it(requirement, p):
    assert_optimal(p, ["borda"], [requirement])


@examples(20)
@given(markets("capacities", students=(3, 5), ties=True))
def test_the_largest_stable_matching_treats_a_tie_as_no_complaint(p):
    matching = quotamatch.optimize(p.market(), objective="placed", require=["stable"]).to_dict()["matching"]
    assert holds(p, matching, "stable")
    assert optima.score(p, matching, "placed") == optima.score(p, optima.best(p, ["placed"], ["stable"]), "placed")


@examples(30)
@given(markets(**SMALL), dice())
def test_the_program_needs_no_help_from_bounds_or_starts(p, rng):
    objectives, require = question(rng)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(whole_program, "_offer_stable", lambda *_: None)
        patch.setattr(whole_program.lexicographic, "minimise", lambda *_: None)
        assert_optimal(p, objectives, [*require, "fair"])


@pytest.mark.parametrize("solver", ["ortools:SCIP", "ortools:HiGHS"])
@examples(4)
@given(p=markets(**SMALL), rng=dice())
def test_branch_and_cut_agrees(solver, p, rng):
    assert_optimal(p, [rng.choice(["borda", "envy"])], rng.sample(REQUIREMENTS, 1), solver=solver)


@pytest.mark.parametrize("solver", ["pulp:HiGHS", "pyomo:highs"])
@examples(30)
@given(p=markets(**SMALL), rng=dice())
def test_the_other_back_ends_agree(solver, p, rng):
    pytest.importorskip(solver.split(":")[0])
    pytest.importorskip("highspy")
    assert_optimal(p, *question(rng), solver=solver)
