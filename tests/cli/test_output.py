"""`--json` is the library's result, and fits the schema that `schema` prints."""

import jsonschema
import pytest

import quotamatch

CALLS = [
    ("check regional", {}, 0),
    ("check conflicting-rules", {}, 1),
    ("match regional", {}, 0),
    ("match kimura-flexible-quota --mechanism ms-gda --stage-size 5", {"mechanism": "ms-gda", "stage_size": 5}, 0),
    (
        "match regional --seed 7 --master-list lottery --tie-break multiple --complete-lists",
        {"seed": 7, "master_list": "lottery", "tie_break": "multiple", "complete_lists": True},
        0,
    ),
    ("stages kimura-flexible-quota --stage-size slack", {"stage_size": "slack"}, 0),
    ("audit kimura-off-the-frontier m.csv --mechanism sd", {"matching": "m.csv", "mechanism": "sd"}, 0),
    ("audit regional --matching m.csv --no-optima", {"matching": "m.csv", "optima": False}, 0),
    (
        "optimize regional --objective placed,borda --require fair",
        {"objective": ["placed", "borda"], "require": "fair"},
        0,
    ),
    ("optimize conflicting-rules", {}, 1),
    ("explain regional m.csv", {"matching": "m.csv"}, 0),
    ("explain regional --student s2", {"student": "s2"}, 0),
    ("compare regional --mechanism sd,gda --mechanism acda", {"mechanism": ["sd", "gda", "acda"]}, 0),
    (
        "simulate regional --runs 3 --workers 1 --master-list lottery --mechanism sd,gda",
        {"runs": 3, "workers": 1, "master_list": "lottery", "mechanism": ["sd", "gda"]},
        0,
    ),
]


@pytest.mark.parametrize(("line", "options", "status"), CALLS, ids=[call[0] for call in CALLS])
def test_json_is_the_result_and_fits_its_schema(cli, line, options, status):
    command, market, *_ = line.split()
    if "matching" in options:
        cli(f"match {market} --mechanism sd --out m.csv")
    ran = cli(f"{line} --json")
    assert ran.status == status, ran.err
    assert ran.json == getattr(quotamatch, command)(quotamatch.load(market), **options).to_dict()
    schema = cli(f"schema {command}").json
    jsonschema.validate(ran.json, schema)
    assert not jsonschema.Draft202012Validator(schema).is_valid(ran.json | {"schema": 2})

    summary = cli(line)
    assert summary.status == status, summary.err
    assert all(len(each) <= 80 and each == each.rstrip() for each in summary.out.splitlines())


def test_generate_writes_the_market_that_it_describes(cli):
    ran = cli("generate national --students 40 --colleges 6 --seed 3 --parameter length=3,caps=regional --out m --json")
    jsonschema.validate(ran.json, cli("schema generate").json)
    drawn = quotamatch.generate("national", students=40, colleges=6, seed=3, length=3, caps="regional")
    assert ran.json["provenance"]["digest"] == drawn.digest == quotamatch.load("m").digest
    assert "40 students, 6 colleges" in cli("generate mallows --students 40 --colleges 6 --out other").out


@pytest.mark.parametrize("model", ["yahiro", "--model yahiro"])
def test_simulate_crosses_the_values_of_a_model(cli, model):
    ran = cli(f"simulate {model} --students 12 --colleges 3 --runs 2 --workers 1 --set alpha=0.3,0.5 --json")
    expected = quotamatch.simulate("yahiro", students=12, colleges=3, runs=2, workers=1, set={"alpha": ["0.3", "0.5"]})
    assert ran.json == expected.to_dict()
    assert [point["values"] for point in ran.json["points"]] == [{"alpha": "0.3"}, {"alpha": "0.5"}]


def test_a_stored_result_is_confirmed_by_a_rerun(cli, tmp_path):
    (tmp_path / "result.json").write_text(cli("match regional --mechanism sd --json").out)
    again = cli("audit regional result.json --mechanism sd --time-limit 0 --json").json
    assert again["same_inputs"] is True
    assert again["mechanism"]["confirmed"] is True
