"""Spellings of one rule give one result."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.mechanisms.registry import MECHANISMS
from tests import random_rules
from tests.markets import dice, examples

REPORTS = Path(__file__).parents[1] / "reports"
SEATS = 3
EACH = "count(c) for c in colleges"
NAMES = """let women = students where gender == "F"
let men = students where gender == "M"
let others = students where gender == "X"
"""
COUNTS = {
    "college": ["count(a)", "count(a, students)", "count(a, women) + count(a, men) + count(a, others)"],
    "region": ["count({a, b})", "count(b) + count(a)", "count(colleges) - count(c)"],
    "women": [
        "count(a, women)",
        "count({a}, students where gender in {F})",
        "count(a) - count(a, men) - count(a, others)",
    ],
    "not men": ['count(a, students where gender != "M")', "count(a, women) + count(a, others)"],
}


def values(low, high):
    return "{" + ", ".join(map(str, range(low, high + 1))) + "}"


def cap(x, k):
    either = " or ".join(f"{x} == {each}" for each in range(k + 1))
    gone = f"{x} not in {values(k + 1, 2 * SEATS)}"
    return [f"{x} <= {k}", f"not {x} > {k}", f"2 * ({x}) < {2 * k + 1}", f"{x} in {values(0, k)}", either, gone]


def floor(x, k):
    return [f"{x} >= {k}", f"{x} > {k} - 0.5", f"{x} not in {values(0, k - 1)}", f"{x} == {k} or {x} > {k}"]


def band(x, k):
    return [f"{k} <= {x} <= {k + 1}", f"{x} in {values(k, k + 1)}", f"{x} == {k + 1} or {x} == {k}"]


def closed_or_open(x, k):
    return [f"{x} == 0 or {x} > {k}", f"{x} not in {values(1, k)}", f"not (0 < {x} <= {k})", f"{x} > {k} or {x} < 1"]


def flexible(x, k):
    return [
        f"{x} <= 0 and count(c) <= {k} or {x} <= 1 and count(c) <= {k - 1}",
        f"{x} == 0 and count(c) <= {k} or {x} == 1 and count(c) < {k}",
        f"{x} in {{0}} and count(c) in {values(0, k)} or {x} in {{0, 1}} and count(c) in {values(0, k - 1)}",
    ]


def extra_class(x, k):
    full = f"({x} > {k}, count(c) > {k})"
    return [f"at most 1 of {full}", f"exactly 0 of {full} or exactly 1 of {full}", f"min({x}, count(c)) <= {k}"]


def both_capped(x, k):
    return [f"{x} <= {k} and count(c) <= {k}", f"max({x}, count(c)) in {values(0, k)}"]


ON_ALL_COLLEGES = {
    "ratio": [
        f"ratio({EACH}) >= 1/2",
        f"2 * min({EACH}) >= max({EACH})",
        f"not ratio({EACH}) < 50%",
        "for c in colleges, d in colleges: count(c) >= count(d) / 2",
    ],
    "spread": [
        f"spread({EACH}) <= 1",
        f"max({EACH}) < min({EACH}) + 2",
        f"spread({EACH}) in {{0, 1}}",
        "for c in colleges, d in colleges: count(c) - count(d) <= 1",
    ],
    "share": [
        "count(a, women) >= 1/3 * count(a)",
        "2 * count(a, women) >= count(a, men) + count(a, others)",
        "not 3 * count(a, women) < count(a)",
    ],
    "budget": ["2 * count(a) + count(b) <= 3", "count(a) + count(b) / 2 < 2", "count(a) + count({a, b}) in {0,1,2,3}"],
}
EVERYONE = [
    "everyone placed",
    "count(colleges) == size(students)",
    "2 * count(students) >= 2 * size(students)",
    f"size(students) - sum({EACH}) == 0",
    "for g in students by gender: count(g) == size(g)",
    "for s in students: count(s) == 1",
]
ON_ONE_COUNT = {each.__name__: each for each in (cap, floor, band, closed_or_open, flexible, extra_class, both_capped)}


def drawn_market(rng):
    students, is_complete = [f"s{s}" for s in range(rng.randint(4, 6))], rng.random() < 0.7
    genders = ["F", "M", "X", *rng.choices("FM", k=len(students) - 3)]
    return {
        "preferences": {s: rng.sample("abc", 3 if is_complete else rng.randint(1, 3)) for s in students},
        "priorities": {c: rng.sample(students, len(students)) for c in "abc"},
        "colleges": dict.fromkeys("abc", SEATS),
        "students": {s: {"gender": gender} for s, gender in zip(students, genders, strict=True)},
    }


def outcome(market, mechanism="auto"):
    try:
        result = quotamatch.match(market, mechanism=mechanism)
    except quotamatch.QuotamatchError as error:
        return type(error)
    return result.mechanism, result.matching, result.guarantees, result.feasible


@pytest.mark.parametrize("form", [*ON_ONE_COUNT, *ON_ALL_COLLEGES])
@examples(3)
@given(rng=dice())
def test_all_spellings_of_a_rule_give_one_result(form, rng):
    tables, counts, k = drawn_market(rng), rng.choice(list(COUNTS.values())), rng.randint(1, 2)
    mechanisms, places_all = ["auto", "ada", rng.choice(list(MECHANISMS))], rng.random() < 0.4

    def results(rule, everyone):
        market = quotamatch.Market.from_dicts(**tables, rules=f"{NAMES}{rule}\n{everyone * places_all}")
        return [outcome(market, name) for name in mechanisms]

    def spellings(count):
        return ON_ALL_COLLEGES.get(form) or ON_ONE_COUNT[form](count, k)

    plain = results(spellings(counts[0])[0], EVERYONE[0])
    for index in range(len(spellings(""))):
        spelling = spellings(rng.choice(counts))[index], rng.choice(EVERYONE)
        assert results(*spelling) == plain, spelling


@pytest.mark.parametrize("everyone", EVERYONE)
def test_a_ratio_with_everyone_placed_is_a_ratio(everyone):
    students = {f"s{s}": {"gender": "FM"[s % 2]} for s in range(4)}
    rules = f"ratio({EACH}) >= 1/2\n{everyone}"
    market = quotamatch.Market.from_dicts({s: list("abc") for s in students}, students=students, rules=rules)
    assert quotamatch.match(market).mechanism == "qrda"


@pytest.mark.parametrize("mechanism", ["auto", "ada"])
@pytest.mark.parametrize(("name", "chosen"), [("spelling-in-set", "gda"), ("spelling-everyone-placed", "qrda")])
def test_the_reported_spellings_agree(name, chosen, mechanism):
    odd, plain = (quotamatch.load(REPORTS / name, rules=REPORTS / name / x) for x in ("rules.quota", "same.quota"))
    assert outcome(odd, mechanism) == outcome(plain, mechanism)
    assert outcome(odd)[0] == chosen


@pytest.mark.parametrize(
    ("odd", "plain"),
    [
        ("count(c0) not in {0, 1}", "count(c0) >= 2"),
        ("count(c0) != 1 and count(c0) != 2", "count(c0) == 0 or count(c0) >= 3"),
        ("count({c0, c1}) <= 4\ncount({c0, c1}) in {0, 3, 4}", "count({c0, c1}) <= 4\ncount({c0, c1}) not in {1, 2}"),
        ("max(count(c0), count(c1)) == 0 or max(count(c0), count(c1)) == 1", "count(c0) <= 1 and count(c1) <= 1"),
    ],
)
def test_a_gate_is_presolved_as_its_plain_spelling_is(odd, plain):
    odd, plain = (random_rules.policy(9, 3, text).presolved for text in (odd, plain))
    assert (odd.floor.tolist(), odd.cap.tolist(), odd.formulas) == (
        plain.floor.tolist(),
        plain.cap.tolist(),
        plain.formulas,
    )


def test_a_choice_among_caps_keeps_its_mechanism_where_the_capacities_settle_it():
    rules = "count(a) <= 3 and count(b) <= 2 or count(a) <= 2 and count(b) <= 3"
    market = quotamatch.Market.from_dicts({s: ["a", "b"] for s in "uvwxyz"}, None, {"a": 5, "b": 2}, rules=rules)
    assert quotamatch.match(market).mechanism == "gda"


@examples(60)
@given(dice())
def test_the_normal_form_allows_the_same_counts(rng):
    def choice(depth):
        if not depth:
            count = rng.choice(["count(c0)", "count(c1)", "count({c0, c1})", "count(c0) - count(c2)"])
            listed = ", ".join(map(str, rng.sample(range(4), rng.randint(1, 3))))
            return rng.choice([f"{count} in {{{listed}}}", f"{count} not in {{{listed}}}", f"{count} <= {listed[0]}"])
        parts = [choice(rng.randrange(depth)) for _ in range(rng.randint(2, 3))]
        return f"{rng.choice(['at least', 'at most', 'exactly'])} {rng.randint(1, 2)} of ({', '.join(parts)})"

    pairs = f"for c in colleges, d in {rng.choice(['colleges', '{c0, c1}'])}: 3 * count(c) <= 4 * count(d) + 3"
    others = rng.sample(["count({c0, c1}) <= 3", "count(c0) <= 2", "count(colleges) == 5", pairs], rng.randint(0, 2))
    policy = policy_of(random_rules.market(5, 3, "\n".join([choice(rng.randint(0, 2)), *others])))
    for counts in random_rules.vectors(5, 3):
        as_written = all(clause.formula.holds(counts) for clause in policy.clauses)
        assert policy.presolved.allows(np.array(counts)) == as_written
