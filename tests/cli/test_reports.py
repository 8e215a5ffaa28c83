"""Small inputs that once gave a wrong matching, or were refused though ordinary, each with its right result."""

from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("folder", "options", "matching", "notice"),
    [
        ("master-rank-option-ignored", ". --column master_rank=merit", {"s1": "B", "s2": "A"}, ""),
        ("min-size-ignored", ".", {"s1": "A", "s2": "A", "s3": "B"}, "'Min Size' was read as the minimum"),
        ("supervisors-table-ignored", ".", {"s1": "A", "s2": None}, ""),
        ("id-only-colleges-unlimited", ".", {"s1": "A", "s2": "A"}, "every college is unlimited"),
        ("id-only-colleges-unlimited", ". --capacity 1", {"s1": "A", "s2": "B"}, ""),
        ("student-capacity-ignored", ".", {"s1": "A", "s2": "A"}, "takes one place, so the column 'capacity' is not"),
        ("ods-ruby", ".", {"s1": "東京"}, "no rank column"),
        ("list-in-one-cell", ". --column student=Name", {"U1": "B", "U2": "A"}, "read as a whole list"),
        ("matrix-with-id-and-email", ". --values scores --column student=Username", {"u1": "A", "u2": "B"}, "'ID'"),
        ("grid-per-department", ".", {"s1": "A", "s2": "C"}, "were read as one"),
        ("qualtrics-three-headers", ". --values ranks", {"u1": "B", "u2": "A"}, "Qualtrics"),
        ("word-ratings", ". --scale Good,Possible --veto Never", {"s1": "B", "s2": "A"}, ""),
        ("preflib-cat", "--preferences votes.cat --colleges colleges.csv", {"1": "A", "2": "B"}, "'Yes', 'No'"),
    ],
)
def test_the_matching_is_the_right_one(report, folder, options, matching, notice):
    ran = report(folder, f"match {options} --json")
    assert (ran.status, ran.json["matching"], ran.json["feasible"]) == (0, matching, True)
    assert notice in ran.err and bool(notice) == bool(ran.json["notices"])


@pytest.mark.parametrize(
    ("folder", "options", "parts"),
    [
        ("xlsx-placeholder-zero", "market.xlsx", ["cell C2", "never calculated"]),
        ("xlsx-str-formula", ".", ["cell C2", "no stored result"]),
        ("xlsx-cells-without-r", ".", ["limit of 20,000,000 cells"]),
        ("ods-error-cell", ".", ["row 2", "a formula has failed"]),
        ("word-ratings", ".", ["'Never', 'Good', 'Possible'", "--scale", "--veto"]),
        ("preflib-zero-based", "--preferences votes.soi --colleges colleges.csv", ["alternative 3 is named 'Topic 2'"]),
    ],
)
def test_the_refusal_gives_the_cause(report, folder, options, parts):
    ran = report(folder, f"match {options}")
    assert (ran.status, ran.out) == (2, "")
    assert [part for part in parts if part not in ran.err] == []


def test_ids_like_excels_escapes_come_back_unchanged(report):
    made = report("xlsx-escapes", "match . --out o.xlsx --json").json["matching"]
    audited = report("xlsx-escapes", "audit . o.xlsx --time-limit 0 --json")
    assert audited.json["matching"] == made == {"_x0041_x0042_": "A", "<r>_x0041_</r>": "A"}
    assert "o.xlsx" not in audited.err


def test_a_master_list_that_a_list_can_move_is_not_strategyproof(report):
    truth, lie = (report("master-list-from-lists", f"match . {x} --json").json for x in ("", "--preferences lie.csv"))
    assert (truth["matching"]["y"], lie["matching"]["y"]) == (None, "b")
    assert "strategyproof" in truth["guarantees"] and "strategyproof" not in lie["guarantees"]
    assert "not grouped by student" in lie["caveats"][0]
    drawn = report("master-list-from-lists", "match . --preferences lie.csv --master-list lottery --json")
    assert "strategyproof" in drawn.json["guarantees"]


def test_a_college_may_be_named_by_two_columns(report):
    options = '--student-count 4 --column "college=College Name" --column college=Branch'
    checked = report("two-column-college-key", f"check --colleges colleges.csv {options} --json").json
    assert checked["colleges"] == 3
    assert checked["tables"][0]["columns"]["college"][1:] == ["College Name", "Branch"]


def test_a_table_sorted_by_college_is_no_second_answer(report):
    first, second = (report("row-order-tie", f"match . {x} --json").json for x in ("", "--preferences sorted.csv"))
    assert (first["matching"], first["provenance"]) == (second["matching"], second["provenance"])


@pytest.mark.parametrize("option", ["--complete-lists", "--fill-empty-lists"])
def test_no_answer_is_no_first_choice(report, option):
    folder = "no-answer-counted-first-choice"
    ran = report(folder, f"match . {option} --report r.html --out m.csv")
    assert "2 of them outside their own lists Ranks 1st 1 33.3%" in ran.words
    assert "at their first choice (1)" in Path("r.html").read_text("utf-8")
    assert Path("m.csv").read_text("utf-8").splitlines()[1:] == ["s1,A,1", "s2,B,", "s3,B,"]
    assert report(folder, f"audit . m.csv {option} --no-optima --json").json["metrics"]["rank_histogram"] == {"1": 1}
    compared = report(folder, f"compare . {option} --mechanism da --time-limit 0 --report c.html --json").json
    assert compared["mechanisms"]["da"]["rank_histogram"] == {"1": 1}
    assert "unlisted" in Path("c.html").read_text("utf-8")


@pytest.mark.parametrize("seed", range(3))
def test_filling_overrides_no_veto(report, seed):
    ran = report("complete-lists-overrides-veto", f"match . --values scores --fill-empty-lists --seed {seed} --json")
    assert ran.json["matching"] in ({"s1": "A", "s2": None, "s3": college} for college in "BC")
