"""Long, wide and matrix tables, and survey exports."""

import pytest

from quotamatch.files.load import load
from tests.files.samples import CLEAN, load_only, load_with, refusal, said, save, stated

CHOICES = "Zoë,Oak Hill,École,\nNA,École,,\n007,1,École,Oak Hill\n"
RANKS = "Zoë,2,1,\nNA,1,,\n007,2,3,1\n"
PREFERENCES = {
    "numbered": ("student,choice_1,Choice 2,pref3\n" + CHOICES, {}),
    "bare numbers": ("id,1,2,3\n" + CHOICES, {}),
    "words": ("Applicant,First choice,Your second choice of school,third\n" + CHOICES, {}),
    "unknown headers": ("who,a,b,c\n" + CHOICES, {}),
    "one header for all": ("student,choices\n" + CHOICES, {}),
    "a plural for all": ("student,schools\n" + CHOICES, {}),
    "named by the user": ("who,a,b,c\n" + CHOICES, {"column": ["student=who", "choice=a", "choice=b", "choice=c"]}),
    "out of order, with gaps": (
        "student,10th choice,2nd choice,1st choice\nZoë,École,,Oak Hill\nNA,,École,\n007,Oak Hill,École,1\n",
        {},
    ),
    "survey": (
        "Timestamp,Email,Name,School,1st choice,Why is it your 1st choice?,2nd choice,3rd choice\n"
        "t,z@x,Zoë,1,Oak Hill,near,École,\nt,n@x,NA,1,École,,,\nt,b@x,007,1,1,big,École,Oak Hill\n",
        {},
    ),
    "grid": ("student,Rank these [École],Rank these [Oak Hill],Rank these [1]\n" + RANKS, {}),
    "grid in words": (
        "Timestamp,student,Q [École],Q [Oak Hill],Q [1],Lunch [Monday]\n"
        "t,Zoë,2nd choice,1st choice,,1\nt,NA,First,,,2\nt,007,2nd,3rd,1st,3\n",
        {},
    ),
    "grid of choices": ("student,Pick [1st choice],Pick [2nd choice],Pick [3rd choice]\n" + CHOICES, {}),
    "ranks": (",École,Oak Hill,1\n" + RANKS, {"values": "ranks"}),
    "whole scores": ("student,École,Oak Hill,1\nZoë,1,2,0\nNA,9,,0\n007,2,1,3\n", {"values": "scores"}),
    "fractions": ("student,École,Oak Hill,1.0\nZoë,.5,1,0\nNA,50%,,0\n007,2,1,3\n", {}),
    "capitals": ("STUDENT,ÉCOLE,OAK HILL,1\n" + RANKS, {"values": "ranks"}),
    "colleges in rows": (",Zoë,NA,007\nÉcole,2,1,2\nOak Hill,1,,3\n1,,,1\n", {"values": "ranks"}),
    "long scores": (
        "Resident,Hospital,Score\nZoë,École,3\nZoë,Oak Hill,7\nZoë,1,0\n"
        "NA,École,1\n007,1,9\n007,École,8\n007,Oak Hill,7\n",
        {},
    ),
    "long in row order": ("doctor,program\nZoë,Oak Hill\nZoë,École\nNA,École\n007,1\n007,École\n007,Oak Hill\n", {}),
    "long from 0": (
        "student,choice,rank\nZoë,Oak Hill,0\nZoë,École,1\nNA,École,0\n007,1,0\n007,École,1\n007,Oak Hill,2\n",
        {},
    ),
    "long, named by the user": (
        "Wer,Wo,Rang\nZoë,Oak Hill,1\nZoë,École,2\nNA,École,1\n007,1,1\n007,École,2\n007,Oak Hill,3\n",
        {"column": {"student": "Wer", "college": "wo", "rank": "Rang"}},
    ),
}


@pytest.mark.parametrize("shape", PREFERENCES)
def test_every_shape_gives_the_clean_market(tmp_path, shape):
    text, options = PREFERENCES[shape]
    assert load_with(tmp_path, options, preferences=text).digest == CLEAN.digest


