"""What `check` says of rules that cannot be met, or cannot bind."""

import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import NEVER
from quotamatch.solver.diagnosis.redundancy import never_binding
from tests.markets import HARD_RULES, examples, markets

REPORTS = Path(__file__).parents[2] / "reports"
COLLEGES = {"a": {"region": "north"}, "b": {"region": "north"}, "c": {"region": "south"}}


def check(rules, n=8, listed="abc", colleges=COLLEGES, students=None, **options):
    lists = {f"s{s}": list(listed) for s in range(n)}
    market = quotamatch.Market.from_dicts(lists, colleges=colleges, students=students, rules=rules)
    return quotamatch.check(market, **options)


def changes(result):
    return [(change.label, change.old, change.new) for change in result.mend]


def test_a_conflict_is_given_by_name_line_and_group():
    result = check(
        "rule floor: for c in colleges: count(c) >= 2\n"
        "rule unrelated: count({c}) <= 5\n"
        "rule cap: for r in colleges by region: count(r) <= 3"
    )
    assert (result.feasible, result.cause, result.exit_status) == (False, "contradiction", 1)
    parts = [(part.rule, part.line, part.labels) for part in result.conflict_rules]
    assert parts == [("floor", 1, ["floor[a]", "floor[b]"]), ("cap", 3, ["cap[north]"])]
    assert result.conflict_minimal and result.mend_smallest
    assert changes(result) in ([("floor[a]", 2, 1)], [("floor[b]", 2, 1)], [("cap[north]", 3, 4)])


def test_too_few_students():
    result = check("rule floor: for c in colleges: count(c) >= 3")
    assert (result.cause, result.conflict) == ("too-few-students", ["floor"])
    assert "at least 9 students" in result.reason


def test_too_few_students_of_one_group():
    students = {f"s{s}": {"rural": s < 2} for s in range(8)}
    result = check("rule floor: for c in colleges: count(c, students where rural) >= 1", students=students)
    assert result.cause == "too-few-students"
    assert "groups" in result.reason


def test_lists_that_cannot_meet_sound_rules():
    result = check("rule cap: count({a}) <= 9\nrule floor: for c in colleges: count(c) >= 2", listed="ab")
    assert (result.feasible, result.cause, result.conflict) == (False, "lists", ["floor"])
    assert changes(result) == [("floor[c]", 2, 0)]


def test_endowments_that_overfill_a_college():
    students = {f"s{s}": {"endowment": "a"} for s in range(3)}
    result = check("", n=3, listed="a", colleges={"a": 1, "b": 5}, students=students)
    assert (result.cause, result.conflict, changes(result)) == ("lists", ["capacity"], [("capacity[a]", 1, 3)])


def test_without_preferences_the_lists_are_not_examined():
    result = check("rule floor: count({a}) >= 2", listed="")
    assert (result.feasible, result.lists_examined) == (True, False)
    assert "not examined" in result.reason


@pytest.mark.parametrize(
    ("template", "old", "new"),
    [
        ("rule x: 0.3 * count({{a}}) <= {}\nrule y: count({{a}}) >= 4", 1, 1.2),
        ("rule x: spread(count(c) for c in colleges) <= {}\n10 * count({{a}}) >= 40\n10 * count({{b}}) <= 10", 1, 3),
        (
            "rule x: ratio(count(c) for c in colleges) >= {}\n10 * count({{a}}) >= 40\n10 * count({{b}}) <= 10",
            0.5,
            0.25,
        ),
        ("rule x: count({{a}}) <= {} or count({{b}}) >= 20\n10 * count({{a}}) >= 40", 1, 4),
    ],
)
def test_the_change_is_in_the_written_units_and_mends_the_rules(template, old, new):
    assert changes(check(template.format(old))) == [("x", old, new)]
    assert check(template.format(new)).feasible is True


@pytest.mark.parametrize(("n", "m"), [(5, 3), (6, 4), (9, 5)])
def test_a_ratio_is_lowered_no_further_than_it_must_be(n, m):
    rules = f"rule x: ratio(count(c) for c in colleges) >= 0.6\n10 * count(colleges) >= {10 * n}"
    assert changes(check(rules, n, "", [f"c{c}" for c in range(m)])) == [("x", 0.6, 0.5)]


def test_numbers_too_large_for_a_side_question_do_not_hide_the_conflict():
    rules = "rule x: ratio(count(c) / c.capacity for c in colleges) >= 0.7777\nrule y: count({a}) >= 1"
    result = check(rules, 30, "abcd", {"a": 9, "b": 10**9, "c": 12, "d": 20})
    assert (result.feasible, result.conflict) == (False, ["x", "y"])


