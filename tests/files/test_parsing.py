"""Files that could be read in two ways, and what settles each."""

import datetime
import json

import polars as pl
import pytest

from quotamatch.files.load import load
from quotamatch.files.tables.matchings import read_matching
from tests.files.samples import CLEAN, as_csv, load_only, refusal, said, save, save_xlsx, stated

COLLEGES = "college,capacity\nOak,1\nElm,2\nAsh,1\n"
LONG = "student,college,rank\nAna,Oak,1\nAna,Elm,2\nBo,Elm,1\nBo,Ash,2\n"
LISTS = {"Ana": {"Oak": 1, "Elm": 2}, "Bo": {"Elm": 1, "Ash": 2}}


def listing(folder, preferences, **options):
    return load_only(folder, options, colleges=COLLEGES, preferences=preferences)


@pytest.mark.parametrize(
    ("cell", "delimiter", "decimal", "seats"),
    [
        ("1,200", ",", None, 1200),
        ("1.200", ";", None, 1200),
        ("2,000", ",", "point", 2000),
        ("2,000", ";", "comma", 2),
        ("2.000", ",", ".", 2),
        ("2.000", "\t", ",", 2000),
    ],
)
def test_a_capacity_with_a_mark_is_settled(tmp_path, cell, delimiter, decimal, seats):
    colleges = as_csv([["college", "capacity"], ["a", cell], ["b", 5]], delimiter=delimiter)
    market = load_only(tmp_path, {"decimal": decimal}, colleges=colleges, preferences="student,1\nx,a\n")
    assert market.capacity.tolist() == [seats, 5]


def test_a_doubtful_score_names_the_option_that_settles_it(tmp_path):
    scores = "student;college;score\nAna;Oak;1.250\nAna;Elm;2\n"
    assert "Give --decimal point or --decimal comma" in refusal(listing, tmp_path, scores)
    assert stated(listing(tmp_path, scores, decimal="point"))["Ana"] == {"Elm": 1, "Oak": 2}
    assert stated(listing(tmp_path, scores.replace(";", "\t"), decimal="comma"))["Ana"] == {"Oak": 1, "Elm": 2}
    assert "Unknown --decimal" in refusal(listing, tmp_path, scores, decimal="dot")


def test_the_decimal_option_leaves_a_workbooks_numbers_alone(tmp_path):
    sheets = {
        "colleges": [["college", "cost"], ["Oak", 1.125], ["Elm", 2]],
        "preferences": [["student", "college", "score"], ["Ana", "Oak", 1.125], ["Ana", "Elm", 2]],
    }
    market = load(save_xlsx(tmp_path / "market.xlsx", sheets), decimal="comma")
    assert stated(market)["Ana"] == {"Elm": 1, "Oak": 2}
    assert list(market.college_table.column("cost").values) == ["1.125", "2"]


@pytest.mark.parametrize(
    "preferences",
    [
        "student,Oak,Elm\nAna,Oak,Elm\nBo,Elm,Ash\n",
        "NAME,RANK THESE [OAK],RANK THESE [ELM],RANK THESE [ASH]\nAna,1,2,\nBo,,1,2\n",
        "Email Address,Your name,Your first choice?,Your second choice?\na@x,Ana,Oak,Elm\nb@x,Bo,Elm,Ash\n",
        "ID,Completion time,Email,Name,First choice,Second choice\nAna,9,a@x,A,Oak,Elm\nBo,10,b@x,B,Elm,Ash\n",
    ],
)
def test_surveys_give_the_clean_lists(tmp_path, preferences):
    assert stated(listing(tmp_path, preferences)) == LISTS


def test_a_single_choice_is_not_lost_to_a_students_present_school(tmp_path):
    assert stated(listing(tmp_path, "student,school,rank,1st choice\nAna,Ash,4,Oak\n")) == {"Ana": {"Oak": 1}}


def test_response_numbers_do_not_hide_a_second_answer(tmp_path):
    form = "ID,Email,First choice\n1,a@x,Oak\n2,b@x,Elm\n3,a@x,Ash\n"
    assert "rows 2 and 4 both come from 'a@x'" in refusal(listing, tmp_path, form)
    market = listing(tmp_path, form, column={"student": "Email"}, keep_last=True)
    assert stated(market) == {"a@x": {"Ash": 1}, "b@x": {"Elm": 1}}


def test_ranks_that_begin_again_are_ties_with_a_notice(tmp_path):
    market = listing(tmp_path, LONG + "Bo,Oak,1\n")
    assert stated(market)["Bo"] == {"Elm": 1, "Oak": 1, "Ash": 3}
    assert "read as ties: 'Bo' (row 6)" in said(market)
    assert "ties" not in said(listing(tmp_path, LONG))


@pytest.mark.parametrize("stamp", ["2024-01-0{} 10:00:00.123", "2024-01-0{}T10:00+01:00", "2024/01/0{} 1:00:00 PM EST"])
def test_the_last_answer_must_be_the_latest(tmp_path, stamp):
    def form(*days):
        return "Timestamp,student,choice 1\n{},Ana,Oak\n{},Ana,Elm\n".format(*map(stamp.format, days))

    assert "not the latest" in refusal(listing, tmp_path, form(2, 1), keep_last=True)
    assert stated(listing(tmp_path, form(1, 2), keep_last=True)) == {"Ana": {"Elm": 1}}


