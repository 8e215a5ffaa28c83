"""One long table with the student's rank and the college's score."""

import polars as pl
import pytest

import quotamatch
from tests.files.samples import load_only, refusal, said, save, save_xlsx, stated
from tests.files.test_plain_long import small_blocks

COLLEGES = "college,capacity\nOak,1\nElm,1\n"
ROWS = [["a", "Elm", 1, 10], ["a", "Oak", 2, 95], ["b", "Oak", 1, 20], ["b", "Elm", 2, 90]]
HEADER = ["student", "college", "rank", "score"]
LISTS = {"a": {"Elm": 1, "Oak": 2}, "b": {"Oak": 1, "Elm": 2}}
PRIORITIES = {"Oak": {"a": 1, "b": 2}, "Elm": {"b": 1, "a": 2}}


def read(folder, rows, *, twice=False, **options):
    path = save(folder, colleges=COLLEGES, preferences=rows) / "preferences.csv"
    return quotamatch.load(folder, priorities=path if twice else None, **options)


def both(market):
    return stated(market), stated(market, "priorities")


@pytest.mark.parametrize(
    ("header", "options", "is_enough"),
    [
        (HEADER, {}, True),
        (["Applicant", "Choice", "Order", "Points"], {"column": "rank=Order"}, True),
        (["Wer", "Wo", "Wahl", "Note"], {"column": ["student=Wer", "college=Wo", "rank=Wahl", "score=Note"]}, True),
        (["student", "school", "rank", "Exam"], {"column": "score=Exam"}, False),
        (["student", "school", "preference", "priority"], {"values": "scores"}, False),
    ],
)
def test_the_rank_is_the_students_and_the_score_the_colleges(tmp_path, header, options, is_enough):
    for twice in (True, False)[: 1 + is_enough]:
        market = read(tmp_path, [header, *ROWS], twice=twice, **options)
        assert both(market) == (LISTS, PRIORITIES) and "not used" not in said(market)


def test_it_may_be_a_copy_a_frame_or_a_workbook(tmp_path):
    copy = [row[::-1] for row in (HEADER, *ROWS[::-1])]
    assert both(load_only(tmp_path, colleges=COLLEGES, preferences=[HEADER, *ROWS], priorities=copy)) == (
        LISTS,
        PRIORITIES,
    )
    for source in (pl.DataFrame(ROWS, HEADER, orient="row"), save_xlsx(tmp_path / "all.xlsx", {"x": [HEADER, *ROWS]})):
        for priorities in (None, source):
            assert both(quotamatch.load(preferences=source, priorities=priorities, capacity=1)) == (LISTS, PRIORITIES)


def test_only_the_rows_that_count_for_her_count_for_the_colleges(tmp_path):
    rows = [
        HEADER,
        ["a", "Elm", 1, 99],
        ["a", "Oak", 2, 1],
        *ROWS[2:],
        *ROWS[:2],
        ["a", "Oak", 3, 95],
        ["c", "", "", ""],
    ]
    assert both(read(tmp_path, rows, keep_last=True)) == (LISTS | {"c": {}}, PRIORITIES)


def test_a_college_may_have_an_id_of_two_columns(tmp_path):
    tables = {
        "colleges": "site,field\nN,x\nN,y\n",
        "preferences": "student,site,field,rank,score\na,N,x,1,5\nb,N,x,1,7\n",
    }
    market = load_only(tmp_path, {"column": {"college": ["site", "field"]}}, **tables)
    assert stated(market, "priorities") == {"N / x": {"b": 1, "a": 2}, "N / y": {}}


def test_the_scores_may_be_those_of_groups(tmp_path):
    colleges, rows = "college,topic\nx1,X\nx2,X\n", "student,topic,rank,score\na,X,1,5\nb,X,1,7\n"
    market = load_only(tmp_path, colleges=colleges, preferences=rows)
    assert stated(market, "priorities") == {"x1": {"b": 1, "a": 2}, "x2": {"b": 1, "a": 2}}


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([HEADER, *ROWS], {"column": "unused=score"}),
        ([[*HEADER[:3], "utility"], *ROWS], {}),
        ([HEADER, *([*row[:3], 10 // row[2]] for row in ROWS)], {}),
        ([HEADER, *([*row[:3], ""] for row in ROWS)], {}),
    ],
)
def test_a_score_that_is_not_the_colleges_gives_no_priorities(tmp_path, rows, options):
    market = read(tmp_path, rows, **options)
    assert (stated(market), market.priorities) == (LISTS, None)


def test_scores_that_fall_down_every_list_count_only_if_they_are_given_as_priorities(tmp_path):
    rows = [HEADER, *([s, c, k, s + 9 - k] for s in range(6) for k, c in enumerate(("Oak", "Elm"), 1))]
    market = read(tmp_path, rows)
    assert market.priorities is None and "as --priorities too" in said(market)
    assert stated(read(tmp_path, rows, twice=True), "priorities")["Oak"]["5"] == 1


def test_a_score_that_is_named_alone_is_the_students(tmp_path):
    market = read(tmp_path, [HEADER, *ROWS], column="score=score")
    assert (stated(market)["a"], market.priorities) == ({"Oak": 1, "Elm": 2}, None)


def test_another_table_of_priorities_keeps_its_own_rank(tmp_path):
    priorities = "college,student,rank,score\nOak,b,1,5\nOak,a,2,9\n"
    market = load_only(tmp_path, colleges=COLLEGES, preferences=[HEADER, *ROWS], priorities=priorities)
    assert stated(market, "priorities")["Oak"] == {"b": 1, "a": 2} and "give --column score=score" in said(market)


def test_a_rank_serves_both_sides_only_with_a_word(tmp_path, monkeypatch):
    rows = [[*HEADER[:3], "Exam"], *ROWS]
    assert "is the colleges' score among 'Exam'?" in refusal(read, tmp_path, rows, twice=True)
    markets = [read(tmp_path, rows, twice=True, column="score=")]
    small_blocks(monkeypatch)
    markets.append(read(tmp_path, [row[:3] for row in rows], twice=True))
    for market in markets:
        assert stated(market, "priorities")["Oak"] == {"b": 1, "a": 2} and "is both the student's rank" in said(market)
