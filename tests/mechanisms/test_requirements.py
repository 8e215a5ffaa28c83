"""Choosing a mechanism by its guarantees."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quotamatch
from quotamatch.audits.registry import PROPERTIES
from quotamatch.constraints.policy import GUARANTEES, INCENTIVES
from quotamatch.hints import spelled
from quotamatch.mechanisms.registry import MECHANISMS
from tests.literal.properties import allowed_matchings
from tests.markets import (
    CAPS,
    ENDOWMENTS,
    NESTED_FLOORS,
    OTHER_CLOSURES,
    RATIOS,
    RESERVED_SEATS,
    dice,
    examples,
    markets,
    mixes,
    sample,
)
from tests.mechanisms.test_guarantees import assert_guarantees_hold, assert_no_matching_will_do, reports

CROSSING = "rule one: count({a, b}) <= 1\nrule two: count({b, c}) <= 1\n"
COMMON = ["strategyproof", "feasible", "fair", "weakly-nonwasteful", "nonwasteful", "ml-fair", "pareto-efficient"]
STEERABLE = (
    *NESTED_FLOORS * 4,
    *OTHER_CLOSURES,
    *RATIOS,
    *CAPS,
    *ENDOWMENTS,
    *RESERVED_SEATS,
    "soft-bounds",
    "reserve",
)
NEVER_WITH_IT = ("pareto-frontier", "group-efficient")


def market(rules=CROSSING, **more):
    return quotamatch.Market.from_dicts({"x": ["a", "b"], "y": ["b", "c"], "z": ["c"]}, rules=rules, **more)


def test_every_guarantee_and_property_can_be_required():
    assert set(GUARANTEES) == {*PROPERTIES, *INCENTIVES} >= {x for each in MECHANISMS.values() for x in each.guarantees}


@pytest.mark.parametrize(
    ("rules", "require", "name"),
    [
        (CROSSING, None, "ms-gda"),
        (CROSSING, "strategyproof,weakly-nonwasteful", "ms-gda"),
        (CROSSING, "strategyproof,fair", "nested-gda"),
        (CROSSING, ["fair", "weakly-nonwasteful"], "cutoff"),
        ("count(b) >= 1", "feasible,fair", "cutoff"),
        ("count(b) >= 1", "feasible", "repair"),
        ("count({a, b}) <= 1", "fair,weakly-nonwasteful", "gda"),
        (CROSSING + "Require strategyproof, fair  # a comment", None, "nested-gda"),
        (CROSSING + "require: fair and weakly_nonwasteful", None, "cutoff"),
        (CROSSING + "require strategyproof\nrequire fair", None, "nested-gda"),
        (CROSSING + "require strategyproof, fair", "fair", "cutoff"),
        (CROSSING + "require strategyproof, fair", "none", "ms-gda"),
        ("let require = 1\nrequire >= count({a, b})", None, "gda"),
    ],
)
def test_the_choice_and_check_agrees(rules, require, name):
    assert quotamatch.match(market(rules), require=require).mechanism == name
    assert quotamatch.check(market(rules), require=require).auto == name
    assert quotamatch.compare(market(rules), require=require, mechanism="auto", time_limit=0).automatic == name


@examples(80)
@given(st.one_of(mixes(), markets(students=(3, 5))), dice())
def test_what_is_required_is_given_and_a_refusal_is_true(p, rng):
    required = rng.sample(COMMON, rng.randint(1, 3))
    try:
        result = p.match("auto", require=required)
    except quotamatch.InfeasibleError:
        assert_no_matching_will_do(p, "cutoff" if {"fair", "ml-fair"} & set(required) else "repair")
    except quotamatch.MechanismError as refusal:
        assert quotamatch.check(p.market(), require=required).auto is None
        for name in MECHANISMS:
            with suppress(quotamatch.MechanismError, quotamatch.InfeasibleError):
                assert not set(required) <= set(p.match(name)["guarantees"]) or "`mechanism=" in str(refusal)
    else:
        assert set(required) <= set(result["guarantees"])
        assert_guarantees_hold(p, result)


@examples(15)
@given(mixes())
def test_what_some_mechanism_always_has_is_never_refused(p):
    """The test above would pass if every call were refused."""
    if allowed_matchings(p):
        assert p.match("auto", require="feasible")["feasible"]
    assert "strategyproof" in p.match("auto", require="strategyproof")["guarantees"]


@examples(20)
@given(mixes(), dice())
def test_no_list_can_steer_the_choice_of_a_strategyproof_mechanism(p, rng):
    required, chosen = ["strategyproof", rng.choice(COMMON[1:])], set()
    for _ in range(6):
        with suppress(quotamatch.MechanismError):
            told = p.reporting({s: rng.choice(reports(p)) for s in p.students})
            chosen.add(told.match("auto", require=required)["mechanism"])
    assert len(chosen) <= 1


@pytest.mark.parametrize("required", [None, *GUARANTEES, "feasible,fair", "strategyproof,feasible"])
def test_where_the_whole_command_says_strategyproof_no_misreport_gains(required):
    """Whichever mechanism the false list makes `auto` take. A refusal is no gain."""
    claimed = 0
    for seed in range(round(len(STEERABLE) * settings.default.max_examples / 100)):
        p = sample(seed, [STEERABLE[seed % len(STEERABLE)]], students=(3, 3), colleges=(3, 3), complete=seed % 5 > 0)
        options = {"require": required, "complete_lists": seed % 7 == 6 and p.weights is None}
        with suppress(quotamatch.MechanismError, quotamatch.InfeasibleError):
            truth = quotamatch.match(market := p.market(), **options)
            if "strategyproof" in truth.guarantees:
                claimed += 1
                assert next(gains(p, market, truth.matching, options), None) is None, (seed, truth.mechanism)
    assert claimed or required in NEVER_WITH_IT


def gains(p, market, truthful, options):
    for row, s in enumerate(p.students):
        if any(p.prefers(s, c, truthful[s]) for c in p.rank[s]):
            for report in reports(p):
                lists = market.preferences.replaced(row, np.array(list(map(p.colleges.index, report)), np.int32))
                with suppress(quotamatch.MechanismError, quotamatch.InfeasibleError):
                    told = quotamatch.match(replace(market, preferences=lists), **options)
                    if p.prefers(s, told.matching[s], truthful[s]):
                        yield s, report, told.mechanism


def test_guarantees_that_no_mechanism_has_together_are_refused_with_the_nearest():
    with pytest.raises(quotamatch.MechanismError) as refusal:
        quotamatch.match(market(), require="strategyproof,fair,weakly-nonwasteful")
    for words in (
        "--require strategyproof,weakly-nonwasteful (ms-gda)",
        "--require strategyproof,fair (nested-gda)",
        "--require fair,weakly-nonwasteful (cutoff)",
    ):
        assert words in spelled(str(refusal.value))


def test_a_named_mechanism_is_held_to_the_option_but_only_warned_of_the_rules():
    with pytest.raises(quotamatch.MechanismError, match="ms-gda is not fair"):
        quotamatch.match(market(), mechanism="ms-gda", require="fair")
    result = quotamatch.match(market(CROSSING + "require fair"), mechanism="ms-gda")
    assert "The rules require fair, which ms-gda does not guarantee here." in result.notices


def test_compare_runs_on_rules_that_require_too_much():
    greedy = market(CROSSING + "require strategyproof, fair, nonwasteful")
    assert {"ms-gda", "nested-gda", "cutoff"} <= set(quotamatch.compare(greedy, time_limit=0).mechanisms)


@pytest.mark.parametrize(
    ("rules", "require", "message"),
    [
        ("require fiar", None, r"line 1, column 9: .*Did you mean 'fair'"),
        ("require", None, "Name the guarantees"),
        ("", "fiar", "Did you mean 'fair'"),
    ],
)
def test_an_unknown_guarantee_is_refused(rules, require, message):
    with pytest.raises(quotamatch.InputError, match=message):
        quotamatch.match(market(rules), require=require)


def test_check_does_not_name_a_mechanism_that_will_refuse():
    result = quotamatch.check(market("ratio(count(c) for c in colleges) >= 1/2\neveryone placed"))
    assert result.auto is None and "qrda would be chosen" in result.auto_reason


def test_other_mechanisms_refuse_unbroken_ties():
    with pytest.raises(quotamatch.MechanismError, match=r"`tie_break='none'`.*cutoff"):
        quotamatch.match(market(), mechanism="ms-gda", tie_break="none")