def test_a_large_preference_may_be_a_score(tmp_path):
    points = "student,college,preference\nAna,Oak,10\nAna,Elm,90\n"
    assert "--column score=preference" in refusal(listing, tmp_path, points)
    assert stated(listing(tmp_path, points, column={"score": "preference"}))["Ana"] == {"Elm": 1, "Oak": 2}
    assert stated(listing(tmp_path, LONG.replace("rank", "preference"))) == LISTS


def test_columns_that_may_be_meant_otherwise_name_the_option(tmp_path):
    colleges = "id,program\nOak,surgery\nElm,surgery\n"
    assert "If the ids are in 'id'" in refusal(load_only, tmp_path, colleges=colleges, preferences=LONG)
    market = load_only(tmp_path, colleges=COLLEGES, students="student,rank\nAna,2\nBo,1\n")
    assert "--column master_rank=NAME" in said(market)


def test_rules_under_another_name_are_not_passed_over(tmp_path):
    rules = save(tmp_path, colleges=COLLEGES, preferences=LONG) / "flex.quota"
    rules.write_text("count(colleges) <= 1")
    assert "has 'flex.quota'. Give the rules with --rules" in refusal(load, tmp_path)
    assert load(tmp_path, rules=rules).rules.text == "count(colleges) <= 1"


def test_a_shared_suffix_makes_no_file_a_near_miss(tmp_path):
    save(tmp_path, colleges=COLLEGES, assigned=LONG)
    assert "Did you mean" not in refusal(load, tmp_path, preferences=tmp_path / "missing.csv")
    assert "Did you mean 'assigned.csv'" in refusal(load, tmp_path, preferences=tmp_path / "asigned.csv")


def test_a_frame_may_hold_durations():
    colleges = pl.DataFrame({"college": ["Oak"], "commute": [datetime.timedelta(hours=1)]})
    assert load(colleges=colleges, preferences=pl.DataFrame({"student": ["Ana"], "choice 1": ["Oak"]})).m == 1


@pytest.mark.parametrize(
    "rows",
    [
        [["Zoë", "Oak Hill"], ["NA", None], ["007", 1]],
        [{"project": "Oak Hill", "student": "Zoë"}, {"student": "NA", "project": ""}, {"student": "007", "project": 1}],
    ],
)
def test_a_matching_may_be_pairs_or_records(tmp_path, rows):
    path = tmp_path / "matching.json"
    path.write_text(json.dumps(rows))
    for source in (rows, path):
        assert read_matching(source, CLEAN)[0].tolist() == [1, -1, 2]


@pytest.mark.parametrize(
    "rows",
    [
        "student,college,score\nAna,Elm,5\nAna,Ash,3\nBo,Elm,2\nBo,Ash,1\nAna,Oak,4\nAna,Elm,1\n",
        "student,college,score\nAna,Elm,5\nAna,Oak,3\nAna,Oak,4\nAna,Elm,1\nBo,Elm,2\nBo,Ash,1\n",
        "student,college\nAna,Elm\nAna,Oak\nBo,Elm\nBo,Ash\nAna,Oak\nAna,Elm\n",
        "timestamp,student,college,score\n9,Ana,Ash,5\n10,Ana,Oak,4\n10,Ana,Elm,1\n11,Bo,Elm,2\n11,Bo,Ash,1\n",
    ],
)
def test_two_answers_without_ranks_are_not_merged(tmp_path, rows):
    assert "'Ana' appears twice" in refusal(listing, tmp_path, rows)
    assert stated(listing(tmp_path, rows, keep_last=True)) == LISTS


@pytest.mark.parametrize("header", ["SecondChoice,FirstChoice", "2ndChoice,1stChoice", "Choix 2,Choix 1"])
def test_numbered_choices_may_stand_in_any_order(tmp_path, header):
    assert stated(listing(tmp_path, f"Student,{header}\nAna,Elm,Oak\nBo,Ash,Elm\n")) == LISTS


def test_a_quota_under_a_longer_name_is_not_lost(tmp_path):
    market = load_only(tmp_path, colleges="ProjectID,MaxCapacity,MinQuota\nOak,2,1\nElm,3,0\nAsh,1,0", preferences=LONG)
    assert (market.capacity.tolist(), list(market.college_table.columns)) == ([2, 3, 1], ["capacity", "minimum"])
    message = refusal(load_only, tmp_path, colleges="Hospital name,Hospital seats\nOak,1\nElm,1\nAsh,1\n")
    assert "is the column 'Hospital seats' the capacity?" in message


def test_a_grid_in_which_more_is_better_is_not_taken_for_ranks(tmp_path):
    grid = "Name,Rank these (2 = best) [Oak],Rank these (2 = best) [Elm]\nAna,2,1\n"
    assert "--values scores" in refusal(listing, tmp_path, grid)
    assert stated(listing(tmp_path, grid, values="scores")) == {"Ana": LISTS["Ana"]}


def test_a_wide_table_needs_its_header(tmp_path):
    assert "row 1 looks like data" in refusal(listing, tmp_path, "Ana,Oak,Elm\nBo,Elm,Ash\n")
