"""What the commands must mind where cells are sparse."""

from random import Random
from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.explanations import exchanges
from tests.markets import examples
from tests.sized_markets import CAPS, LOWER_BOUNDS, market, said, sparse_market, tables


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


@examples(40)
@given(st.integers(0, 2**32))
def test_a_few_holders_explain_as_much_as_all(seed):
    rng = Random(seed)
    given = tables(seed, CAPS[1:] + LOWER_BOUNDS * (seed % 2), n=14)
    given["colleges"] = {c: {"beds": rng.randint(8, 16)} for c in given["colleges"]}
    anywhere = {"matching": {s: rng.choice([None, *given["colleges"]]) for s in given["students"]}}
    for how in [anywhere] if seed % 2 else [anywhere, {"mechanism": "sd"}, {"mechanism": "ms-gda", "stage_size": 1}]:
        given["students"]["s0"].pop("endowment", None)
        explained = []
        for few in (0, 100):
            with mock.patch.object(exchanges, "_FEW_GROUPS", few):
                explained.append(quotamatch.explain(market(given), **how).choices)
        assert explained[0] == explained[1]


def test_several_defences_are_told_apart():
    students = {"big": (2, 2), "wide": (2, 0), "long": (0, 2), "tiny": (0, 0)}
    made = quotamatch.Market.from_dicts(
        {s: ["a"] for s in students},
        students={s: {"x": x, "y": y} for s, (x, y) in students.items()},
        rules="rule x: sum(s.x for s in students at a) <= 2\nrule y: sum(s.y for s in students at a) <= 2",
    )
    (choice,) = quotamatch.explain(made, {"wide": "a", "long": "a", "tiny": "a"}).choices
    assert choice.text.endswith(
        "for each of them one of these is true. (1) Putting her in that student's place would break x (at most 2, "
        "now 2). (2) Putting her in that student's place would break y (at most 2, now 2)."
    )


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
