"""What the terminal says."""

from importlib import import_module
from pathlib import Path

import pytest

from tests.report import hostile

EXAMPLES = sorted(path for path in (Path(__file__).parents[2] / "examples").iterdir() if path.is_dir())


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_a_match_fits_one_screen(cli, example):
    ran = cli("match", example)
    assert ran.status == 0
    assert len(ran.out.splitlines()) <= 30
    assert all(label in ran.out for label in ("Mechanism", "Guarantees", "Master list", "Tie-break", "Placed", "1st"))


def test_a_match_gives_its_stages_and_the_rules_that_bind(cli):
    said = cli("match kimura-flexible-quota").words
    assert "2 stages, of 21 and 3 students; all exact" in said
    assert "23 of 24 students" in said
    assert "flexible: at its limit" in said
    assert "24 stages, of 1 student each" in cli("match kimura-flexible-quota --stage-size 1").words


def test_unmet_rules_are_measured_and_name_the_option_that_helps(cli):
    Path("colleges.csv").write_text("college,capacity,minimum\na,3,0\nb,3,2\n")
    Path("preferences.csv").write_text("student,first choice\nx,a\ny,a\nz,a\n")
    ran = cli("match . --mechanism sd")
    assert ran.status == 1
    assert "minimum[b]: 0 against at least 2, 2 short" in ran.words
    assert "--require feasible,fair" in ran.words
    assert "2 of them outside their own lists" in cli("match . --mechanism sd --complete-lists").words


def test_stages_sets_the_exact_size_beside_the_slack_one(cli):
    said = cli("stages kimura-flexible-quota").words
    assert "Stage Students Exact size Slack size 1 21 21 10" in said
    assert "flexible" in said


def test_check_names_the_conflict_and_its_mend(cli):
    result, said = cli("check conflicting-rules --json").json, cli("check conflicting-rules").words
    assert result["mend"]
    assert all(each["text"] in said for each in result["conflict_rules"] + result["mend"])


def test_an_optimum_is_said_not_to_be_strategyproof(cli):
    assert "not strategyproof" in cli("optimize regional").words


def test_cheap_verdicts_are_printed_before_any_search(cli, monkeypatch, capsys):
    cli("match regional --out m.csv")
    before = []
    verdicts = import_module("quotamatch.audits.scheduler").Verdicts
    monkeypatch.setattr(verdicts, "search", lambda *_: before.append(capsys.readouterr().out))
    after = cli("audit regional m.csv --no-optima").out
    assert before[0].startswith("feasible") and "\nnonwasteful" in before[0]
    assert "\nnonwasteful" not in after


def test_compare_says_who_gains_between_two(cli):
    line = "compare regional --mechanism acda,gda --time-limit 0"
    (pair,) = cli(f"{line} --json").json["pairs"]
    gains = f"acda {pair['prefer_first']} {pair['prefer_second']} {pair['indifferent']}"
    assert pair["prefer_first"] != pair["prefer_second"]
    assert f"Instead of gda Gain Lose Same {gains}" in cli(line).words


def test_ids_stay_text(cli, tmp_path):
    hostile.write(tmp_path / "m")
    Path("empty.csv").write_text("student,college\n[red],\n")
    Path("unknown.csv").write_text("student,college\n\x1b]0;title\x07,\n")
    lines = ("match m", "audit m empty.csv --time-limit 0", "explain m empty.csv", "audit m unknown.csv")
    runs = [cli(line) for line in (*lines, "compare m --mechanism acda,gda --time-limit 0")]
    assert [ran.status for ran in runs] == [0, 0, 0, 2, 0]
    everything = "".join(ran.out + ran.err for ran in runs)
    assert not set(everything) & set("\x1b\x07\u202e")
    assert all(
        text in everything for text in ("[red]", "[/bold]", ":smile:", "[link=a]", "\\x1b[2Jclear", "東京\\u202e")
    )
