"""A student who lost a tie is told where the tie-break put her."""

import re
from hashlib import sha256

import pytest

import quotamatch
from quotamatch import Market

TIED = [f"s{number}" for number in range(7)]
RESERVING = "for c in colleges: guarantee 1 to students where poor"


def market(rules="", **options):
    students = {each: {"poor": each == "last"} for each in ("first", *TIED, "last")}
    lists = {each: ["X"] for each in students}
    return Market.from_dicts(lists, {"X": ["first", TIED, "last"]}, {"X": 4}, students, rules=rules, **options)


def texts(result):
    return {each.student: each.text for each in result.choices if each.student in TIED}


@pytest.mark.parametrize(("rules", "seats"), [("", 3), (RESERVING, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_her_place_is_that_of_the_published_lottery(rules, seats, seed):
    drawn = sorted(TIED, key=lambda each: sha256(f"{seed}:student:{each}".encode()).digest())
    said = texts(quotamatch.explain(market(rules, seed=seed)))
    assert set(said) == set(drawn[seats:])
    for student, text in said.items():
        assert text.endswith(
            f"Among the 7 who tie there, the lottery with seed {seed} makes that student number {seats} "
            f"and her number {drawn.index(student) + 1}."
        )


def test_the_lottery_is_not_blamed_for_a_matching_that_ignored_it():
    matching = {"X": ["first", "s0", "s1", "s4"]}
    said = texts(quotamatch.explain(market(tie_break="order"), matching))
    places = {student: re.findall(r"the master list .* number (\d) .* (\d)", text) for student, text in said.items()}
    assert places == {"s2": [], "s3": [], "s5": [("5", "6")], "s6": [("5", "7")]}
    assert "number" not in str(texts(quotamatch.explain(market(tie_break="none"), matching)))


def test_equal_marks_are_said_to_have_gone_to_the_lottery():
    students = {"a": {"master_rank": 1}, "b": {"master_rank": 1}, "c": {"master_rank": 2}}
    marked = Market.from_dicts({each: ["X"] for each in students}, None, {"X": 1}, students)
    said = {each.student: "she ties with the last" in each.text for each in quotamatch.explain(marked).choices}
    assert said.pop("c") is False and list(said.values()) == [True]


def test_a_member_is_told_that_the_reserved_seat_went_to_someone_ahead_of_her():
    students = {"a": {"poor": False}, "b": {"poor": False}, "c": {"poor": True}, "d": {"poor": True}}
    reserving = Market.from_dicts({each: ["X"] for each in students}, None, {"X": 2}, students, rules=RESERVING)
    said = {
        each.student: "qualifies for its seats guaranteed to poor" in each.text
        for each in quotamatch.explain(reserving).choices
    }
    assert said == {"b": False, "d": True}
