"""Markets and settings that the random ones do not reach."""

from dataclasses import replace

import numba
import pytest

import quotamatch
from quotamatch import Market, kernels
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.seats.reserve import Reserve
from quotamatch.engines import deferred_acceptance
from quotamatch.market import contracts
from quotamatch.market.tables.options import RulesText
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.hereditary import acda
from quotamatch.problem import Problem
from tests.literal.mechanisms import LITERAL
from tests.markets import Sample, sample
from tests.mechanisms.test_guarantees import assert_guarantees_hold


@pytest.mark.parametrize("seed", range(12))
def test_fda_keeps_the_order_of_huge_targets(seed):
    p = sample(seed, ["nested-caps"], students=(5, 6), colleges=(4, 4))
    targets = [10**9, 10**12, 10**9 + 1, 0]
    p = replace(p, target={c: targets[(seed + row) % 4] for row, c in enumerate(p.colleges)})
    assert p.match("fda")["matching"] == LITERAL["fda"](p)


@pytest.mark.parametrize(
    "p",
    [
        Sample([], [], {}),
        Sample([], ["c1"], {}, capacity={"c1": 1}),
        Sample(["s1"], [], {"s1": []}),
        Sample(["s1", "s2"], ["c1"], {"s1": [["c1"]], "s2": [["c1"]]}, capacity={"c1": 0}),
        Sample(["s1", "s2"], ["c1"], {"s1": [["c1"]], "s2": []}, capacity={"c1": 10**12}),
    ],
    ids=["nothing", "no students", "no colleges", "no seats", "endless seats"],
)
def test_a_degenerate_market_is_an_ordinary_one(p):
    runs = quotamatch.check(p.market()).mechanisms
    assert {"da", "ms-gda"} <= set(runs)
    for name in runs:
        assert_guarantees_hold(p, p.match(name))


def test_colleges_that_only_the_lists_name_are_in_an_order_that_no_student_chooses():
    markets = [Market.from_dicts({"s1": first, "s2": ["c10", "c9"]}) for first in (["c9"], ["c10"])]
    assert [list(market.colleges) for market in markets] == [["c9", "c10"]] * 2


def test_acda_says_when_the_endowments_leave_no_seat_for_the_others():
    market = Market.from_dicts({"s1": ["c1"], "s2": ["c1"]}, None, {"c1": 2}, {"s1": {"endowment": "c1"}, "s2": {}})
    assert quotamatch.match(market, mechanism="acda").details["left out"].startswith("1 student with no endowment")


def test_complete_lists_is_true_or_false():
    with pytest.raises(quotamatch.InputError, match="True or False, not 'no'"):
        Market.from_dicts({"s1": ["c1"]}, complete_lists="no")


def test_kernels_are_interpreted_where_numba_is_switched_off(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    monkeypatch.setattr(kernels, "COMPILE_FROM", 0)
    for kernel in (deferred_acceptance.admit, contracts._pair_up):
        monkeypatch.setattr(kernel, "_compiled", {})
    market = Market.from_dicts({"s1": ["c1"], "s2": ["c1"]}, {"c1": ["s2", "s1"]}, {"c1": 1})
    assert quotamatch.match(market).matching == {"s1": None, "s2": "c1"}


@pytest.mark.parametrize(
    ("rules", "words"), [("", "is not used"), ("at most 1 of (count(c) > 1 for c in colleges)", "fewer than the 5")]
)
def test_a_stage_size_that_is_not_followed_gets_a_notice(rules, words):
    market = Market.from_dicts({f"s{i}": ["c1", "c2"] for i in range(8)}, rules=rules)
    (notice,) = quotamatch.match(market, stage_size=5).notices
    assert words in notice


def test_a_reserve_is_a_share_of_the_seats_that_a_rule_leaves():
    students = {f"s{i}": {"poor": i > 2} for i in range(5)}
    rules = "for c in colleges: count(c) <= 3\nreserve 1/3 for students where poor"
    market = Market.from_dicts({s: ["a", "b"] for s in students}, None, {"a": 9, "b": 9}, students, rules=rules)
    assert policy_of(market).the(Reserve).shares(policy_of(market).seats(market.capacity)).reserved.tolist() == [1, 1]
    assert quotamatch.audit(market, quotamatch.match(market), time_limit=0).properties["group-stable"].holds


def test_ranks_stay_whole_in_pandas():
    pytest.importorskip("pandas")
    result = quotamatch.match(Market.from_dicts({"s1": ["c1"], "s2": []}))
    assert result.to_pandas()["rank"].dtype == "Int64"


def test_an_empty_rules_file_gets_a_notice():
    market = replace(Market.from_dicts({"s1": ["c1"]}), rules=RulesText("\n", "rules.quota"))
    assert quotamatch.match(market).notices == ["rules.quota is empty."]


def test_acda_does_not_write_out_a_balance_of_many_colleges():
    colleges = {f"c{c}": {"artificial_cap": 2} for c in range(2000)}
    market = Market.from_dicts({"s1": ["c1"]}, None, colleges, rules="spread(count(c) for c in colleges) <= 2")
    with pytest.raises(quotamatch.MechanismError, match="could not be shown to be safe"):
        acda.check(Request(Problem(market)))
