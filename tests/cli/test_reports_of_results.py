"""Small inputs on which a mechanism, a table or a reason once said something false, each with its right result."""

import json
from pathlib import Path

import polars as pl
import pytest


def test_strategyproof_is_a_caveat_where_a_list_can_change_the_mechanism(report):
    truth, lie = (report("strategyproof-switch", f"match . --json {x}").json for x in ("", "--preferences lie.csv"))
    assert (truth["mechanism"], lie["mechanism"]) == ("gda", "cutoff")
    assert truth["matching"]["Bo"] != lie["matching"]["Bo"] == "Z"
    assert "strategyproof" not in truth["guarantees"] + lie["guarantees"]
    (caveat,) = truth["caveats"]
    for way in ("--require strategyproof,feasible,fair", "--mechanism gda"):
        assert way in caveat
        kept = report("strategyproof-switch", f"match . --json {way}").json
        assert "strategyproof" in kept["guarantees"] and kept["matching"] == truth["matching"]
    assert "strategyproof" in report("strategyproof-switch", "match . --json --complete-lists").json["guarantees"]


def test_an_ineligible_student_holds_up_no_queue_and_is_not_passed_over(report):
    result = report("eligibility-blocks", "match . --json").json
    assert (result["matching"], result["warnings"]) == ({"s1": None, "s2": "A", "s3": "A"}, [])
    (choice,) = report("eligibility-blocks", "explain . --json").json["choices"]
    assert (choice["reason"], choice["rules"][0]) == ("rule", "cs_only")
    assert choice["text"] == (
        "A cannot take her without breaking cs_only (at most 0, now 0). The rules keep her out whoever else is there."
    )


@pytest.mark.parametrize("options", ["", "--fill-empty-lists", "--require strategyproof"])
def test_auto_takes_no_caps_that_shut_out_those_with_no_endowment(report, options):
    result = report("preassigned-empties", f"match . --json {options}").json
    assert (result["mechanism"], result["placed"]) == ("nested-gda", 4)
    assert report("preassigned-empties", "match . --json --mechanism acda").json["placed"] == 1


@pytest.mark.parametrize("rule", ["count(A, {s2, s3}) <= 1", "count(A) == 0 or count(A) == 2 or count(B) >= 1"])
def test_where_shares_cannot_serve_them_sd_runs(report, rule):
    Path("more.quota").write_text(rule)
    line = "match . --rules rules.quota --rules more.quota --json"
    result = report("preassigned-empties", line).json
    assert result["mechanism"] == "sd" and result["placed"] > 1
    if "s2" in rule:
        refused = report("preassigned-empties", f"{line} --require strategyproof,fair")
        assert refused.status == 2 and "Only --mechanism acda has them, and it places nobody who" in refused.err


def test_endowments_do_not_shift_the_master_list(report):
    line = "--json --compete-by master-list"
    result = report("master-list-endowments", f"match . {line} --out m.csv").json
    assert result["matching"] == {"Ed": "Y", "Eva": "Y", "Ana": "X", "Bo": None}
    Path("old.csv").write_text("student,college\nEd,Y\nEva,Y\nBo,Y\n")
    new, old = (
        report("master-list-endowments", f"audit . {x} {line}").json["properties"] for x in ("m.csv", "old.csv")
    )
    assert [(new[x]["holds"], old[x]["holds"]) for x in ("generalized-fair", "hm-stable")] == [(True, False)] * 2
    assert "number 3 by the master list, against number 4" in old["generalized-fair"]["witness"]["text"]


@pytest.mark.parametrize("seed", range(4))
def test_a_students_own_tie_rules_out_no_fair_matching(report, seed):
    result = report("no-fair-ties", f"match . --tie-break none --seed {seed} --json").json
    assert result["matching"] == {"Ana": "Y", "Bo": "X"} and result["provenance"]["solver"] is None


