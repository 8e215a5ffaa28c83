"""`--rules` given several times, and `rules=[...]`."""

import shutil
from pathlib import Path

import pytest
from xlsxwriter import Workbook

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.files.write.atomic import write_market

REPORT = Path(__file__).parents[1] / "reports" / "two-rules-files"
BOTH = {"s1": "a", "s2": None, "s3": "b", "s4": None}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The report's market, in the working folder, under files `one.quota` and `two.quota` with these texts."""
    shutil.copytree(REPORT, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def with_texts(*texts, names=("one.quota", "two.quota"), **options):
        for name, text in zip(names, texts, strict=True):
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(text.encode())
        return quotamatch.load(".", rules=list(names), **options)

    return with_texts


def test_both_files_apply_in_every_command(cli, load):
    both = "--rules national.quota --rules local.quota --json"
    assert cli(f"match . {both} --out m.csv").json["matching"] == BOTH
    assert cli(f"optimize . {both}").json["placed"] == 2
    assert {"national", "local"} <= {use["rule"] for use in cli(f"audit . m.csv {both}").json["rule_use"]}
    assert cli(f"design . {both}").json["rules"] == "rule national: count(a) <= 1\nrule local: count(b) <= 1\n"


@pytest.mark.parametrize(
    ("one", "two"),
    [
        ("count(a) <= 1", "count(b) <= 1"),
        ("count(a) <= 1 # no final newline", "   count(b) <= 1"),
        ("\ufeff#\r\ncount(a) <= 1\r\n\r\n", "\ufeff#\rcount(b) <= 1\r"),
        ("let k = 1\ncount(a) <= k", "    let j = k\n  count(b)\n    <= j"),
    ],
)
def test_the_files_mean_what_each_says_and_so_does_the_one_file_that_is_written(load, tmp_path, one, two):
    market = load(one, two)
    assert quotamatch.match(market).matching == BOTH
    write_market(tmp_path / "copy", market)
    copy = quotamatch.load(tmp_path / "copy")
    assert quotamatch.match(copy).matching == BOTH


@pytest.mark.parametrize(
    ("one", "two", "message"),
    [
        (
            "\n\ncount(a) <= 1",
            "#\n  count(z) <= 1",
            r"^two.quota, line 2, column 9: .*\n      count\(z\) <= 1\n {12}\^",
        ),
        ("count(a) <= (1", "+ 1)", "^one.quota, line 1, column 15: The statement ends too soon"),
        ("count(a) <= 1", "or count(b) <= 1", "^two.quota, line 1"),
        ("\nlet k = 1", "let k = 2", "^two.quota, line 1.*'k' is already defined, on line 2 of one.quota"),
        ("rule x: count(a) <= 1", "rule x: count(b) <= 1", "^two.quota, line 1.*rule 'x', on line 1 of one.quota"),
        ("count(a) <= k", "\nlet k = 1", "^one.quota, line 1.*`let`, on line 2 of two.quota. Give that file first"),
        ("count(a) <= k\nlet k = 1", "", "^one.quota, line 1.*`let`, on line 2 of one.quota. Move that line up"),
        ("count(a) <= 1", "\nsoft count(colleges) <= 1", "^two.quota, line 2, column 1: A soft rule"),
    ],
)
def test_an_error_names_the_file_and_its_own_line(load, one, two, message):
    with pytest.raises(quotamatch.InputError, match=message):
        quotamatch.match(load(one, two))


def test_so_do_notices_and_the_names_of_unnamed_rules(load):
    result = quotamatch.match(load("\ncount(a) <= 1\n", "\nfor c in {b}: count(b) <= 1"))
    assert {"line 2 of one.quota", "line 2 of two.quota[b]"} <= {use.label for use in result.rule_use}
    assert any(notice.startswith("two.quota, line 2: 'c' is never used") for notice in result.notices)
    assert "one.quota is empty." in quotamatch.match(load("\n", "count(b) <= 1")).notices
    namesakes = load("count(a) <= 1", "count(b) <= 1", names=("x/r.quota", "y/r.quota"))
    assert f"line 1 of {Path('y/r.quota')}" in {use.rule for use in quotamatch.match(namesakes).rule_use}


def test_set_and_require_reach_across_the_files(load):
    market = load("let k = 2\nrequire strategyproof", "let j = 2\ncount(a) <= k\ncount(b) <= j\nrequire fair")
    assert quotamatch.match(market, set={"k": 1, "j": 1}).matching == BOTH
    assert policy_of(market).required == ("strategyproof", "fair")


def test_the_digest_covers_every_file_but_no_path(load):
    digest = load("count(a) <= 1", "count(b) <= 1").digest
    assert load("count(a) <= 1\r\n", "count(b) <= 1\n", names=("x/p.quota", "q.quota")).digest == digest
    assert digest not in (load("count(a) <= 2", "count(b) <= 1").digest, load("count(a) <= 1", "count(b) <= 2").digest)


def test_a_file_that_is_given_twice_is_read_once(load, tmp_path):
    twice = quotamatch.load(".", rules=("local.quota", tmp_path / "local.quota"))
    assert twice.digest == quotamatch.load(".", rules="local.quota").digest
    assert any("given twice" in notice for notice in twice.notices)


def test_no_file_of_the_rules_is_taken_for_a_table_or_called_unread(load):
    market = load("count(a) <= 1", "count(b) <= 1", names=("students.quota", "priorities.quota"))
    assert quotamatch.match(market).matching == BOTH
    assert not [notice for notice in market.notices if "students.quota" in notice or "priorities.quota" in notice]


def test_a_sheet_of_rules_joins_a_file_and_neither_is_overwritten(cli, load):
    with Workbook("book.xlsx") as book:
        book.add_worksheet("rules").write(1, 1, "count(b) <= 1")
    both = ". --rules national.quota --rules book.xlsx"
    assert cli(f"match {both} --json").json["matching"] == BOTH
    for line in (f"match {both} --out book.xlsx", f"design {both} --out national.quota"):
        assert "would overwrite the input" in " ".join(cli(line).err.split())


@pytest.mark.parametrize("rules", [[], [None], ["local.quota", 3], ["local.quota", ["national.quota"]]])
def test_a_list_of_anything_but_paths_is_refused(load, rules):
    with pytest.raises(quotamatch.InputError, match=r"path|not the name of a file"):
        quotamatch.load(".", rules=rules)


def test_results_give_each_rule_its_own_line(load):
    seats = "guarantee 1 to {s2}"
    result = quotamatch.match(load("\n\n#", f"rule x: count(b) <= 1\nfor c in {{a}}: {seats}"))
    assert [use.line for use in (result.rule_use[-1], *result.reserve_use)] == [1, 2]
    checked = quotamatch.check(load("\nrule x: count(a) <= 1", "count(a) >= 2"))
    assert {(part.line, part.text) for part in checked.conflict_rules} == {
        (2, "x (line 2 of one.quota)"),
        (1, "line 1 of two.quota"),
    }


@pytest.mark.parametrize(
    "line", ["generate mallows --out new", "simulate mallows --runs 1 --workers 1 --resume r.jsonl"]
)
def test_a_model_takes_several_files_too(cli, load, line):
    line += " --students 8 --colleges 3 --rules one.quota --rules two.quota"
    load("let k = 1", "count(colleges) <= j")
    assert "two.quota, line 1, column 20" in cli(line).err
    load("let k = 1", "count(colleges) <= k")
    assert cli(line).status == 0
