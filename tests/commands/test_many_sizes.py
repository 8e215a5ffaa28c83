"""What the commands must mind where cells are sparse."""

from random import Random

from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from tests.markets import examples
from tests.sized_markets import market, said, sparse_market, tables


@examples(10)
@given(st.integers(0, 2**32))
def test_a_matching_outside_the_lists_is_judged_as_on_full_cells(seed):
    given, rng = tables(seed), Random(seed)
    matching = {s: rng.choice([None, *given["colleges"]]) for s in given["students"]}
    markets = sparse_market(given), market(given, "by")
    found, expected = (quotamatch.audit(each, matching, optima=False) for each in markets)
    assert (found.metrics, found.rule_use) == (expected.metrics, expected.rule_use)
    assert [x.holds for x in found.properties.values()] == [x.holds for x in expected.properties.values()]
    assert said(quotamatch.explain(markets[0], matching)) == said(quotamatch.explain(markets[1], matching))


def families(rules=""):
    """The five could not share a's nine beds, but only the smallest and the largest list it."""
    return {
        "preferences": {"s1": ["a"], "s2": ["b"], "s3": ["b"], "s4": ["a"], "s5": ["b"]},
        "colleges": {"a": {"beds": 9}, "b": {"beds": 6}},
        "students": {f"s{s}": {"people": people} for s, people in enumerate((1, 2, 3, 5, 4), 1)},
        "rules": f"rule beds: for c in colleges: {{people}} <= c.beds\n{rules}",
    }


def test_a_rule_is_not_idle_because_few_apply():
    result = quotamatch.check(sparse_market(families("rule loose: count(a) <= 5")))
    assert [each.rule for each in result.never_binding] == ["loose"]


def test_a_requirement_passes_over_ada():
    assert "too many sizes" in quotamatch.check(sparse_market(families())).refusals["ada"]
    assert quotamatch.match(sparse_market(families()), require="nonwasteful").mechanism == "sd"


def test_stages_say_why_they_are_not_exact():
    assert "too many sizes" in quotamatch.stages(sparse_market(families())).stages[0].reason


def test_an_explanation_gives_her_size():
    (choice,) = quotamatch.explain(market(families()), student="s5").choices
    assert "beds[b] (at most 6, now 5; she would add 4)" in choice.text
