"""Every verdict, witness, metric and optimum of an audit, against the definitions tried on every matching."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from tests.literal import metrics, properties
from tests.literal.mechanisms import LITERAL
from tests.literal.optima import candidates
from tests.literal.properties import VIOLATIONS, allowed_matchings, holds, is_allowed, rational_matchings
from tests.markets import CAPS_ON_COLLEGES, ENDOWMENTS, FAMILIES, HOME, NESTED_FLOORS, dice, examples, markets

SMALL = {"students": (3, 5), "colleges": (2, 3)}


def audit(p, matching, optima=False):
    return quotamatch.audit(p.market(), matching=matching, optima=optima).to_dict()


def telling_matching(p, rng):
    """An allowed matching, often a good one: most of those drawn blindly fail every property."""
    allowed = allowed_matchings(p)
    names = [name for name in HOME if p.family in HOME[name] and name not in ("ada", "ms-gda")]
    outcome = LITERAL[rng.choice(names)](p)
    fair = (each for each in rng.sample(allowed, len(allowed)) if holds(p, each, "fair"))
    good = max(rng.choices(allowed, k=20), key=lambda each: metrics.borda(p, each))
    chosen = rng.choice([outcome, outcome, next(fair, good), good, rng.choice(allowed)])
    return chosen if chosen in allowed else good


def rule_names(p, shown):
    """Without the group in brackets. The one rule without a name is called by its line."""
    known = {rule.name for rule in p.vectors.rules}
    return {name if name in known else "everyone placed" for name in (each.split("[")[0] for each in shown)}


def assert_verdict(p, matching, name, verdict):
    assert verdict["holds"] is holds(p, matching, name), f"{name} of {matching}"
    witness = verdict["witness"]
    if verdict["holds"]:
        assert witness is None
        return
    assert witness["text"]
    stated = witness | {
        "matching": matching | (witness.get("matching") or {}),
        "rules": rule_names(p, witness.get("rules") or []),
    }
    real = VIOLATIONS[name](p, matching)
    assert any(all(stated.get(key) == value for key, value in each.items()) for each in real), f"{name} of {matching}"


def histogram(shown):
    return {int(rank): count for rank, count in shown.items() if count}


@pytest.mark.parametrize("family", FAMILIES)
@examples(12)
@given(data=st.data(), rng=dice())
def test_verdicts_witnesses_and_metrics_equal_brute_force(family, data, rng):
    p = data.draw(markets(family, **SMALL).filter(allowed_matchings))
    matching = telling_matching(p, rng)
    result = audit(p, matching)
    for name in properties.applicable(p):
        assert_verdict(p, matching, name, result["properties"][name])
    counts = {name: metric(p, matching) for name, metric in metrics.COUNTS.items()}
    assert {name: result["metrics"][name] for name in counts} == counts, matching
    assert histogram(result["metrics"]["rank_histogram"]) == metrics.rank_histogram(p, matching)
    if p.reserve is not None:
        assert result["metrics"]["segregation"] == pytest.approx(metrics.segregation(p, matching)), matching


@pytest.mark.parametrize("family", [*ENDOWMENTS, "soft-bounds", "reserve"])
@examples(25)
@given(data=st.data(), rng=dice())
def test_the_properties_of_one_kind_of_market_equal_brute_force(family, data, rng):
    p = data.draw(markets(family, students=(4, 5), colleges=(3, 3)))
    matching = rng.choice([telling_matching(p, rng), rng.choice(allowed_matchings(p))])
    verdicts = audit(p, matching)["properties"]
    for name in sorted(set(properties.applicable(p)) - set(properties.GENERAL)):
        assert_verdict(p, matching, name, verdicts[name])


@examples(10)
@given(markets(*CAPS_ON_COLLEGES, **SMALL))
def test_the_properties_of_other_kinds_of_market_are_not_shown(p):
    assert set(audit(p, p.matching([]))["properties"]) == set(properties.GENERAL)


@examples(40)
@given(markets(**SMALL), dice())
def test_any_matching_is_audited_and_the_broken_rules_are_named(p, rng):
    matching = {s: rng.choice([*p.colleges, *p.colleges, None]) for s in p.students}
    result = audit(p, matching)
    for name in ("feasible", "individually-rational"):
        assert_verdict(p, matching, name, result["properties"][name])


@examples(30)
@given(markets(*CAPS_ON_COLLEGES, *NESTED_FLOORS, **SMALL), dice())
def test_envy_is_judged_in_a_matching_that_breaks_rules(p, rng):
    every = list(rational_matchings(p))
    matching = rng.choice([each for each in every if not is_allowed(p, each)] or every)
    result = audit(p, matching)
    for name in ("feasible", "fair", "ml-fair"):
        assert_verdict(p, matching, name, result["properties"][name])
    for name in ("placed", "borda", "students_with_envy", "pairs_with_envy"):
        assert result["metrics"][name] == metrics.COUNTS[name](p, matching), matching


@pytest.mark.parametrize("family", FAMILIES)
@examples(3)
@given(data=st.data(), rng=dice())
def test_optima_and_gaps_equal_brute_force(family, data, rng):
    p = data.draw(markets(family, **SMALL).filter(allowed_matchings))
    matching = telling_matching(p, rng)
    optima = audit(p, matching, optima=True)["optima"]
    for among, pool in (("overall", candidates(p)), ("fair", candidates(p, ["fair"]))):
        for name, best, sign in (("placed", max, 1), ("borda", max, 1), ("students_with_envy", min, -1)):
            shown, metric = optima[name][among], metrics.COUNTS[name]
            if not pool:
                assert (shown["status"], shown["value"]) == ("infeasible", None)
                continue
            value = best(metric(p, each) for each in pool)
            assert (shown["status"], shown["value"], shown["bound"]) == ("optimal", value, value), (name, among)
            assert shown["gap"] == sign * (value - metric(p, matching)), (name, among, matching)


@pytest.mark.parametrize("lower_bound", ["", "everyone placed", "count(b) >= 1"])
def test_a_lower_bound_does_not_excuse_envy_across_groups(lower_bound):
    market = quotamatch.Market.from_dicts(
        {"ann": ["a", "b"], "bob": ["a", "b"]},
        colleges={"a": 1, "b": 1},
        students={"ann": {"gender": "F"}, "bob": {"gender": "M"}},
        rules=f'for c in colleges: count(c, students where gender == "M") <= 1\n{lower_bound}',
    )
    witness = quotamatch.audit(market, {"ann": "b", "bob": "a"}, optima=False).properties["fair"].witness
    assert (witness.student, witness.other, witness.college) == ("ann", "bob", "a")
