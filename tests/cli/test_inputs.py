"""How arguments reach the library, and what a slip in them gets."""

import shutil
from pathlib import Path

import pytest

import quotamatch
from quotamatch.audits.registry import PROPERTIES
from quotamatch.cli.options import assignments, values_by_name
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.version import __version__

TABLES = " ".join(f"--{name} regional/{name}.csv" for name in ("students", "colleges", "preferences", "priorities"))
NAMED = f"{TABLES} --rules regional/rules.quota"
INPUTS = (
    "--students --colleges --preferences --priorities --weights --rules --values --column --keep-last --encoding "
    "--tie-break --seed --master-list --complete-lists --set --json"
)


@pytest.mark.parametrize("command", ["check", "match", "stages", "audit", "optimize", "explain", "compare", "simulate"])
def test_every_market_command_takes_every_input_option(cli, command):
    assert set(INPUTS.split()) <= set(cli(f"{command} --help").out.split())


def test_help_lists_the_mechanisms_and_the_models(cli):
    assert set(MECHANISMS) <= set(cli("match --help").out.replace(",", " ").split())
    assert "kimura-2" in cli("generate --help").out
    assert "generate [OPTIONS] MODEL" in cli("generate --help").out


def test_an_audit_points_to_the_meanings_of_its_properties(cli):
    cli("match regional --out m.csv")
    assert "audit --help" in cli("audit regional m.csv --time-limit 0").out
    assert PROPERTIES["stable"].meaning in cli("audit --help").words


def test_stages_names_the_rules_that_it_read(cli):
    Path("colleges.csv").write_text("college,capacity\na,13\nb,13\n")
    assert "Rules capacity Stage size" in cli("stages . --student-count 24").words


def test_version(cli):
    assert cli("--version")[:2] == (0, f"quotamatch {__version__}\n")


def test_init_writes_a_market_that_runs(cli):
    assert all(Path(line).is_file() for line in cli("init new").out.splitlines())
    assert cli("match new").status == 0
    assert cli("init new").status == 2


@pytest.mark.parametrize("command", ["audit --time-limit 0", "explain"])
@pytest.mark.parametrize("form", ["regional --matching m.csv", f"{NAMED} m.csv", f"{NAMED} --matching m.csv"])
def test_the_matching_is_the_last_argument_or_an_option(cli, command, form):
    cli("match regional --out m.csv")
    assert cli(f"{command} {form} --json").json == cli(f"{command} regional m.csv --json").json


def test_a_folder_stays_the_market_when_one_of_its_tables_is_replaced(cli):
    replaced = cli("explain regional --preferences regional/preferences.csv --json")
    assert replaced.json == cli("explain regional --json").json


@pytest.mark.parametrize("count", ["--student-count 1000", "--students 1000"])
def test_stages_and_check_need_only_colleges_rules_and_a_number(cli, count):
    Path("colleges.csv").write_text("college,capacity\na,13\nb,13\n")
    Path("rules.quota").write_text("rule flexible: at most 1 of (count(c) > 10 for c in colleges)\n")
    (stage,) = cli(f"stages . {count} --json").json["stages"]
    assert (stage["size"], stage["slack_size"]) == (21, 10)
    checked = cli(f"check --colleges colleges.csv --rules rules.quota {count} --json").json
    assert (checked["students"], checked["feasible"], checked["m_natural_convex"]) == (1000, True, False)
    assert "--student-count" in cli("stages .").err
    early = quotamatch.load(".", student_count=1000)
    assert quotamatch.stages(early).to_dict() == cli(f"stages . {count} --json").json
    assert quotamatch.check(early).to_dict()["feasible"] is True


def test_a_file_named_like_a_number_is_the_students_table(cli):
    expected = cli("stages kimura-flexible-quota --json").json
    shutil.move("kimura-flexible-quota/students.csv", "7")
    assert cli("stages kimura-flexible-quota --students 7 --json").json == expected