@pytest.mark.parametrize("shape", sorted(set(PREFERENCES) - {"survey"}))
def test_every_shape_needs_no_students_table(tmp_path, shape):
    text, options = PREFERENCES[shape]
    market = load_with(tmp_path, options, preferences=text, students=None)
    assert (market.students, stated(market)) == (CLEAN.students, stated(CLEAN))
    assert market.master_list_source == "first appearance in the preferences"


@pytest.mark.parametrize(
    "text",
    [
        "student,École,Oak Hill,1\nZoë,0.5,0.9,\nNA,0.1,0,\n007,0.5,0.2,1\n",
        "college,Zoë,NA,007\nÉcole,0.5,0.1,0.5\nOak Hill,0.9,0,0.2\n1,,,1\n",
    ],
)
def test_priorities_may_have_either_side_in_rows(tmp_path, text):
    assert load_with(tmp_path, priorities=text).digest == CLEAN.digest


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("student,École,Oak Hill,1\n" + RANKS, "--values ranks or --values scores"),
        ("student,college,priority\nZoë,École,1\n", "--values ranks or --values scores"),
        ("student,college,Rang\nZoë,École,2\nZoë,1,1\n", "--column rank=NAME"),
        ("Wer,Wo,Rang\nZoë,École,1\nZoë,1,1\n", "--column student=NAME"),
        ("student,school,program,rank\nZoë,École,1,1\n", "--column college=NAME"),
        ("student,1st choice,Secnd choice\nZoë,École,1\n", "'Secnd choice' looks like a choice"),
        ("student,1st choice,choice 1\nZoë,École,1\n", "could each be choice 1"),
        ("student,A [École],B [École]\nZoë,1,2\n", "which question"),
        (
            "student,Rank [École],Rank [Oak Hil]\nZoë,1,2\n",
            "row 1: unknown college 'Oak Hil'. Did you mean 'Oak Hill'?",
        ),
        ("student,École,Oak Hil\nZoë,0.5,2\n", "row 1: unknown college 'Oak Hil'"),
        ("student,École,École\nZoë,0.5,2\n", "'École' heads two columns"),
        ("student,École,1\nZoë,0.5,-2\n", "row 2: -2 is negative"),
        ("student,École,1\nZoë,0.5,x\n", "row 2: the value 'x' is not a number"),
        ("École,Oak Hill,1\n0.5,1,0\n", "needs a first column"),
        (CHOICES, "Add a header row"),
        ("student,college,rank\nZoë,École,0\nNA,École,1\n", "row 2: rank 0 could be"),
        ("student,college,rank\nZoë,École,0.5\n", "--column score=rank"),
        ("student,college,rank\nZoë,École,nan\n", "'nan' is not a number"),
        ("student,college,rank\nZoë,École,\n", "row 2: the rank is empty"),
        (
            "student,college,rank\nZoë,École,1\nZoë,École,1\n",
            "row 3: this row ('Zoë', 'École') is a duplicate of row 2",
        ),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(tmp_path, text, expected):
    assert expected in refusal(load_with, tmp_path, preferences=text)


def test_all_problems_come_at_once_with_rows_and_suggestions(tmp_path):
    text = "Title\n\nstudent,college,rank\nZoe,École,1\n\nNA,Oak Hil,1\n007,1,x\n007,Oak Hil,2\n"
    assert [line.split(", ", 1)[1] for line in refusal(load_with, tmp_path, preferences=text).splitlines()] == [
        "row 4: unknown student 'Zoe'. Did you mean 'Zoë'?",
        "row 6: unknown college 'Oak Hil'. Did you mean 'Oak Hill'? It stands in 1 more place.",
        "row 7: the rank 'x' is not a number.",
    ]


def test_problems_are_capped_and_the_nearest_of_many_ids_is_found(tmp_path):
    students = "student\n" + "".join(f"s{i:05}\n" for i in range(40_000))
    text = "student,choice 1\ns39999x,1\n" + "".join(f"?{i},1\n" for i in range(49))
    lines = refusal(load_with, tmp_path, students=students, preferences=text).splitlines()
    assert (lines[0].endswith("Did you mean 's39999'?"), len(lines), lines[-1]) == (True, 21, "... and 30 more")


