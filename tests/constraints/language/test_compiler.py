"""Each form of the language, by the counts that it allows."""

from fractions import Fraction

import numpy as np
import pytest

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.seats.reserve import Reserve
from quotamatch.constraints.seats.soft_bounds import SoftBounds
from quotamatch.solver.convexity.classify import rule_class

COLLEGES = {
    "c1": {"capacity": 9, "region": "North", "region_cap": 4, "rural": "yes", "cost": "0.1", "max intake": 3},
    "c2": {"capacity": 9, "region": "North", "region_cap": "4.0", "rural": "No", "cost": "0.2", "max intake": 5},
    "17": {"capacity": None, "region": "South", "region_cap": 2, "rural": 1, "cost": 1, "max intake": 7},
    "St Mary's": {"capacity": 9, "region": None, "region_cap": None, "rural": "FALSE", "cost": 0, "max intake": 9},
}
STUDENTS = {f"s{i}": {"gender": "FM"[i % 2], "score": i} for i in range(10)}


def compiled(text, **options):
    lists = {student: list(COLLEGES) for student in STUDENTS}
    return policy_of(quotamatch.Market.from_dicts(lists, None, COLLEGES, STUDENTS, rules=text, **options))


def broken(text, *counts, **options):
    """The students go to the colleges in order, so women and men alternate."""
    policy = compiled(text, **options)
    colleges = np.repeat([0, 1, 2, 3, -1], [*counts, len(STUDENTS) - sum(counts)])
    return [clause.label for clause in policy.broken(policy.cells.counts(colleges))]


@pytest.mark.parametrize(
    ("text", "allowed", "refused"),
    [
        ("count(c1) <= 0.3 * 10", (3, 0, 0, 0), (4, 0, 0, 0)),
        ("count(c1) ≤ 30% × 1_0", (3, 0, 0, 0), (4, 0, 0, 0)),
        ('count({17, "St Mary\'s"}) = 3', (0, 0, 1, 2), (3, 0, 1, 1)),
        ("count({St Mary’s, # the old one\n  c1}) >= 2", (1, 0, 0, 1), (1, 1, 0, 0)),
        ("count(17) + count(“St Mary's”) < 2", (5, 0, 1, 0), (0, 0, 1, 1)),
        ("for r in colleges by region: count(r) <= r.region_cap", (2, 2, 2, 4), (0, 0, 3, 0)),
        ("for c in hospitals where RURAL: count(c) >= 2", (2, 0, 2, 0), (2, 2, 1, 2)),
        ("count(schools where not rural) <= 1", (3, 1, 3, 0), (0, 1, 0, 1)),
        ("count(colleges where rural == no) <= 1", (3, 1, 3, 0), (0, 1, 0, 1)),
        ("count(colleges where region in {North, West} and cost > 0.1) <= 1", (5, 1, 2, 2), (0, 2, 0, 0)),
        ("count(colleges where region != “North”) <= 1", (4, 4, 0, 1), (0, 0, 1, 1)),
        ("count(colleges where region_cap < 3) <= 1", (3, 3, 1, 3), (0, 0, 2, 0)),
        ("let coast = {c1, 17}\ncount(colleges where id not in coast) <= 1", (4, 1, 4, 0), (0, 1, 0, 1)),
        ("for c in colleges: 1 <= count(c) <= c.`Max Intake`", (3, 1, 1, 1), (4, 1, 1, 1)),
        ("for c in colleges: count(c) <= c.seats / 3", (3, 0, 7, 0), (4, 0, 0, 0)),
        ("count(c1) <= 1 and count(c2) <= 2\n    or count(c1) <= 2 and count(c2) <= 1", (2, 1, 0, 0), (2, 2, 0, 0)),
        ("not count(c1) > 1 or count(c2) > 1 and count(17) > 1", (1, 0, 0, 0), (2, 2, 0, 0)),
        ("at most 1 of (count(c) > 2 for c in colleges)", (3, 2, 2, 2), (3, 0, 3, 0)),
        ("at least 2 of (count(c1) > 0, count(c2) > 0, count(17) > 0)", (1, 0, 1, 0), (0, 0, 4, 4)),
        ("for c in colleges: count(c) == 0 or count(c) >= 4", (4, 0, 5, 0), (4, 3, 0, 0)),
        ("for c in colleges: count(c) in {0, 4}", (4, 0, 4, 0), (4, 0, 5, 0)),
        ("ratio(count(c) for c in colleges) >= 1/2", (2, 4, 2, 2), (1, 3, 3, 3)),
        ("spread(count(c) for c in {c1, c2}) <= 2", (1, 3, 6, 0), (1, 4, 0, 0)),
        ("sum(c.cost * count(c) for c in colleges) <= 0.3", (1, 1, 0, 8), (2, 1, 0, 0)),
        ("count(c1) <= min(floor(7/2), ceil(7/2), size(students where score >= 5))", (3, 0, 0, 0), (4, 0, 0, 0)),
        ('let women = applicants where gender == "F"\ncount(c1, women) <= 2', (4, 6, 0, 0), (5, 0, 0, 0)),
        ("count(colleges, {s0, s9}) <= 1", (9, 0, 0, 0), (9, 1, 0, 0)),
        ("for r in colleges by region, c in r: count(c) <= count(r) / 2 + 1", (3, 1, 2, 4), (4, 1, 0, 0)),
        ("let urban = count(colleges where not rural)\n2 * urban <= count(colleges)", (2, 1, 0, 1), (1, 1, 0, 1)),
        ("for c in colleges where c.rural and c.cost < 1: count(c) >= 2", (2, 0, 0, 0), (1, 2, 2, 2)),
        ("for a in {c1}, b in colleges where b != a: count(b) < count(a)", (2, 1, 1, 1), (2, 1, 2, 1)),
        ("for school in {c1}: count(schools where id != school) <= 1", (5, 1, 0, 0), (0, 1, 1, 0)),
        ("for c in colleges: count(colleges where region == c.region) <= 2", (1, 1, 2, 6), (2, 1, 0, 0)),
        ('count(colleges where region == "") <= 1', (3, 3, 3, 1), (0, 0, 0, 2)),
        ("count(colleges where region != “#(”) <= 9\ncount(c1) <= 1", (1, 0, 0, 0), (2, 0, 0, 0)),
        ("spread(count(c) for c in {c1, c2}) < 2", (1, 2, 6, 0), (1, 3, 0, 0)),
        ("ratio(count(c) / 2 for c in {c1, c2}) > 2/3", (3, 4, 0, 0), (2, 3, 0, 0)),
        ("everyone placed", (1, 2, 3, 4), (1, 2, 3, 3)),
        ("\ufeff  # comment\r\n  count(c1) <= 1\r\n\r\n  count(c2) <= 1\r", (1, 1, 0, 0), (1, 2, 0, 0)),
    ],
)
def test_a_rule_allows_what_it_says(text, allowed, refused):
    assert not broken(text, *allowed)
    assert broken(text, *refused)


