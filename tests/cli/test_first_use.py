"""Messages that keep a newcomer from publishing the wrong thing."""

from pathlib import Path

import pytest

from tests.files.samples import save

LISTS = "student,1,2\nann,A,B\nbob,A,B\ncy,A,B\ndee,,\n"


@pytest.fixture
def market(cli):
    def write(rules="", colleges="college,capacity\nA,2\nB,5\n", **tables):
        Path("m").mkdir(exist_ok=True)
        Path("m/rules.quota").write_text(rules)
        save(Path("m"), colleges=colleges, preferences=LISTS, **tables)

    return write


def test_minimums_that_cannot_be_met_lead_to_the_rule_that_lets_colleges_close(cli, market):
    market(colleges="college,capacity,minimum\nA,5,3\nB,5,3\n")
    ran = cli("check m")
    assert ran.status == 1 and "rename that column to `least`" in ran.words
    market(ran.words.partition("and write: ")[2], "college,capacity,least\nA,5,3\nB,5,3\n")
    assert cli("match m --require feasible,fair --json").json["placed"] == 3


def test_a_student_who_did_not_answer_is_told_so(cli, market):
    market()
    assert "She made no choices." in cli("explain m --student dee").out
    assert "She lists no college that she prefers" in cli("explain m --student ann").out


def test_the_cutoffs_say_whom_they_keep_out(cli, market):
    market()
    assert cli("match m --cutoffs c.csv").status == 0
    assert Path("c.csv").read_text() == "college,placed,capacity,cutoff,turned_away\nA,2,2,2,1\nB,1,5,3,0\n"


def test_reserves_are_named_in_words_and_their_columns_count_as_used(cli, market):
    rules = (
        "for c in colleges: guarantee 1 to Poor\nrule kin: for c in colleges: guarantee 1 to students where sib == c"
    )
    market(rules, students="student,Poor,sib\nann,no,\nbob,no,B\ncy,yes,A\ndee,no,\n")
    ran = cli("match m --cutoffs c.csv")
    assert "guaranteed to kin:" in ran.words and "not used" not in ran.err
    assert "--cutoffs FILE.xlsx" in ran.err and "FILE.xlsx" not in cli("match m --cutoffs c.xlsx").err


@pytest.mark.parametrize(("seats", "is_said"), [(2, True), (3, False)])
def test_a_search_that_leaves_students_out_points_to_the_optimum(cli, market, seats, is_said):
    market("count(B) == 0 or count(B) >= 4", f"college,capacity\nA,{seats}\nB,5\n")
    assert ("another fair matching may place more" in cli("match m --require feasible,fair").words) == is_said


def test_shares_say_for_how_many_students_they_were_fitted(cli, market):
    market("count(A) <= 1 or count(B) <= 1")
    assert "Fitted to 9 students" in cli("design m --student-count 9 --forecast m --out s.quota").words