NUMBERED = {"colleges": "college\n1\n2\n3\n"}


def test_a_matrix_that_reads_both_ways_needs_its_corner(tmp_path):
    body = ",1,2,3\n1,.1,.2,.3\n2,.1,0,0\n3,.2,0,0\n"
    assert "top left cell" in refusal(load_only, tmp_path, **NUMBERED, preferences=body)
    assert stated(load_only(tmp_path, preferences="student" + body))["1"] == {"3": 1, "2": 2, "1": 3}
    assert stated(load_only(tmp_path, preferences="college \\ student" + body))["1"] == {"3": 1, "1": 2, "2": 2}


def test_numbered_choices_of_numbered_colleges_are_not_taken_for_a_matrix(tmp_path):
    options = {"values": "ranks"}
    assert "choice 1" in refusal(load_only, tmp_path, options, **NUMBERED, preferences="student,1,2\na,3,1\n")
    assert "top left" in refusal(load_only, tmp_path, options, preferences="id,a,b\n1,3,1\n2,1,2\n")
    assert stated(load_only(tmp_path, options, preferences="id,first,second\n1,3,1\n")) == {"1": {"3": 1, "1": 2}}


def test_each_matrix_can_have_its_own_values(tmp_path):
    save(tmp_path, colleges="college\na\nb\n", preferences=",a,b\nx,1,2\ny,2,1\n", priorities=",a,b\nx,60,1\ny,90,1\n")
    market = load(tmp_path, values="preferences=ranks,priorities=scores")
    assert (stated(market)["x"], stated(market, "priorities")["a"]) == ({"a": 1, "b": 2}, {"y": 1, "x": 2})
    assert "90 is more than there are students" in said(load(tmp_path, values="ranks"))
    market = load_only(tmp_path, {"values": "ranks"}, priorities=",a,b\nx,60.5,1\ny,90,1\n")
    assert stated(market, "priorities")["a"] == {"y": 1, "x": 2}
    assert "read as scores" in said(market)


@pytest.mark.parametrize(
    "text", ["student,1st,2nd,3rd\nZoë,École,1,École\n", "student,college,rank\nZoë,École,3\nZoë,1,2\nZoë,École,1\n"]
)
def test_a_college_listed_twice_keeps_its_first_place(tmp_path, text):
    market = load_with(tmp_path, preferences=text)
    assert stated(market)["Zoë"] == {"École": 1, "1": 2}
    assert "'Zoë' lists 'École'" in said(market)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("student,1st,2nd\nZoë,École,Oak Hill\nNA,1,\nZoë,1,École\n", "rows 2 and 4"),
        ("student,École,Oak Hill,1\nZoë,.9,.5,\nNA,,,1\nZoë,.5,,.9\n", "rows 2 and 4"),
        ("student,college,rank\nZoë,École,1\nZoë,Oak Hill,2\nZoë,1,1\nZoë,École,2\n", "rows 2 and 4"),
        ("student,college,rank\nZoë,Oak Hill,1\nNA,1,1\nZoë,1,1\nZoë,École,2\n", "rows 2 and 4"),
        ("timestamp,student,college,rank\nMon,Zoë,Oak Hill,1\nTue,Zoë,1,1\nTue,Zoë,École,2\n", "rows 2 and 3"),
    ],
)
def test_a_second_answer_is_refused_or_kept(tmp_path, text, rows):
    message = refusal(load_with, tmp_path, preferences=text)
    assert rows in message
    assert "--keep-last" in message
    market = load(tmp_path, keep_last=True)
    assert stated(market)["Zoë"] == {"1": 1, "École": 2}
    assert "kept the last answer of 1 student" in said(market)


def test_the_last_row_is_not_kept_if_it_is_the_older(tmp_path):
    text = "Timestamp,student,1st choice\n3/14/2031 9:00:00,Zoë,1\n3/2/2031 17:00:00,Zoë,École\n"
    assert "Sort the table by time" in refusal(load_with, tmp_path, {"keep_last": True}, preferences=text)


