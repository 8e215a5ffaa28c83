"""`cause`, against trying every way to add students and to place them."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from tests.markets import dice, examples

REPORTS = Path(__file__).parents[2] / "reports"
WOMEN, MEN = 'students where gender == "F"', 'students where gender == "M"'
MOST_SEATS, MOST_NEW = 3, 6
# The women and the men at a, the same at b, and the women and the men who join the market.
WA, MA, WB, MB, NEW_WOMEN, NEW_MEN = np.array(list(product(*[range(MOST_SEATS + 1)] * 4, *[range(MOST_NEW + 1)] * 2))).T
A, B = WA + MA, WB + MB


def drawn_rules(rng, women, men):
    """Each as its text, and as its truth at every point of the grid."""
    k, j = rng.randint(1, 3), rng.randint(0, 2)
    forms = [
        (f"count(a) >= {k}", k <= A),
        (f"count(colleges) >= {k + j}", k + j <= A + B),
        (f"count(a) == 0 or count(a) > {k}", (A == 0) | (k < A)),
        (f"count(b) <= {j}", j >= B),
        ("ratio(count(a), count(b)) >= 1", A == B),
        (f"count(a, {WOMEN}) >= {k}", k <= WA),
        (f"count({WOMEN}) <= {j}", j >= WA + WB),
        (f"count(a, {MEN}) <= {j}", j >= MA),
        (f"count(b, {WOMEN}) > count(b, {MEN})", WB > MB),
        ("count(a) <= size(students) / 2", women + men >= 2 * A),
        (f"count(b, {WOMEN}) == size({WOMEN})", women == WB),
        ("for g in students by gender: count(a, g) >= 1", ((women == 0) | (WA > 0)) & ((men == 0) | (MA > 0))),
    ]
    return rng.sample(forms, rng.randint(1, 3))


@examples(45)
@given(dice())
def test_the_cause_equals_enumeration(rng):
    while True:
        genders, seats = rng.choices("FM", k=rng.randint(1, 3)), [rng.randint(1, MOST_SEATS) for _ in "ab"]
        women, men = genders.count("F") + NEW_WOMEN, genders.count("M") + NEW_MEN
        texts, truths = zip(*drawn_rules(rng, women, men), strict=True)
        others = np.all([*truths, seats[0] >= A, seats[1] >= B, women >= WA + WB, men >= MA + MB], axis=0)
        everyone = rng.choice(["", "", "", "everyone placed", "count(colleges) == size(students)"])
        met, nobody_new = others & (women + men == A + B) if everyone else others, NEW_WOMEN + NEW_MEN == 0
        if not met[nobody_new].any():
            break
    students = {f"s{s}": {"gender": gender} for s, gender in enumerate(genders)}
    colleges, rules = dict(zip("ab", seats, strict=True)), "\n".join([*texts, everyone])
    market = quotamatch.Market.from_dicts({s: ["a", "b"] for s in students}, None, colleges, students, rules=rules)
    result = quotamatch.check(market)
    if met.any() and not others[nobody_new].any():
        assert result.cause == "too-few-students", rules
        assert f"at least {(women + men)[met].min()} students" in result.reason
    else:
        assert result.cause == "contradiction", rules


@pytest.mark.parametrize(
    ("name", "cause", "words"),
    [
        ("cause-says-too-few", "contradiction", "whatever the students list: capacity, floor."),
        ("cause-says-contradiction", "too-few-students", "at least 2 students"),
        ("cause-empty-group", "too-few-students", "of the groups"),
    ],
)
def test_the_reported_causes(name, cause, words):
    result = quotamatch.check(quotamatch.load(REPORTS / name))
    assert result.cause == cause
    assert words in result.reason


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (f"count(a, {WOMEN}) >= 1\ncount(a, students where rural) >= 1", "too-few-students"),
        ("count(a, students where age > 30 and age < 32) >= 1", "too-few-students"),
        ("count(a, students where age > 30 and age < 31) >= 1", "contradiction"),
        ("count(a, students where age > 30) >= 1\ncount(a, students where age > 25) == 0", "contradiction"),
        ('count(a, students where gender in {X, Y}) >= 1\ncount(students where gender == "X") < 1', "too-few-students"),
        (f"count(a, {WOMEN} and rural) >= 1\ncount(students where rural) == 0", "contradiction"),
        ("for g in students by gender: count(a, g) == 0\ncount(a) >= 1", "contradiction"),
        ("let n = size(students)\ncount(colleges) > n", "contradiction"),
        ("count(b) >= 2 + floor(size(students) / 2)", "too-few-students"),
        ("sum(g.age * count(b, g) for g in students by age) >= 100", "too-few-students"),
    ],
)
def test_newcomers_may_be_of_kinds_that_the_market_lacks(rules, cause):
    students = {"s": {"gender": "F", "rural": "no", "age": 20}, "t": {"gender": "M", "rural": "yes", "age": 22}}
    market = quotamatch.Market.from_dicts(
        {s: ["a", "b"] for s in students}, None, {"a": 1, "b": 9}, students, rules=rules
    )
    assert quotamatch.check(market).cause == cause
