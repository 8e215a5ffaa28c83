"""A mechanism whose assumptions fail names the assumption, who is at fault, and what would work."""

import pytest

import quotamatch

RATIO = "ratio(count(c) for c in colleges) >= 1/2\neveryone placed"
RESERVE = 'reserve {} for students where status == "D"'


def market(rules="", colleges=None, lists=(), **columns):
    students = {f"s{i}": {name: cells[i] for name, cells in columns.items()} for i in range(4)}
    preferences = {student: ["a", "b", "c"] for student in students} | dict(lists)
    return quotamatch.Market.from_dicts(preferences, None, colleges or ["a", "b", "c"], students, rules=rules)


SEATS = {"a": 2, "b": 2, "c": 2}
CASES = {
    "short lists": ("qrda", market(RATIO, lists={"s2": ["a"]}), ["s2", "`complete_lists=True`", "ms-gda"]),
    "unreachable ratio": ("auto", market(RATIO.replace("1/2", "0.6")), ["cannot be reached", "1/2 would work"]),
    "uneven capacities": ("qrda", market(RATIO, {"a": 1, "b": 4, "c": 4}), ["capacities", "at a"]),
    "endowments over a quota": ("auto", market("", SEATS, endowment="aaab"), ["capacity[a]", "1 over"]),
    "a missing endowment": ("ttcr", market("", SEATS, endowment=["a", None, "b", "b"]), ["s1", "plda-mq"]),
    "endowments ignored": ("ada", market("", SEATS, endowment="aabb"), ["endowments", "plda-mq"]),
    "a small reserve": ("alpha-fair", market(RESERVE.format(0), SEATS, status="DDFF"), ["1/3", "alpha-fair-ms"]),
    "a reserve of no seats": ("auto", market(RESERVE.format("auto"), status="DDFF"), ["needs a capacity"]),
    "soft floors": (
        "auto",
        market("soft for t in students by status: count(b, t) >= 2", SEATS, status="DDFF"),
        ["b (4 for 2 seats)"],
    ),
    "crossing caps": (
        "gda",
        market("rule one: count({a, b}) <= 1\nrule two: count({b, c}) <= 1"),
        ["M♮-convex", "one and two", "would run: ms-gda"],
    ),
    "a rule ignored": ("da", market("rule north: count({a, b}) <= 1"), ["north", "would run: gda"]),
    "unsafe caps": (
        "acda",
        market("rule north: count({a, b}) <= 1", {c: {"artificial_cap": 1} for c in "abc"}),
        ["not safe", "north"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refusal_says_why(case):
    mechanism, refused, words = CASES[case]
    with pytest.raises(quotamatch.MechanismError) as refusal:
        quotamatch.match(refused, mechanism=mechanism)
    assert [word for word in words if word not in str(refusal.value)] == []


def test_rules_that_contradict_each_other_point_to_check():
    with pytest.raises(quotamatch.InfeasibleError, match="`check`"):
        quotamatch.match(market("count(a) >= 2\ncount({a, b}) <= 1"))


def test_short_lists_may_leave_a_minimum_unmet_and_the_result_says_so():
    short = market("rule floor: count(c) >= 3", lists={"s0": ["a"], "s1": ["a"]})
    result = quotamatch.match(short)
    assert (result.feasible, result.exit_status) == (False, 1) and "feasible" not in result.guarantees
    assert result.unmet == ["floor: 2 against at least 3, 1 short"]
    completed = quotamatch.match(short, complete_lists=True)
    assert completed.feasible and completed.placed_outside_own_list == 1
