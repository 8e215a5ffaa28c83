"""`students at`: against direct evaluation, against a loop over groups, and on bad input."""

from contextlib import nullcontext
from itertools import product
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.errors import InputError, QuotamatchError
from quotamatch.market.arrays import NOBODY
from quotamatch.problem import Problem
from tests import random_rules
from tests.markets import examples
from tests.sized_markets import CAPS, LOWER_BOUNDS, market, said, sparse_cells, tables

seeds = st.integers(0, 2**32)
BEDS = "for c in colleges: sum(s.people for s in students at c) <= c.beds"


def town(rules, people=(2, 3, 1), **columns):
    rows = {"people": people, "ill": ("yes", "no", "no"), "at": (1, 2, 2)} | columns
    return quotamatch.Market.from_dicts(
        {s: ["a", "b"] for s in ("s1", "s2", "s3")},
        colleges={"a": {"beds": 3, "rural": "yes", "region": "N"}, "b": {"beds": 4, "rural": "no", "region": "N"}},
        students={f"s{s + 1}": {name: cells[s] for name, cells in rows.items()} for s in range(3)},
        rules=rules,
    )


def allowed(made):
    policy = Problem(made).counted
    return [policy.allows(policy.cells.counts(np.array(each))) for each in product((NOBODY, 0, 1), repeat=made.n)]


def test_the_families_get_the_fair_matching_that_all_like_best():
    lists = {"s1": "123", "s2": "231", "s3": "2", "s4": "231", "s5": "31", "s6": "123", "s7": "312"}
    made = quotamatch.Market.from_dicts(
        {s: [f"c{c}" for c in hers] for s, hers in lists.items()},
        {f"c{c}": [f"s{s}" for s in its] for c, its in enumerate(("6241357", "4523176", "3146527"), 1)},
        {"c1": {"beds": 3}, "c2": {"beds": 4}, "c3": {"beds": 7}},
        {s: {"people": people} for s, people in zip(lists, (2, 3, 3, 2, 3, 2, 3), strict=True)},
        rules=BEDS,
    )
    placed = {"s1": "c3", "s4": "c2", "s5": "c3", "s6": "c1"}
    assert quotamatch.match(made, mechanism="cutoff").matching == dict.fromkeys(lists) | placed


@examples(60)
@given(seeds, st.booleans())
def test_a_rule_on_sizes_holds_where_direct_evaluation_says(seed, is_sparse):
    rng = Random(seed)
    rows, costs = random_rules.families(rng, 4), [rng.randint(0, 3) for _ in range(2)]
    text, holds = random_rules.on_sizes(rng, rows, costs, is_cap=is_sparse)
    colleges, students = {f"c{c}": {"cost": x} for c, x in enumerate(costs)}, dict(zip("pqrs", rows, strict=True))
    made = quotamatch.Market.from_dicts(dict.fromkeys(students, ("c0", "c1")), None, colleges, students, rules=text)
    with sparse_cells() if is_sparse else nullcontext():
        assert allowed(made) == [holds(each) for each in product((None, 0, 1), repeat=4)], text


def outcome(command, *arguments, **options):
    try:
        return said(command(*arguments, **options))
    except QuotamatchError as refusal:
        return str(refusal)


@examples(6)
@given(seeds, st.sampled_from([CAPS[1:], LOWER_BOUNDS]))
def test_both_spellings_give_one_result_in_every_command(seed, others):
    def results(made):
        found = [outcome(quotamatch.match, made, mechanism=x) for x in ("auto", "cutoff", "repair", "sd", "ada")]
        found += [outcome(x, made) for x in (quotamatch.check, quotamatch.explain, quotamatch.stages)]
        first = {s: hers[0] for s, hers in tables(seed, others)["preferences"].items()}
        best = quotamatch.optimize(made, objective="borda", require="fair")
        return *found, outcome(quotamatch.audit, made, first, time_limit=0), best.status, best.value

    assert results(market(tables(seed, others))) == results(market(tables(seed, others), "by"))


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("sum(s.people for s in students at a) <= 3", "sum(g.people * count(a, g) for g in students by people) <= 3"),
        ("SUM(s.People FOR s IN Students AT {a, b}) <= 3", "sum(s.people for s in students at colleges) <= 3"),
        ("for r in colleges by region: sum(s.people for s in students at r) < 2",
         "count(students where people > 1) < 1"),
        ("sum(s.people for s in students at (colleges where rural)) > 2", "sum(s.people for s in students at a) > 2"),
        ("let sick = students where ill\nsum(s.people for s in sick at a) < 2", "count(a, students where ill) < 1"),
        ("sum(s.people for s in students where s.ill at a) < 2", "count(a, students where ill) < 1"),
        ("sum(1 for s in students at a where not ill where s.people > 1) < 1", "count(a, {s2}) < 1"),
        ("let used = sum(s.people for s in students at a)\nused in {0, 3}",
         "count(a, {s1}) == count(a, {s3}) and count(a, {s1, s2}) < 2"),
        ("count(students at a where ill) + size(students at b) <= 1", "count(a, students where ill) + count(b) <= 1"),
        ("sum(size(s) for s in students at a) <= 1", "count(a) <= 1"),
        ("let at = 2\nrule at: count(a, students where at == 2) + at <= 3", "count(a, {s2, s3}) <= 1"),
        ("for at in {a}: sum(s.at for s in students at at) <= 2", "count(a) + count(a, {s2, s3}) <= 2"),
    ],
)  # fmt: skip
def test_a_spelling_means_what_the_plain_one_does(text, plain):
    assert allowed(town(text)) == allowed(town(plain)) and len(set(allowed(town(text)))) == 2