def test_the_reading_options_reach_the_reader(cli):
    Path("c.csv").write_bytes('college,"Größe, total"\nÉté,1\nb,2\n'.encode("cp850"))
    Path("p.csv").write_bytes("student,Été,b\nx,1,2\ny,1,2\nz,1,2\n".encode("cp850"))
    Path("r.quota").write_text("let most = 3\nlet spare = 1\ncount(colleges) <= most + spare\n")
    line = "match --colleges c.csv --preferences p.csv --rules r.quota --encoding cp850 --set most=2,spare=0 --json"
    assert cli(line, "--values", "ranks", "--column", "capacity=Größe, total").json["matching"] == {
        "x": "Été",
        "y": "b",
        "z": None,
    }
    assert cli(line, "--values", "scores", "--column", "capacity=Größe, total").json["matching"]["x"] == "b"


def test_only_a_comma_before_a_name_starts_an_assignment():
    assert assignments(["student=Name, first,capacity=Seats"]) == ["student=Name, first", "capacity=Seats"]
    assert values_by_name("--set", ["a=1,2,b=1/3", "a=3"]) == {"a": ["1", "2", "3"], "b": ["1/3"]}


def test_outputs_are_written_and_named_on_standard_error(cli):
    ran = cli("match regional --out m.csv")
    assert "Wrote m.csv" in ran.err
    assert Path("m.csv").read_text("utf-8-sig") == quotamatch.match(quotamatch.load("regional")).to_polars().write_csv()
    assert cli("optimize regional --export model.lp --out best.xlsx").status == 0
    assert Path("model.lp").stat().st_size and Path("best.xlsx").stat().st_size
    assert "Wrote" not in cli("optimize conflicting-rules --out none.csv").err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("match", "Name a market"),
        ("match nowhere", "nowhere"),
        ("mach regional", "match"),
        ("match regional --mechanism msgda", "ms-gda"),
        ("match regional --mechanism da", "regional"),
        ("match regional --stage-size 0", "stage"),
        ("match regional --stage-size 1.5", "1.5"),
        ("match regional --seed x", "--seed"),
        ("match regional --seed -1", "seed"),
        ("match regional --tie-break coin", "lottery"),
        ("match regional --set base", "NAME=VALUE"),
        ("match regional --set base=1,000", "simulate"),
        ("match regional --set base=1", "base"),
        ("match regional --column capacity", "ROLE=NAME"),
        ("match regional --encoding klingon", "klingon"),
        ("match regional --out regional/students.csv", "overwrite"),
        ("match regional --report regional/rules.quota", "rules.quota"),
        ("match regional --out m.txt", ".csv"),
        ("match regional --out missing/m.csv", "missing"),
        ("stages regional --students 5 --student-count 6", "one of them"),
        ("audit regional", "needs a matching"),
        ("audit m.csv regional", "then the matching: regional m.csv"),
        ("explain m.json market.xlsx", "then the matching: market.xlsx m.json"),
        ("explain regional s2", "--student s2"),
        ("compare regional --report board.pdf", ".html"),
        ("audit regional a.csv --matching b.csv", "twice"),
        ("audit regional absent.csv", "absent.csv"),
        ("audit regional absent.csv --require fare", "fair"),
        ("explain regional --student nobody", "nobody"),
        ("optimize regional --objective placed,,borda", "objective"),
        ("optimize regional --time-limit nan", "time"),
        ("generate mallow --out m", "mallows"),
        ("generate mallows --out m --parameter seed=1", "no parameter"),
        ("generate mallows --out m --parameter phi=1,2", "simulate"),
        ("simulate regional --parameter phi=1", "--set"),
        ("simulate regional --model mallows", "MARKET"),
        ("simulate mallows --parameter runs=1", "no parameter"),
        ("schema init", "match"),
    ],
)
def test_bad_input_gets_status_2_and_a_message(cli, line, said):
    ran = cli(line)
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err
    assert "Traceback" not in ran.err
