"""`nested-gda`, its forecast, and the rules that `design` writes."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from tests.literal import shares
from tests.literal.convexity import is_m_natural_convex
from tests.markets import HOME, dice, examples, markets, mixes
from tests.mechanisms.test_guarantees import assert_guarantees_hold, profitable_lies

ON_COLLEGES = st.one_of(markets(*HOME["nested-gda"], students=(3, 5)), mixes().filter(lambda p: not p.vectors.is_split))
CROSSING = "rule one: count({a, b}) <= 10\nrule two: count({b, c}) <= 10"


def earlier(p, rng):
    """Other students, of whom each lists something."""
    lists = {f"t{i}": rng.sample(p.colleges, rng.randint(1, p.m)) for i in range(rng.randint(2, 8))}
    return quotamatch.Market.from_dicts(lists, None, rng.sample(p.colleges, p.m))


@examples(150)
@given(ON_COLLEGES, dice())
def test_designed_rules_nest_and_imply_the_original_and_gda_on_them_is_nested_gda(p, rng):
    forecast = earlier(p, rng) if rng.random() < 0.5 else None
    designed = quotamatch.design(p.market(), forecast=forecast)
    result = p.match("nested-gda", forecast=forecast)
    assert_guarantees_hold(p, result)
    assert {"strategyproof", "fair"} <= set(result["guarantees"])
    assert quotamatch.match(p.market(rules=designed.rules), mechanism="gda").matching == result["matching"]
    tighter = p if designed.unchanged else shares.under(p, designed.rules)
    assert is_m_natural_convex(tighter) and tighter.vectors.can_meet()
    assert all(map(p.vectors.allowed, filter(tighter.vectors.allowed, p.vectors.attainable)))
    assert shares.nested_gda(tighter) == result["matching"]


@examples(30)
@given(ON_COLLEGES, dice())
def test_the_design_reads_no_list(p, rng):
    forecast = earlier(p, rng)
    blank = replace(p, preferences={s: [] for s in p.students}, weights=None)
    first = quotamatch.design(p.market(), forecast=forecast).rules
    assert quotamatch.design(blank.market(), forecast=forecast).rules == first


@pytest.mark.parametrize(("name", "with_forecast"), [("nested-gda", False), ("nested-gda", True), ("sd", False)])
@examples(12)
@given(data=st.data(), rng=dice())
def test_no_student_gains_by_any_misreport_under_mixed_rules(name, with_forecast, data, rng):
    p = data.draw(mixes().filter(lambda p: name == "sd" or not p.vectors.is_split))
    forecast = earlier(p, rng) if with_forecast else None
    assert next(profitable_lies(p, lambda told: told.match(name, forecast=forecast)), None) is None


def wanting(college, prefix="s", colleges="abc"):
    lists = {f"{prefix}{i}": [college] for i in range(20)}
    return quotamatch.Market.from_dicts(lists, None, dict.fromkeys(colleges, 10), rules=CROSSING * (colleges == "abc"))


def test_a_forecast_moves_the_shares_to_where_they_are_wanted_and_the_summary_counts_the_loss():
    blind = quotamatch.match(wanting("b"), require="strategyproof,fair")
    fitted = quotamatch.match(wanting("b"), require="strategyproof,fair", forecast=wanting("b", "t"))
    assert blind.mechanism == fitted.mechanism == "nested-gda"
    assert blind.placed < fitted.placed == 10
    assert blind.details["seats left empty by the shares"].startswith(f"{10 - blind.placed}.")
    assert "`forecast=MARKET`" in blind.warnings[0]
    assert fitted.provenance.options["forecast"] == wanting("b", "t").digest


def test_a_forecast_of_this_markets_own_lists_forfeits_strategyproofness():
    result = quotamatch.match(wanting("b"), mechanism="nested-gda", forecast=wanting("b"))
    assert "strategyproof" not in result.guarantees and "own lists" in result.caveats[0]
    with pytest.raises(quotamatch.MechanismError, match="own lists"):
        quotamatch.match(wanting("b"), require="strategyproof,fair", forecast=wanting("b"))


@pytest.mark.parametrize(
    ("forecast", "message"),
    [(wanting("b", "t", "abz"), "lacks c and also has z. Give it the same colleges"), ("last-year", "quotamatch.load")],
)
def test_a_forecast_that_does_not_fit_is_refused(forecast, message):
    with pytest.raises(quotamatch.InputError, match=message):
        quotamatch.match(wanting("b"), forecast=forecast)


def test_a_forecast_that_is_not_used_gets_a_notice():
    result = quotamatch.match(wanting("b"), mechanism="cutoff", forecast=wanting("b", "t"))
    assert any("forecast is not used" in notice for notice in result.notices)


def test_awkward_ids_survive_the_designed_file(tmp_path):
    ids = ["St Mary's", 'the "Old" one', "and", "a, b", "007"]
    colleges = {c: {"capacity": 9, "east": i < 3, "hill": i % 2 == 0} for i, c in enumerate(ids)}
    lists = {f"s{i}": ids[i % 5 :] for i in range(30)}
    text = "count(colleges where east) <= 12\ncount(colleges where hill) <= 12"
    market = quotamatch.Market.from_dicts(lists, None, colleges, rules=text)
    quotamatch.design(market, out=tmp_path / "shares.quota")
    again = quotamatch.Market.from_dicts(lists, None, colleges, rules=(tmp_path / "shares.quota").read_text("utf-8"))
    assert (
        quotamatch.match(again, mechanism="gda").matching == quotamatch.match(market, mechanism="nested-gda").matching
    )


def test_shares_that_do_not_imply_the_rules_are_never_written(monkeypatch, tmp_path):
    monkeypatch.setattr("quotamatch.mechanisms.nested.rules_file.written", lambda *_: "count({a, b}) <= 10\n")
    with pytest.raises(quotamatch.UndecidedError, match="not proved to imply two"):
        quotamatch.design(wanting("b"), out=tmp_path / "shares.quota")
    assert not list(tmp_path.iterdir())
