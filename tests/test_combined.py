"""Guarantees, verdicts and optima against brute force, where a market has two kinds of rule at once."""

from contextlib import suppress

import pytest
from hypothesis import given

import quotamatch
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.oracles import tabulated
from tests.audits.test_brute_force import assert_verdict, audit
from tests.internals import evaluated
from tests.literal import properties, rules
from tests.literal.convexity import is_m_natural_convex
from tests.literal.mechanisms import LITERAL
from tests.markets import Sample, combined, dice, examples, mixes
from tests.mechanisms.test_guarantees import assert_guarantees_hold, assert_no_matching_will_do
from tests.mechanisms.test_literal import expected
from tests.solver.convexity.test_stage_size import largest_sizes
from tests.solver.optimize.test_solve import assert_optimal, question

MARKETS = mixes()


@pytest.fixture(autouse=True, params=[tabulated.TABULATED, 0], ids=["table", "solver"], scope="module")
def oracle(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tabulated, "TABULATED", request.param)
        yield


def results_of(p):
    """The result of each mechanism that runs, once its guarantees are confirmed; None if it finds that none exists."""
    results = {}
    for name in LITERAL:
        try:
            with suppress(quotamatch.MechanismError):
                results[name] = p.match(name)
        except quotamatch.InfeasibleError:
            assert_no_matching_will_do(p, name)
            results[name] = None
    for result in filter(None, results.values()):
        assert_guarantees_hold(p, result)
        assert result["guarantees"]
    return results


@examples(25)
@given(MARKETS)
def test_guarantees(p):
    results = results_of(p)
    assert set(results) == set(quotamatch.check(p.market()).mechanisms)
    assert {"sd", "cutoff", "repair", *(() if p.endowment else ("ada", "ms-gda"))} <= set(results)
    for name in {"sd", "ada", "ms-gda", "nested-gda"}.intersection(results):
        assert results[name]["matching"] == expected(p, results[name])


def test_each_mechanism_for_hard_rules_is_put_to_some_mix():
    """Whether one runs on a given mix depends on the rules. None may pass the test above by always refusing."""
    waiting = {"acda", "gda", "fda", "esda", "rsda-rq", "msda", "plda-mq", "ttcr", "ttcr-ss", "nested-gda"}
    for seed in range(200):
        p = combined(seed)
        if waiting.intersection(quotamatch.check(p.market(), time_limit=0).mechanisms):
            waiting -= set(results_of(p))
        if not waiting:
            break
    assert not waiting


@examples(40)
@given(MARKETS.filter(properties.allowed_matchings), dice())
def test_verdicts(p, rng):
    matching = rng.choice(properties.allowed_matchings(p))
    verdicts = audit(p, matching)["properties"]
    for name in properties.GENERAL:
        assert_verdict(p, matching, name, verdicts[name])


@examples(40)
@given(MARKETS, dice())
def test_optima(p, rng):
    assert_optimal(p, *question(rng))


@examples(30)
@given(MARKETS)
def test_the_class_of_the_rules_and_the_stages(p):
    result = quotamatch.check(p.market())
    assert result.hereditary is p.vectors.is_hereditary
    assert result.m_natural_convex in (None, is_m_natural_convex(p))
    if not p.endowment:
        largest_sizes(p, p.match("ms-gda"))


def test_a_rule_on_a_group_that_the_capacities_imply_does_not_cut_a_stage_short():
    students, colleges = ["x", "y", "z"], ["a", "b", "c"]
    p = Sample(
        students,
        colleges,
        {s: [[c] for c in colleges] for s in students},
        capacity=dict.fromkeys(colleges, 1),
        group={"x": "D", "y": "F", "z": "F"},
        rules=[rules.group_spread("alike", colleges, 1, "D")],
    )
    assert [stage["size"] for stage in p.match("ms-gda")["stages"]] == [3]


def test_a_group_too_small_to_break_a_spread_does_not_make_it_hereditary():
    """With x at a and y at b, the spread would let y join a only as a third student of a group of two."""
    lists = {"x": [["a"], ["b"]], "y": [["a"], ["b"]], "z": []}
    made = [rules.group_spread("alike", ["a", "b"], 1, "D")]
    p = Sample(["x", "y", "z"], ["a", "b"], lists, group={"x": "D", "y": "D", "z": "F"}, rules=made)
    result = p.match("sd")
    assert "weakly-nonwasteful" in result["guarantees"]
    assert audit(p, result["matching"])["properties"]["weakly-nonwasteful"]["holds"]


def test_the_solver_and_the_audit_agree_on_a_cap_that_is_not_written_as_one():
    """Everyone is placed, and still a has room for y: hereditary rules do not count the students there are."""
    market = quotamatch.Market.from_dicts({"x": ["a"], "y": ["a", "b"]}, rules="count(a) <= 1 or count(a) == 2")
    verdicts = quotamatch.audit(market, {"x": "a", "y": "b"}, optima=False).properties
    assert verdicts["weakly-nonwasteful"].holds is False
    assert not evaluated(market, [0, 1], Candidate).meets(["weakly-nonwasteful"])