@pytest.mark.parametrize("option", ["--endowments published.csv", "--fill-empty-lists", "--complete-lists"])
def test_a_place_that_she_did_not_list_has_no_rank(report, option):
    result = report("invented-rank", f"match . {option} --out m.csv --report r.html --json").json
    placed = [row for row in pl.read_csv("m.csv").rows() if row[1]]
    assert len(placed) > 1 and [rank for _, _, rank in placed] == [1, *[None] * (len(placed) - 1)]
    audited = report("invented-rank", f"audit . m.csv {option} --no-optima --report a.html --json").json
    assert result["rank_histogram"] == audited["rank_histogram"] == audited["metrics"]["rank_histogram"] == {"1": 1}
    assert all("listed by both sides" not in Path(page).read_text("utf-8") for page in ("r.html", "a.html"))
    choices = report("invented-rank", f"explain . m.csv {option} --json").json["choices"]
    assert all(each["rank"] == (None if each["student"] == "s3" else 1) for each in choices)


def test_a_filled_list_has_no_score_of_zero(report):
    choices = report("filled-score", "explain . --fill-empty-lists --mechanism cutoff --json").json["choices"]
    assert choices and all(x["text"].endswith("She gave no list, so she comes after all who did.") for x in choices)
    assert not [x for x in choices if "score" in x["text"]]
    report("filled-score", "match . --fill-empty-lists --cutoffs c.csv")
    assert pl.read_csv("c.csv")["cutoff_score"].to_list() == [50, None]
    Path("ana.csv").write_text("student,college,rank\nAna,Y,1\n")
    report("filled-score", "match . --complete-lists --preferences ana.csv --capacity 3 --cutoffs c.csv")
    assert pl.read_csv("c.csv").filter(college="Y")["cutoff_score"].to_list() == [None]


def test_each_kind_of_member_has_a_cutoff_and_her_reason_agrees(report):
    (choice,) = report("set-aside-cutoff", "explain . --json").json["choices"]
    assert choice["student"] == "Bo" and "outranks nobody" not in choice["text"]
    assert "those whom she outranks there hold seats guaranteed within them" in choice["text"]
    result = report("set-aside-cutoff", "match . --json --cutoffs c.xlsx").json
    assert [(x["seat"], x["cutoff"]) for x in result["reserve_use"]] == [
        ("set aside for B", None),
        ("guaranteed to women within B", 3),
    ]
    table = pl.read_excel("c.xlsx", sheet_name="member_cutoffs").select("member_of", "cutoff", "turned_away")
    assert sorted(table.rows()) == [("B", 1, 1), ("B and women", 3, 0), ("no group", 1, 0)]


def test_a_forecast_does_not_displace_the_recorded_mechanism(report):
    made = report("explain-forecast", "match . --mechanism nested-gda --forecast last-year --json").json
    Path("r.json").write_text(json.dumps(made))
    explained = report("explain-forecast", "explain . r.json --forecast last-year --json").json
    assert explained["mechanism"] == "nested-gda"
    assert [x["reason"] for x in explained["choices"] if x["student"] == "Cy"] == ["share"]


def test_a_refusal_names_the_endowments(report):
    ran = report("reserves-refusal", "match . --endowments first.csv")
    assert ran.status == 2 and "reserves promises that, but it cannot honour the students' endowments" in ran.err


def test_the_summary_counts_those_refused_for_a_lower_score(report):
    ran = report("cutoff-score-inversion", "match . --compete-by score")
    assert "2 of 5 students are refused under a shared cap that took a lower score" in ran.words


def test_no_stable_matching_rests_on_the_definition(report):
    ran = report("couples-other-blocking", "match . --require stable")
    assert ran.status == 1 and "rests on the definition" in ran.err
    assert "counts as held (Drummond, Perrault and Bacchus), one exists." in ran.err
    assert "rests on the definition" in report("couples-other-blocking", "match . --json").json["caveats"][0]
    assert "rests on the definition" in report("couples-other-blocking", "optimize . --require stable --json").out


def test_a_column_that_is_both_named_and_declined_gets_a_note(report):
    ran = report("group-capacity", "match . --column capacity=capacity --column capacity=")
    assert ran.status == 0 and "is given with a name and with none" in ran.err
