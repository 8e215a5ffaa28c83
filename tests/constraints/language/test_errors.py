"""Bad rules get one message with the place and the cause, and nothing else ever comes of any text."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.constraints.formula import TRUE
from quotamatch.constraints.language.grounding import Grounder
from tests import random_rules
from tests.constraints.language.test_compiler import COLLEGES, STUDENTS, compiled
from tests.markets import dice, examples

SEEDS = """\
let base = 450
let coast = {c1, c2, 17, "St Mary's"}
let women = students where gender == "F"
rule cap: for r in colleges by region: count(r) <= r.region_cap
for c in colleges where rural and cost > 0.1: 1 <= count(c) <= c.`max intake`
rule one: at most 1 of (count(coast) > base, count(17) > base + 100)
for c in colleges: count(c) == 0 or not count(c, women) < 0.6 * c.capacity
ratio(count(c) - c.cost for c in colleges) >= 1/2
spread(count(c) for c in coast) <= min(4, floor(base / size(coast)))
sum(c.cost * count(c) for c in colleges where region in {North}) <= 1_000
everyone placed
soft for c in colleges, t in students by gender: 2 <= count(c, t) <= 5
reserve 30% for students where score < 3
for c in coast: guarantee ceil(15% * 4) to women
for c in colleges, t in students by gender: set aside 1 for t else open
for c in colleges: guarantee 1 to students where score < 3 within women
"""


def test_an_error_shows_the_place_the_line_and_a_caret():
    with pytest.raises(quotamatch.InputError) as error:
        compiled("# Caps\ncount(colleges where regoin == 1) <= 2")
    assert str(error.value) == (
        "rules, line 2, column 22: The colleges have no column 'regoin'. Did you mean 'region'?\n"
        "    count(colleges where regoin == 1) <= 2\n"
        "                         ^"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rul x: count(c1) <= 3", "Did you mean 'rule'"),
        ("for c in colleges count(c) <= 1", "column 19: Unexpected 'count'. Expected ':'"),
        ("count(c1) <=", "ends too soon"),
        ("for t in towns: count(t) <= 1", "the two sides are `students` and `colleges`"),
        ("for c in colleges: count(c) <= c.max_intak", "Write it in backticks: `max intake`"),
        ("count(students where Low income) <= 1", "goes in backticks, as in `Low income`"),
        ("for c in colleges: count(c) <= c.max intake", "goes in backticks, as in `max intake`"),
        ("count(c1 <= 2\ncount(c2) <= 2", "never closed"),
        ("count(c1) <= 2\n  rule x: count(c2) <= 2", "An indented line continues"),
        ("count(c1) <= 1,000", "no commas"),
        ("cuont(c1) <= 1", "Did you mean 'count'"),
        ("let base = 1\ncount(c1) <= bsae", "Did you mean 'base'"),
        ("count({c1, St Marys}) <= 1", "column 12: 'St Marys' is an unknown college. Did you mean \"St Mary's\""),
        ("count(colleges where region == North) <= 1", 'Text goes in quotes: "North"'),
        ("count(c1) * count(c2) <= 3", "not linear"),
        ("count(c1) / count(c2) <= 3", "not linear"),
        ("floor(count(c1) / 2) <= 3", "not linear"),
        ("count(c1) <= 1 / 0", "divides by zero"),
        ("count(c1)", "A condition"),
        ("for r in colleges by region: count(r) <= sum(r.capacity)", "write sum(c.x for c in r)"),
        ("for c in colleges: if count(c) > 0 then count(c) > 2", "`not A or B`"),
        ("abs(count(c1) - count(c2)) <= 2", "spread(count(a), count(b))"),
        ("count(c1, c2) <= 2", "go in braces"),
        ("count([c1, c2]) <= 2", "goes in braces"),
        ("c1 + c2 <= 2", "Write count(c1)"),
        ("count(North) <= 2", 'colleges where `region` == "North"'),
        ("cap = 5", "let cap = "),
        ("count(Art History) <= 2", "goes in quotes"),
        ("count(c1 where gender) <= 2", "a column of the students"),
        ("for c in colleges:\ncount(c) <= 2", "indent it"),
        ("flex.quota", "the name of a file"),
        ("north: count(c1) <= 2", "as in rule north:"),
        ("for c in colleges: count(c) <= c.region_cap", 'is empty in colleges ("St Mary\'s")'),
        ("for c in colleges: count(c) <= c.region", "must be a number"),
        ("for r in colleges by region: count(r) <= r.cost", "do not share one 'cost'"),
        ("count(colleges where count(c1) > 1) <= 1", "not by counts"),
        ("rule a: count(c1) <= 1\nrule a: count(c2) <= 1", "already a rule 'a', on line 1"),
        ("soft count({c1, c2}) >= 1", "one college's count"),
        ("soft 3 <= count(c1, {s1}) <= 2", "above its ceiling"),
        ("soft count(c1, {s1, s2}) <= 1\nsoft count(c1, {s2, s3}) <= 1", "do not overlap"),
        ("reserve 3/2 for students", "from 0 to 1"),
        ("count(c1) <= 1e19", "past the limit"),
        ("let a = 999_999_999_999\nlet b = a * a", "past the limit"),
        ("1e17 * count(c1) + 1e17 * count(c2) + count(17) <= 5", "2^60"),
        ("(" * 101 + "1 < 2" + ")" * 101, "limit of 100"),
        ("not " * 5000 + "1 < 2", "limit of 100"),
        ("sum(" + "max(count(c1), count(c2)) for a in students, b in students) <= 1", "5,000,000 terms"),
        ("#" * (2**20 + 1), "past the limit of 1,048,576"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_named(text, cause):
    with pytest.raises(quotamatch.InputError, match=re.escape(cause)):
        compiled(text)


def test_nesting_up_to_the_limit_is_read():
    assert compiled("(count(c2) < 1 or count(17) < 1 and " * 99 + "count(c1) < 3" + ")" * 99).closed_form


@pytest.mark.parametrize(
    "text",
    [
        "for a in colleges, b in colleges: count(a) <= count(b)",
        "for c in colleges: count(colleges) <= 5",
        "for a in colleges, b in colleges where b != a: count(a) <= count(b)",
        "for a in {c1}, b in colleges, c in b: count(c) <= sum(count(d) for d in colleges)",
    ],
)
def test_rules_that_would_expand_too_far_are_refused_before_they_do(text, monkeypatch):
    monkeypatch.delattr(Grounder, "count")
    with pytest.raises(quotamatch.InputError, match=r"line 1, .* 5,000,000 terms"):
        random_rules.policy(1, 3000, text)


def test_a_count_that_a_condition_spares_is_not_held_against_the_limit():
    policy = random_rules.policy(1, 3000, "for c in colleges: c not in {c1} or count(colleges) <= 5")
    assert sum(clause.formula != TRUE for clause in policy.clauses) == 1


def test_set_names_a_number_of_the_rules():
    with pytest.raises(quotamatch.InputError, match="Did you mean 'base'"):
        compiled("let base = 1", set={"bas": 2})
    with pytest.raises(quotamatch.InputError, match="'many' is not a number"):
        compiled("let base = 1", set={"base": "many"})


def ends_well(text):
    try:
        lists = {student: list(COLLEGES) for student in STUDENTS}
        result = quotamatch.match(quotamatch.Market.from_dicts(lists, None, COLLEGES, STUDENTS, rules=text))
    except quotamatch.QuotamatchError as error:
        return bool(str(error))
    return result.to_dict()["feasible"]


@examples(200)
@given(st.text())
def test_any_text_gives_a_result_or_our_error(text):
    assert ends_well(text)


@examples(400)
@given(dice())
def test_any_mangled_rules_give_a_result_or_our_error(rng):
    def words(text):
        return re.findall(r'"[^"]*"|`[^`]*`|\{[^}]*\}|[\d.]+%?|\w+|[<>=!]=|\S', text)

    lines = SEEDS.splitlines()
    statement = words(rng.choice(lines[3:]))
    for _ in range(rng.randint(1, 2)):
        place = rng.randrange(len(statement))
        alike = [word for word in words(SEEDS) if word[0].isalnum() == statement[place][0].isalnum()]
        statement[place : place + rng.choice([0, 1, 1, 1, 2])] = [rng.choice([*alike, "0", "1e18", "{}"])]
    assert ends_well("\n".join([*lines[:3], " ".join(statement)]))
