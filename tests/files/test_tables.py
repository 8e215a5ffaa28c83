"""The tables of students and colleges, and finding each table."""

import pytest

from quotamatch.files.load import has_preferences, load, load_colleges
from tests.files.samples import CLEAN, TABLES, load_only, load_with, refusal, said, save

LISTS = {"preferences": "student,1,2\nx,a,b\ny,b,\n"}


@pytest.mark.parametrize("header", ["Hospital,Seats,Min", "ProjectID,Quota,Lower quota", "code,Max. capacity,minimum"])
def test_other_words_become_the_canonical_columns(tmp_path, header):
    market = load_only(tmp_path, colleges=header + "\na,3,1\nb,4,0\n", **LISTS)
    assert list(market.college_table.columns) == ["capacity", "minimum"]
    assert market.capacity.tolist() == [3, 4]


def test_a_column_named_by_the_user_has_both_names(tmp_path):
    save(tmp_path, colleges="college,Plätze\na,3\nb,4\n", **LISTS)
    assert "--column capacity=NAME" in said(load(tmp_path))
    market = load(tmp_path, column=["seats=plätze"])
    assert (market.capacity.tolist(), market.college_table.column("Plätze")[1]) == ([3, 4], "4")


def test_a_misspelt_quota_is_refused_until_it_is_settled(tmp_path):
    assert "--column capacity=capacty." in refusal(load_only, tmp_path, colleges="college,capacty\na,3\nb,4\n", **LISTS)
    assert load(tmp_path, column="capacity=capacty").capacity.tolist() == [3, 4]
    assert load(tmp_path, column="capacity=").college_table.column("capacity") is None


def test_all_problems_of_the_colleges_come_at_once(tmp_path):
    text = "college,capacity,minimum\na,-1,0\nb,2,x\na,-1,0\n,3,0\nTotal,4,0\n"
    message = refusal(load_only, tmp_path, colleges=text, **LISTS)
    for part in ("in rows 2 and 4", "row 5: the college id is empty", "looks like a sum", "is '-1'", "is 'x'"):
        assert part in message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,3\nb,4\n", "Add a header row"),
        ("c1\nc2\n", "Add a header row"),
        ("college,seats,quota\na,1,2\n", "--column capacity=NAME"),
        ("college,zone,Zone\na,1,2\n", "2 columns are named 'zone'"),
        ("college,zone\na,1\ncollege,zone\nb,2\n", "row 3: the header appears again"),
        ("college,capacity\na,1\nb,2\n\nFigures for 2031\n", "row 5: 'Figures for 2031' looks like a note"),
        ("college,capacity\na,1e99\n", "at most 1,000,000,000,000"),
        ("college,capacity\n", "no colleges"),
        (" ,\n", "is empty"),
    ],
)
def test_faulty_colleges(tmp_path, text, expected):
    assert expected in refusal(load_only, tmp_path, colleges=text, **LISTS)


def test_doubtful_cells_get_notices(tmp_path):
    market = load_only(tmp_path, colleges="college,capacity,zone\na,,West\nb,2,west\n", **LISTS)
    assert "an empty capacity is unlimited" in said(market)
    assert "'West' and 'west'" in said(market)


def test_a_known_word_in_the_data_is_not_the_header(tmp_path):
    students = "Kürzel,Status\nx,visitor\ny,resident\n"
    assert load_only(tmp_path, colleges="Colleges\ncollege\na\nb\n", students=students, **LISTS).students == ["x", "y"]


def test_master_rank_and_endowment(tmp_path):
    students = "Name,Applicant ID,Master Rank,Initial endowment\nXi,x,2,a\nYu,y,1,\n"
    market = load_only(tmp_path, colleges="college\na\nb\n", students=students, **LISTS)
    assert (market.master_list.tolist(), market.endowment.tolist()) == ([1, 0], [0, -1])
    assert "row 2 ('x'): endowment 'z'" in refusal(load_only, tmp_path, students="student,endowment\nx,z\ny,\n")


def test_tables_are_found_under_the_fields_words(tmp_path):
    names = {"Residents": "students", "hospitals": "colleges", "PREFERENCES": "preferences", "priority": "priorities"}
    assert load_only(tmp_path, **{name: TABLES[table] for name, table in names.items()}).digest == CLEAN.digest


def test_a_table_that_may_have_been_missed_is_named(tmp_path):
    assert "'school_ranking.csv' was not read" in said(load_with(tmp_path, priorities=None, school_ranking="x"))
    assert "--priorities" in refusal(load_only, tmp_path, priorites=TABLES["priorities"])
    assert load(tmp_path, priorities=tmp_path / "priorites.csv").digest == CLEAN.digest


def test_two_files_for_one_table_are_refused(tmp_path):
    (tmp_path / "colleges.tsv").write_text("college\n")
    assert "could each be the colleges" in refusal(load_with, tmp_path)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"column": ["capacity=seets"]}, "no table has a column 'seets'"),
        ({"column": ["capasity=cost"]}, "Did you mean 'capacity'?"),
        ({"column": ["capacity"]}, "ROLE=NAME"),
        ({"values": "rank"}, "Did you mean 'ranks'?"),
        ({"encoding": "base64"}, "Unknown encoding"),
        ({"tie_brake": "order"}, "Did you mean 'tie_break'?"),
        ({"students": 3}, "a file or a data frame"),
        ({"students": "no/such.csv"}, "There is no file"),
        ({"rules": "count(a) <= 1"}, "rules_text"),
        ({"rules": "a.quota", "rules_text": ""}, "not both"),
    ],
)
def test_faulty_options(tmp_path, options, expected):
    assert expected in refusal(load_with, tmp_path, options)


def test_colleges_alone(tmp_path):
    save(tmp_path, colleges=TABLES["colleges"])
    assert not has_preferences(tmp_path)
    assert "no preferences table" in refusal(load, tmp_path)
    market = load_colleges(tmp_path, student_count=5, rules_text="everyone placed", seed=3)
    assert (market.n, market.m, len(market.contracts), market.options.seed) == (5, 3, 0, 3)
    assert "whole number" in refusal(load_colleges, tmp_path, student_count=-1)
    assert has_preferences(save(tmp_path, **TABLES))
    market = load_colleges(tmp_path, student_count=5)
    assert (market.students, len(market.contracts)) == (CLEAN.students, 0)
    assert "not the number given (5)" in said(market)


def test_ids_from_the_wrong_column_point_to_the_option(tmp_path):
    assert "--column college=NAME" in refusal(load_only, tmp_path, colleges="id,college\na,Ash\nb,Box\n", **LISTS)
    assert load(tmp_path, column="college=id").colleges == ["a", "b"]
