"""`--column master_score`: a master list from marks, highest first."""

import pytest

import quotamatch
from tests.files.samples import load_only, refusal, said

COLLEGES = "college,capacity\nA,1\nB,1\nC,1\n"
LISTS = "student,1,2,3\nlow,A,B,C\ntop,A,B,C\nmid,A,B,C\n"
BY_MARK = {"low": "C", "top": "A", "mid": "B"}
OPTION = {"column": {"master_score": "Average mark"}}
LONG = "".join(
    f"{s},{c},{k},{x}\n" for s, x in (("low", 9), ("top", 71.5), ("mid", 71)) for k, c in enumerate("ABC", 1)
)


def marks(*cells, delimiter=","):
    rows = zip(("student", *BY_MARK), ("Average mark", *cells), strict=True)
    return "".join(f"{student}{delimiter}{cell}\n" for student, cell in rows)


@pytest.mark.parametrize(
    "tables",
    [
        {"students": marks(9, 71.5, 71)},
        {"students": marks(-3, 0, -0.5)},
        {"students": marks(9, "71,5", 71, delimiter=";")},
        {"preferences": "student,1,2,3,Average mark\nlow,A,B,C,9\ntop,A,B,C,71.5\nmid,A,B,C,71\n"},
        {"preferences": f"student,college,rank,Average mark\n{LONG}"},
    ],
)
def test_the_highest_mark_comes_first(tmp_path, tables):
    market = load_only(tmp_path, OPTION, **{"colleges": COLLEGES, "preferences": LISTS} | tables)
    assert (quotamatch.match(market).matching, said(market)) == (BY_MARK, "")


@pytest.mark.parametrize(
    "tables", [{"students": marks(9, 71.5, 71)}, {"preferences": f"student,college,rank,Average mark\n{LONG}"}]
)
def test_the_rules_see_the_marks_and_not_their_ranks(tmp_path, tables):
    options = OPTION | {"rules_text": "count(students where `Average mark` < 40) == 0"}
    market = load_only(tmp_path, options, **{"colleges": COLLEGES, "preferences": LISTS} | tables)
    assert quotamatch.match(market).matching == BY_MARK | {"low": None}


def test_equal_marks_are_a_tie(tmp_path):
    market = load_only(tmp_path, OPTION, colleges=COLLEGES, preferences=LISTS, students=marks(9, "71.00", 71))
    assert {quotamatch.match(market, seed=seed).matching["mid"] for seed in range(12)} == {"A", "B"}


def test_marks_read_as_ranks_get_a_notice(tmp_path):
    options = {"column": {"master_rank": "Average mark"}}
    market = load_only(tmp_path, options, colleges=COLLEGES, preferences=LISTS, students=marks(9, 72, 71))
    assert quotamatch.match(market).matching["low"] == "A"
    assert "LOWEST 'Average mark' comes first" in said(market) and "master_score" in said(market)


def test_a_column_of_that_name_changes_nothing_by_itself(tmp_path):
    students = marks(9, 72, 71).replace("Average mark", "master_score")
    market = load_only(tmp_path, colleges=COLLEGES, preferences=LISTS, students=students)
    assert quotamatch.match(market).matching["low"] == "A"


@pytest.mark.parametrize(
    ("column", "cells", "message"),
    [
        (OPTION["column"], (9, "absent", 71), "row 3: 'Average mark' must be a number, but is 'absent'"),
        (OPTION["column"], (9, "", 71), "row 3 ('top'): master_rank is empty"),
        (
            {"master_score": "Average marc"},
            (1, 2, 3),
            "--column 'master_score=Average marc': no table has a column 'Average marc'",
        ),
        (OPTION["column"] | {"master_rank": "student"}, (1, 2, 3), "Give one of them"),
    ],
)
def test_bad_marks_are_refused(tmp_path, column, cells, message):
    tables = {"colleges": COLLEGES, "preferences": LISTS, "students": marks(*cells)}
    assert message in refusal(lambda: quotamatch.match(load_only(tmp_path, {"column": column}, **tables)))
