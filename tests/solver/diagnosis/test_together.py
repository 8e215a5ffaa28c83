"""The notice that students whom a rule ties together stay unplaced, against every matching there is."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.problem import Problem
from quotamatch.solver.diagnosis.together import on_together, stranded
from tests.markets import dice, examples

REPORT = Path(__file__).parents[2] / "reports" / "together-unplaced"
EACH = "for p in colleges: "
SPELLINGS = [
    EACH + "count(p, {X, Y}) in {0, 2}",
    EACH + "count(p, {X, Y}) == 0 or count(p, {X, Y}) >= 2",
    EACH + "count(p, {X, Y}) != 1",
    EACH + "count(p, {X}) == count(p, {Y})",
    EACH + "spread(count(p, {X}), count(p, {Y})) <= 0",
    "for r in colleges by region: count(r, {X, Y}) in {0, 2}",
    "count(colleges, {X, Y}) == 0 or at least 1 of (count(p, {X, Y}) == 2 for p in colleges)",
    "for p in colleges, f in students by family: count(p, f) == 0 or count(p, f) == size(f)",
]
OTHERS = [
    EACH + "count(p, {X}) <= count(p, {Y})",
    EACH + "count(p, {X, Y, Z}) in {0, 3}",
    EACH + "count(p, {X, Y}) >= 50% * count(p)",
    EACH + "count(p) in {0, 4}",
    "count(A, {X}) + count(B, {Z}) <= 2 * count(C, {Y})",
    "count({A, B}, {X}) + count(C, {Z}) <= count(colleges, {Y}) + count(B, {X})",
    "count(A, {X}) == 0",
    "count(B) <= 1",
]


def market(rules, lists, priorities=None):
    colleges = {"A": {"region": "N"}, "B": {"region": "N"}, "C": {"region": "S"}}
    students = {s: {"family": "Oak" if s in ("s1", "s2") else s} for s in lists}
    return quotamatch.Market.from_dicts(
        {s: list(x) for s, x in lists.items()}, priorities, colleges, students, rules=rules
    )


def of(rule, *students):
    for letter, student in zip("XYZ", students, strict=False):
        rule = rule.replace(letter, student)
    return rule


def said(market):
    return list(on_together(Problem(market)))


@pytest.mark.parametrize("command", [quotamatch.match, quotamatch.check])
def test_the_report(command):
    assert [each for each in command(quotamatch.load(REPORT)).notices if "s1 and s2 share no choice, and" in each]


@pytest.mark.parametrize("rule", SPELLINGS)
def test_every_spelling_gets_the_notice_just_where_the_two_share_no_choice(rule):
    rule = "rule pair: " + of(rule, "s1", "s2")
    assert said(market(rule, {"s1": "AB", "s2": "C", "s3": "ABC"})) == [
        "s1 and s2 share no choice, and the rule 'pair' admits them only together. "
        "They stay unplaced unless a rule is broken."
    ]
    assert not said(market(rule, {"s1": "AC", "s2": "C", "s3": "B"}))


def test_the_notice_follows_chains_and_does_not_say_that_a_shared_choice_is_none():
    chain = f"{of(SPELLINGS[3], 's1', 's2')}\n{of(SPELLINGS[3], 's2', 's3')}"
    (notice,) = said(market(chain, {"s1": "A", "s2": "AB", "s3": "B", "s4": "A"}))
    assert notice.startswith("s1, s2 and s3 share no choice, and the rules 'line 1', 'line 2' admit")
    refusing = {"A": ["s1", "s3"], "B": ["s2"], "C": []}
    (notice,) = said(market(of(SPELLINGS[0], "s1", "s2"), {"s1": "A", "s2": "AB", "s3": "A"}, refusing))
    assert notice.startswith("s1 and s2 share no choice that can take them together")
    (notice,) = said(market(of(OTHERS[0], "s1", "s2"), {"s1": "A", "s2": "B", "s3": "A"}))
    assert notice.startswith("s1 stays unplaced")


def test_a_least_team_ties_nobody_in_particular():
    assert not said(market(EACH + "count(p) == 0 or count(p) >= 2", {"s1": "A", "s2": "B", "s3": "B"}))


def test_many_families_are_summed_up():
    students = {f"s{i}": {"family": i // 2} for i in range(26)}
    lists = {s: ["AB"[i % 2]] for i, s in enumerate(students)}
    notices = said(quotamatch.Market.from_dicts(lists, None, None, students, rules=SPELLINGS[-1]))
    assert len(notices) == 11 and notices[-1] == "The same holds for 6 more students: s20, s21, s22, s23, s24, s25."


@examples(120)
@given(dice())
def test_no_feasible_matching_places_a_student_whom_the_notice_names(rng):
    students = ["s1", "s2", "s3", "s4"]
    lists = {s: rng.sample("ABC", rng.choice([0, 1, 1, 2, 2, 3])) for s in students}
    rules = [of(rule, *rng.sample(students, 3)) for rule in rng.sample(SPELLINGS + OTHERS, rng.randint(1, 3))]
    made = market("\n".join(rules), lists)
    policy = policy_of(made)
    matchings = map(np.array, product(*([-1, *map("ABC".index, lists[s])] for s in students)))
    placed = np.any([each >= 0 for each in matchings if policy.allows(policy.cells.counts(each))], axis=0)
    assert not any(placed[group.students].any() for group in stranded(Problem(made)))
    for names, found, _ in (notice.partition(" share no choice, ") for notice in said(made)):
        assert not found or not set.intersection(*(set(lists[s]) for s in students if s in names))