@pytest.mark.parametrize(
    ("test", "chosen"),
    [
        ('ward == "1.1"', ["1.1"]),
        ('ward == "20"', ["20"]),
        ("ward in {1_1, 2E1}", ["1_1", "2E1"]),
        ("ward == 1.1", ["1.1", "1.10"]),
        ("ward in {1.1}", ["1.1", "1.10"]),
    ],
)
def test_codes_that_look_like_one_number_stay_apart(test, chosen):
    colleges = {ward: {"ward": ward} for ward in ("1.1", "1.10", "1_1", "11", "2E1", "20")}
    market = quotamatch.Market.from_dicts({}, None, colleges, rules=f"count(colleges where {test}) <= 1")
    (clause,) = policy_of(market).clauses
    assert [market.colleges[cell] for cell in clause.formula.cells] == chosen


def test_a_broken_rule_is_named_with_its_group():
    text = "rule regional_cap: for r in colleges by region: count(r) <= r.region_cap\ncount(c1) <= 1"
    assert broken(text, 10, 0, 0, 0) == ["capacity[c1]", "regional_cap[North]", "line 2"]


def test_set_overrides_a_number_and_all_that_follows_from_it():
    text = "let base = 1\nlet top = base + 1\ncount(c1) <= top"
    assert broken(text, 3, 0, 0, 0) and not broken(text, 3, 0, 0, 0, set={"base": 2})


def test_an_empty_set_gets_a_notice_with_the_nearest_value():
    assert tuple(map(str, compiled('\ncount(colleges where region == "north") <= 1').notices)) == (
        "rules, line 2: the set of colleges is empty. Did you mean 'North'?",
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("for region in colleges by region: count(colleges where region == region) <= 1", "is the column here"),
        ("for c in colleges: count(students where score > 1) <= 3", "'c' is never used"),
        ("sum(count(c1) for c in colleges where c.rural) <= 3", "'c' is never used"),
        ("for c in colleges: count(c) <= 50%", "50% of what?"),
    ],
)
def test_a_likely_slip_gets_a_notice(text, words):
    (notice,) = map(str, compiled(text).notices)
    assert words in notice


def test_what_only_resembles_a_slip_gets_none():
    text = "for r in colleges by region, c in r: count(c) <= 50% * c.seats\nratio(count(c1), count(c2)) >= 50%"
    assert not compiled(text + "\ncount(c1) <= sum(1 for c in colleges)").notices


def test_soft_bounds_and_reserves_are_no_hard_rules():
    policy = compiled(
        "soft for c in colleges, t in students by gender: 2 <= count(c, t) <= 5\n"
        "reserve 30% for students where score < 2"
    )
    assert {clause.rule for clause in policy.clauses} == {"capacity"}
    assert (
        policy.the(SoftBounds).floor.tolist() == [0, 2, 2] * 4 and policy.the(SoftBounds).labels[1] == "line 1[c1, F]"
    )
    assert (policy.the(Reserve).share, policy.the(Reserve).members.sum()) == (Fraction(3, 10), 2)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("count({c1, c2}) <= 18", "capacities only"),
        ("not count({c1, c2}) > 3", "nested caps"),
        ("2 * count(c1) + 2 * count(c2) < 9\nmax(count(c) for c in colleges) <= 3", "nested caps"),
        ("count({c1, c2}) >= 3\neveryone placed", "nested caps and minimums"),
        ("count({c1, c2}) <= 3\ncount({c2, 17}) <= 3", "hereditary"),
        ("count(c1) <= 2 or count(c1) == 3 or count(c2) <= 1", "hereditary"),
        ("count(c1) == 0 or count(c1) >= 2", "general, run through their downward closure"),
    ],
)
def test_the_class_follows_from_the_meaning(text, name):
    assert rule_class(compiled(text)) == name