def test_a_student_only_in_the_priorities_is_added_with_a_notice(tmp_path):
    market = load_with(tmp_path, students=None, priorities="college,1st,2nd\nÉcole,Ivy,Zoë\n")
    assert (market.students[-1], stated(market)["Ivy"]) == ("Ivy", {})
    assert "1 student only in the priorities, added with no choices: 'Ivy'" in said(market)
    assert "2 colleges with an empty list" in said(market)
    assert "unknown student 'Ivy'" in refusal(load_with, tmp_path, priorities=None)


def test_weights(tmp_path):
    tables = {"colleges": "college\na\nb\n", "preferences": "student,1,2\nx,a,b\n"}
    market = load_only(tmp_path, **tables, weights="Weight;School;Student\n1,5;a;x\n2;b;x\n")
    assert market.contracts.order.tolist() == [1, 0]
    message = refusal(load_only, tmp_path, weights="student,college,weight\nx,a,1\nx,a,2\nx,b,\n")
    assert "already has a weight in row 2" in message
    assert "row 4: the weight is empty" in message


THREE = "college\na\nb\nc\n"
FROM_ZERO = {"x": {"a": 1, "b": 2}, "y": {"c": 1}}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("student,a,b,c\nx,0,1,\ny,,,0\n", {"values": "ranks"}),
        ("college,x,y\na,0,\nb,1,\nc,,0\n", {"values": "ranks"}),
        ("student,Rank [a],Rank [b],Rank [c]\nx,0,1,no\ny,no,no,0\n", {"veto": "no"}),
        ("student,college,rank\nx,a,0\nx,b,1\ny,c,1\n", {"values": "ranks-from-0"}),
        ("student,college,rank\nx,a,1\nx,b,2\nx,c,0\ny,c,1\ny,a,0\n", {"values": "ranks,ranks-from-1"}),
        ("student,a,b,c\nx,1,2,0\ny,0,,1\n", {"values": "preferences=ranks-from-1"}),
        ("student,a,b,c\nx,1,2,0\ny,0,0,1\n", {"values": "ranks"}),
        ("student,a,b,c\nx,1st,2nd,0\ny,0,,1st\n", {}),
    ],
)
def test_a_rank_of_0_is_the_best_or_unacceptable(tmp_path, text, options):
    assert stated(load_only(tmp_path, options, colleges=THREE, preferences=text)) == FROM_ZERO


def test_with_no_empty_cell_the_notice_names_what_settles_it(tmp_path):
    tables = {"preferences": "student,1st\nx,a\ny,a\n", "priorities": "college,x,y\na,1,0\nb,0,1\nc,,\n"}
    market = load_only(tmp_path, {"values": "ranks"}, colleges=THREE, **tables)
    assert stated(market, "priorities")["a"] == {"x": 1} and "first choices may be lost" in said(market)
    for first, expected in (("0", {"y": 1, "x": 2}), ("1", {"x": 1})):
        assert f"--values priorities=ranks-from-{first}" in said(market)
        settled = load(tmp_path, values=f"priorities=ranks-from-{first}")
        assert stated(settled, "priorities")["a"] == expected and "--values" not in said(settled)
    assert "says both ranks and scores" in refusal(load, tmp_path, values="ranks,scores")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("student,a,b,c\nx,.9,.5,n/a\ny,NA,-,.1\n", ["NA", "-", "n/a"]),
        ("student,a,b,c\nx,.9,.5,NaN\ny,NaN,NaN,.1\nz,NaN,NaN,NaN\n", ["NaN"]),
        ("student,college,score\nx,a,9\nx,b,5\nx,c,nein\ny,c,1\ny,a,nein\n", ["nein"]),
    ],
)
def test_words_for_no_number_give_one_line_that_names_the_veto(tmp_path, text, words):
    message = refusal(load_only, tmp_path, colleges=THREE, preferences=text)
    assert "\n" not in message and message.endswith(" ".join(f"--veto {word}" for word in words) + ".")
    assert FROM_ZERO.items() <= stated(load(tmp_path, veto=words)).items()