def test_a_size_may_be_zero_and_those_left_out_need_none():
    made = town('sum(s.people for s in students at a where id != "s2") <= 1', people=(0, None, 2))
    assert allowed(made) == allowed(town("count(a, {s3}) == 0"))


def test_a_size_that_is_the_same_for_all_is_no_slip():
    assert not policy_of(town("for c in colleges: sum(c.beds for s in students at c) <= 6")).notices


@pytest.mark.parametrize(
    ("size", "cells", "cause"),
    [
        ("s.places", (2, None, 1), r"'places' must be a number here, but is empty in .*\('s2'\).*leave her out"),
        ("max(1, s.places)", (2, 1, None), r"'places' must be a number here, but is empty in .*\('s3'\)"),
        ("s.places", (2, "two", 1), r"'places' must be a number .* but is 'two' in .*\('s2'\)"),
        ("s.places", (2, 1, -1.5), r"A size must be a number from 0 up, but is -1.5 in .*\('s3'\)"),
        ("s.places - c.beds", (4, 4, 3), r"is -1 in .*\('s3'\). To subtract, take one sum from another"),
        ("s.places * -c.beds", (0, 4, 3), r"is -12 in .*\('s2'\)"),
        ("1 / s.places", (2, 0, 1), r"divides by zero. That is in the size of .*\('s2'\)"),
        ("s.plases", (1, 1, 1), "no column 'plases'. Did you mean 'places'"),
        ("s.places * count(c)", (1, 2, 3), "A size cannot depend on a count"),
        ("places", (1, 2, 3), r"'places' is a column of the students. Say whose, as in s.places"),
    ],
)
def test_a_bad_size_is_refused_with_its_row(size, cells, cause):
    with pytest.raises(InputError, match=cause):
        policy_of(town(f"for c in colleges: sum({size} for s in students at c) <= 3", places=cells))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("max(s.people for s in students at a) <= 3", "can only be added up"),
        ("for s in students at a: s.people <= 3", "can only be added up"),
        ("let here = students at a", "can only be added up"),
        ("students at a <= 2", "can only be added up"),
        ("at most 1 of (s.ill for s in students at a)", "can only be added up"),
        ("sum(g.people for g in students at a by people) <= 3", "can only be added up"),
        ("sum(s.people for s in students at a, c in colleges) <= 3", "with that loop last"),
        ("sum(s.people for s in students at colleges where rural) <= 3", r"students at \(colleges where rural"),
        ("sum(s.people for s in students at students) <= 3", "After `at` comes a college"),
        ("sum(c.beds for c in colleges at a) <= 3", "Before `at` comes a set of students"),
        ("for s in colleges: sum(s.people for s in students at s) <= 3", "already the variable"),
        ("sum(s.people for s in students at) <= 3", "Unexpected '\\)'. Expected"),
        ("sum(s.people for s in students in a) <= 3", "students at c"),
        ("count(a) at most 3", "Unexpected 'at most'"),
    ],
)
def test_a_misplaced_at_is_told_what_to_write(text, cause):
    with pytest.raises(InputError, match=cause):
        policy_of(town(text))


@pytest.mark.parametrize(
    ("rules", "cause"),
    [("sum(s.people for s in students at a) >= 9", "too-few-students"), (f"{BEDS}\ncount(a) >= 4", "contradiction")],
)
def test_check_tells_too_few_families_from_a_contradiction(rules, cause):
    assert quotamatch.check(town(rules)).cause == cause
