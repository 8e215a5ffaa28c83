"""Choosing by guarantees, through every command."""

import shutil
from pathlib import Path

import pytest

from tests.test_examples import EXAMPLES


@pytest.fixture
def cli(cli):
    shutil.copytree(EXAMPLES / "residency", "now")
    shutil.copytree("now", "before")
    header, *rows = Path("now/preferences.csv").read_text("utf-8").splitlines()
    Path("before/preferences.csv").write_text("\n".join([header, *(f"old{row}" for row in rows)]), "utf-8")
    for name in ("students.csv", "priorities.csv"):
        Path("before", name).unlink()
    return cli


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ("--require fair,weakly-nonwasteful", "cutoff"),
        ("--require strategyproof --require fair", "nested-gda"),
        ("--require strategyproof,fair --forecast before", "nested-gda"),
    ],
)
def test_a_result_is_audited_explained_compared_and_simulated(cli, options, name):
    ran = cli(f"match now {options} --json")
    Path("result.json").write_text(ran.out)
    assert (ran.status, ran.json["mechanism"], ran.json["students_with_envy"]) == (0, name, 0)
    forecast = "--forecast before" * ("forecast" in options)
    audited = cli(f"audit now result.json --mechanism auto {forecast} --time-limit 0 --json").json
    assert audited["mechanism"]["confirmed"] and audited["properties"]["fair"]["holds"]
    explained = cli(f"explain now result.json {forecast} --json").json
    assert explained["mechanism"] == name and "lower-priority" not in explained["reasons"]
    compared = cli(f"compare now {options} --mechanism auto,ms-gda --time-limit 0 --json").json
    assert compared["mechanisms"][name]["borda"] == audited["metrics"]["borda"]
    assert cli(f"simulate now {options} --runs 2 --workers 1 --out runs.csv").status == 0


def test_a_matching_made_with_a_forecast_asks_for_it(cli):
    Path("result.json").write_text(cli("match now --forecast before --json").out)
    assert "Give it as --forecast" in cli("explain now result.json --student R094").err


@pytest.mark.parametrize("forecast", ["", "--forecast before"])
def test_gda_on_a_file_designed_without_lists_is_nested_gda(cli, forecast):
    early = "--colleges now/colleges.csv --rules now/rules.quota --student-count 260"
    assert "Proved" in cli(f"design {early} {forecast} --out shares.quota").words
    assert cli(f"design {early} {forecast}").out == Path("shares.quota").read_text("utf-8")
    published = cli("match now --rules shares.quota --mechanism gda --json").json
    assert published["matching"] == cli(f"match now --mechanism nested-gda {forecast} --json").json["matching"]


def test_design_overwrites_no_input(cli):
    ran = cli("design now --out now/rules.quota")
    assert ran.status == 2 and "input" in ran.err


def test_compare_marks_a_matching_that_breaks_a_rule(cli):
    Path("colleges.csv").write_text("college,capacity,minimum\na,3,0\nb,3,1\n")
    Path("preferences.csv").write_text("student,first choice,second choice\nx,a,b\ny,a,\nz,a,\n")
    said = cli("compare . --mechanism sd,repair --time-limit 0").words
    assert "sd (breaks rules)" in said and "repair (breaks rules)" not in said
    assert [cli(f"match . --require {each}").status for each in ("feasible", "feasible,fair", "strategyproof")] == [
        0
    ] * 2 + [1]


def test_the_report_carries_the_warning(cli, monkeypatch):
    monkeypatch.setattr("quotamatch.commands.compare.trade_off", lambda *_: [])
    cli("match now --report page.html")
    assert "--require strategyproof,fair leaves no envy" in Path("page.html").read_text("utf-8")
