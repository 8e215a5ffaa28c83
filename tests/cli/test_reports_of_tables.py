"""Small tables and exports that are easy to misread, each with its right result."""

import shlex
import shutil
from pathlib import Path

import pytest

REPORTS = Path(__file__).parents[1] / "reports"
ONE_TABLE = "--preferences applications.csv --colleges colleges.csv"
BY_SCORE = {"s1": "Oak", "s2": "Elm", "s3": None}
MOODLE = ". --values ranks --column student=Username"


@pytest.fixture
def run(cli, tmp_path, folder):
    shutil.copytree(REPORTS / folder, tmp_path, dirs_exist_ok=True)
    return lambda line: cli("", *shlex.split(line))


@pytest.mark.parametrize(
    ("folder", "options", "matching", "notice"),
    [
        (
            "rank-and-score-in-one-table",
            f"{ONE_TABLE} --priorities applications.csv",
            BY_SCORE,
            "'score' the colleges'",
        ),
        ("rank-and-score-in-one-table", ONE_TABLE, BY_SCORE, "--column unused=score"),
        ("matrix-ranks-from-zero", ". --values ranks", {"g1": "Ops", "g2": "Lab", "g3": "Law"}, "ranks-from-1"),
        ("matrix-ranks-from-zero", ". --values ranks-from-1", {"g1": "Lab", "g2": "Law", "g3": "Ops"}, ""),
        ("qualtrics-unfinished", ". --values ranks --keep-last", {"s1": "Oak", "s2": "Elm"}, "left out: 's1' (row 6)"),
        ("qualtrics-preview", ". --values ranks", {"s1": "Oak", "s2": "Elm"}, "a preview or test: row 4"),
        ("qualtrics-german-two", ". --values ranks", {"s1": "Oak", "s2": "Elm"}, "2 rows of headers"),
        ("moodle-na", MOODLE, {"ana": "Oak", "ben": "Elm"}, "are no rank: 2 cells"),
        ("na-in-a-matrix", ". --veto NA", {"f1": "Port", "f2": "Vale"}, ""),
        ("several-courses", ".", {"s1": "A", "s2": "B"}, "each student has one place"),
        ("rule-column-refused", ".", {"s1": "A-state", "s2": None}, "no rank column"),
        ("choices-name-a-group", ". --tie-break order", {"s1": "Bees-a", "s2": "Bees-b", "s3": "Kites-a"}, "a tie"),
    ],
)
def test_the_matching_is_the_right_one(run, options, matching, notice):
    ran = run(f"match {options} --json")
    assert (ran.status, ran.json["matching"]) == (0, matching)
    assert notice in ran.err and bool(notice) == bool(ran.json["notices"])


@pytest.mark.parametrize(
    ("folder", "options", "cause", "lines"),
    [
        ("couples-id-case", ".", "couples.csv, row 3: is 'r01' the student 'R01'", 2),
        (
            "qualtrics-german-keep-last",
            ". --values ranks --keep-last",
            "row 5: this is the last row of 's1' but not",
            1,
        ),
        ("moodle-submitted-on", f"{MOODLE} --keep-last", "row 3: this is the last row of 'ana' but not", 1),
        ("google-keep-last", ". --values ranks --keep-last", "whether the day or the month comes first", 1),
        ("ms-name2", ".", "rows 2 and 4 both give 'Ana' as 'Name2'", 1),
        ("na-in-a-matrix", ".", "give --veto NA.", 1),
    ],
)
def test_the_refusal_gives_the_cause(run, options, cause, lines):
    ran = run(f"match {options}")
    assert (ran.status, ran.out, len(ran.err.splitlines())) == (2, "", lines) and cause in ran.err


@pytest.mark.parametrize("folder", ["group-two-row-header"])
def test_the_caps_under_a_title_hold(run):
    ran = run("check . --student-count 40 --time-limit 0 --json")
    assert "supervisor capacity" in ran.json["rules"] and "'Staff Limits' is a title" in ran.err


@pytest.mark.parametrize("folder", ["marks-label"])
def test_check_says_that_marks_are_read_highest_first(run):
    assert "highest first: 'Mark'" in run("check . --column master_score=Mark").words
    assert "highest first" not in run("check . --column master_rank=Mark").words


@pytest.mark.parametrize("folder", ["half-load-ignored"])
def test_a_capacity_binds_beside_its_rule_until_it_is_renamed(run):
    ran = run("match . --json")
    assert ran.json["placed"] == 1 and "binds beside the rule" in ran.err and "to 'allowance'" in ran.err
    for path in map(Path, ("supervisors.csv", "rules.quota")):
        path.write_text(path.read_text().replace("capacity", "allowance"))
    ran = run("match . --json")
    assert ran.json["placed"] == 2 and "binds beside" not in ran.err


@pytest.mark.parametrize("folder", ["cosupervisor-only"])
def test_a_limit_is_not_checked_until_she_has_a_college(run):
    ran = run("match . --json")
    assert ran.json["placed"] == 4 and "her limit is not checked" in ran.err and "a capacity of 0" in ran.err
    Path("projects.csv").write_text(Path("projects.csv").read_text() + "none,0,Z,\n")
    ran = run("match . --json")
    assert ran.json["placed"] == 2 and "not checked" not in ran.err