def test_bounds_in_very_fine_units_are_weighed_by_their_written_size():
    result = check("rule x: count({a}) / 7 + count({b}) / 999983 + count({c}) / 1000003 >= 2\nrule y: count({a}) <= 1")
    assert changes(result) == [("x", 2, pytest.approx(1 / 7, abs=1e-4))]
    assert result.mend_smallest is False


def test_a_rule_that_nothing_meets_has_to_go():
    result = check("rule x: count({a}) < 0")
    assert (result.cause, result.conflict, changes(result)) == ("contradiction", ["x"], [("x", None, None)])


def test_with_no_time_the_answer_is_not_decided():
    result = check("for c in colleges: count(c) == 0 or count(c) >= 3\ncount({a, b}) >= 4", time_limit=0)
    assert (result.feasible, result.conflict, result.exit_status) == (None, [], 3)


def test_rules_that_never_bind_are_pointed_out():
    result = check(
        "rule cap: for r in colleges by region: count(r) <= 3\n"
        "rule again: count({a, b}) <= 3\n"
        "rule crossing: count({b, c}) <= 5\n"
        "rule needed: count({a, c}) <= 3",
        colleges={name: row | {"capacity": 2} for name, row in COLLEGES.items()},
    )
    assert [part.labels for part in result.never_binding] == [["cap[south]"], ["again"], ["crossing"]]


@examples(30)
@given(markets(*HARD_RULES, students=(3, 4), colleges=(2, 3)))
def test_exactly_the_clauses_that_never_bind_can_go(p):
    policy = policy_of(p.market())
    vectors = map(np.array, product(range(p.n + 1), repeat=len(policy.cells)))
    vectors = [x for x in vectors if x.sum() <= p.n and all(each.used(x) <= each.bound for each in policy.supply)]

    def allowed_without(gone):
        fewer = replace(policy, clauses=tuple(x for x in policy.clauses if all(x is not y for y in gone)))
        return list(map(fewer.allows, vectors))

    idle, allowed = never_binding(policy, NEVER), allowed_without([])
    assert allowed_without(idle) == allowed
    assert all(allowed_without([*idle, clause]) != allowed for clause in policy.clauses if clause not in idle)


def test_a_cap_inside_an_equal_one_never_binds():
    rules = "rule inner: count({a, b}) <= 1\nrule outer: count({a, b, c}) <= 1"
    result = quotamatch.check(quotamatch.Market.from_dicts({s: ["a", "b", "c"] for s in "xyz"}, rules=rules))
    assert [each.rule for each in result.never_binding] == ["inner"]


def test_the_part_of_a_rule_that_never_binds_is_spelt_out():
    (idle,) = quotamatch.check(quotamatch.load(REPORTS / "never-binding-label")).never_binding
    assert idle.parts == ["`count(b) <= 5` of both"]
    assert idle.text.startswith("only the part `count(b) <= 5` of both (line 1)")


@pytest.mark.parametrize(
    ("rule", "part"),
    [
        ("for r in colleges by region: 1 <= count(r) <= 7", "`count({a, b}) <= 7` of x[north]"),
        ("count(a) >= 2 and count({a, b}) / 2 >= 1/2", "`1/2 * count({a, b}) >= 1/2` of x"),
        ("count(a) <= 1 and count(a) - count(c) <= 4", "`count(a) - count(c) <= 4` of x"),
        ("count(a) <= 1 and (count(a) <= 2 or count(b) >= 1)", "`count(a) <= 2 or count(b) >= 1` of x"),
        ("count(a) <= 1 and spread(count(a), count(b)) <= 8", "`spread(count(a), count(b)) <= 8` of x"),
        ("count(a) <= 1 and count(a, students where rural) <= 2", "`count(a, rural) <= 2` of x"),
    ],
)
def test_each_form_of_part_is_spelt_out_and_a_whole_rule_is_not(rule, part):
    students = {f"s{s}": {"rural": s < 4} for s in range(8)}
    partly, whole = check(f"rule x: {rule}\nrule y: count(c) <= 8", students=students).never_binding
    assert part in partly.parts and part in partly.text
    assert (whole.labels, whole.parts) == (["y"], [])


def test_plain_capacities_need_no_solver():
    script = (
        "import sys, quotamatch\n"
        "result = quotamatch.check(quotamatch.Market.from_dicts({'s': ['a'], 't': ['a']}, colleges={'a': 1}))\n"
        "print(result.feasible, result.auto, sorted({'ortools', 'pulp', 'pyomo', 'numba'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "True da []"
