"""A sweep says what single matches say, and hides no refusal or unmet rule."""

import csv
from collections import Counter
from statistics import mean, stdev

import fastexcel
import jsonschema
import numpy as np
import pytest

from quotamatch import Market, QuotamatchError, generate, match, simulate
from quotamatch.report.sweep_chart import figure
from quotamatch.results.parts.confidence_intervals import mean_interval, wilson


@pytest.fixture
def market():
    """Six students whom the colleges cannot tell apart, with a cap over two of the three colleges."""
    students = list("uvwxyz")
    return Market.from_dicts(
        {s: [["a", "b"], "c"] if s < "x" else ["b", "a"] for s in students},
        {c: [students] for c in "abc"},
        {"a": 2, "b": 2, "c": 1},
        rules="let cap = 3\nlet least = 0\nrule pair: count({a, b}) <= cap\nrule filled: count({c}) >= least",
    )


def test_each_lottery_is_the_match_with_its_seed(market):
    result = simulate(market, runs=10, seed=5, mechanism=["gda", "ada"], set={"cap": [2, 3]}, workers=1)
    assert [(p.label, p.values["cap"]) for p in result.points] == [(m, c) for c in "23" for m in ("gda", "ada")]
    table = result.to_polars("chances")
    for point, chances in zip(result.points, result.chances, strict=True):
        singles = [match(market, mechanism=point.mechanism, seed=k, set=point.values) for k in range(5, 15)]
        firsts = [each.rank_histogram.get("1", 0) for each in singles]
        estimate = point.metrics["first_choice"]
        assert estimate.mean == pytest.approx(mean(firsts))
        assert estimate.high - estimate.mean == pytest.approx(2.26216 * stdev(firsts) / 10**0.5)
        seen = {pair: k / 10 for pair, k in Counter(x for each in singles for x in each.matching.items()).items()}
        assert {(s, c): p for s in chances for c, p in chances[s].items()} == {x: p for x, p in seen.items() if x[1]}
        own = table.filter(mechanism=point.label, cap=int(point.values["cap"]))
        assert {(s, c): p for s, c, p in own.select("student", "college", "chance").rows()} == seen
    assert any(0 < chance < 1 for chance in table["chance"])
    jsonschema.validate(result.to_dict(), result.json_schema())


def test_generated_markets_are_crossed_with_parameters_numbers_and_stage_sizes():
    size = {"students": 20, "colleges": 10}
    crossed = {"mechanism": ["ms-gda", "sd"], "stage_size": ["slack", 1], "set": {"urban": [12, 16]}, "phi": [0, 0.8]}
    result = simulate("kimura-1", runs=2, workers=1, **size, **crossed)
    assert result.varied == ["phi", "urban"]
    assert [point.label for point in result.points] == ["ms-gda (slack)", "ms-gda (1)", "sd"] * 4
    assert result.chances is None
    runs = result.to_polars("runs")
    assert runs.filter(mechanism="ms-gda (1)")["borda"].equals(runs.filter(mechanism="sd")["borda"])
    for row in runs.filter(mechanism="ms-gda (slack)").rows(named=True):
        drawn = generate("kimura-1", seed=row["seed"], phi=row["phi"], **size)
        single = match(drawn, mechanism="ms-gda", stage_size="slack", set={"urban": row["urban"]})
        assert row["borda"] == sum((11 - int(rank)) * k for rank, k in single.rank_histogram.items())
        assert row["stages"] == len(single.stages)


def test_refusals_and_impossible_rules_stay_in_the_table(market):
    result = simulate(market, runs=3, mechanism=["sd", "ttcr"], set={"least": [0, 2]}, workers=1)
    kinds = [[(problem.kind, problem.runs) for problem in point.problems] for point in result.points]
    assert kinds[:3] == [[], [("refused", 3)], [("infeasible", 3)]]
    assert "endowment" in result.points[1].problems[0].text
    assert result.to_polars().filter(runs=0)["failed"].to_list() == [3, 3, 3]
    assert result.chances[1] == {}
    assert result.exit_status == 0
    assert simulate(market, runs=1, mechanism="ttcr").exit_status == 2
    assert simulate(market, runs=1, mechanism="sd", set={"least": 2}).exit_status == 1
    assert figure(result).legends[0].texts[0].get_text() == "sd (some runs infeasible)"


def test_unmet_rules_are_counted_and_name_a_seed_that_shows_them():
    short = Market.from_dicts(
        {"x": ["a", "b"], "y": ["a"]}, colleges={"a": 1, "b": 1}, rules="rule filled: count({b}) >= 1"
    )
    result = simulate(short, runs=12, mechanism="sd", master_list="lottery", workers=1)
    unmet = [k for k in range(12) if not match(short, mechanism="sd", master_list="lottery", seed=k).feasible]
    (problem,) = result.points[0].problems
    assert 0 < len(unmet) < 12
    assert (problem.kind, problem.runs, problem.seed) == ("unmet", len(unmet), unmet[0])
    assert "filled" in problem.text
    assert set(result.to_polars().select("runs", "unmet").rows()) == {(12, len(unmet))}


def test_a_market_without_a_lottery_gets_a_notice(market):
    assert any("all runs are alike" in each for each in simulate(market, runs=2, tie_break="order", workers=1).notices)
    assert not any("alike" in each for each in simulate(market, runs=2, workers=1).notices)


def test_a_market_without_students():
    result = simulate(Market.from_dicts({}, colleges={"a": 1}), runs=2, workers=1)
    assert result.points[0].metrics["placed"].mean == 0
    assert result.chances == [{}]


def test_the_files_hold_the_tables_and_the_chart(market, tmp_path):
    paths = {"out": tmp_path / "sweep.csv", "chances": tmp_path / "chances.csv", "chart": tmp_path / "sweep.svg"}
    result = simulate(market, runs=3, set={"cap": [3, 1, 2]}, workers=1, **paths)
    for name, table in (("out", "summary"), ("chances", "chances")):
        header, *rows = csv.reader(paths[name].read_text("utf-8-sig").splitlines())
        assert (header, len(rows)) == (result.to_polars(table).columns, len(result.to_polars(table)))
    assert "Students placed" in paths["chart"].read_text()
    placed = {int(point.values["cap"]): point.metrics["placed"].mean for point in result.points}
    assert [tuple(xy) for xy in figure(result).axes[0].lines[0].get_xydata()] == sorted(placed.items())


def test_a_table_too_long_for_a_sheet_is_left_out_with_a_notice(market, tmp_path, monkeypatch):
    monkeypatch.setattr("quotamatch.commands.simulate.SHEET_ROWS", 5)
    result = simulate(market, runs=2, workers=1, out=tmp_path / "sweep.xlsx")
    assert fastexcel.read_excel(tmp_path / "sweep.xlsx").sheet_names == ["summary", "runs", "problems"]
    assert "chances is too long" in result.notices[-1]


def test_a_number_may_share_its_name_with_a_column():
    clash = Market.from_dicts({"x": ["a"]}, rules="let low = 1\ncount({a}) <= low")
    assert simulate(clash, runs=1, set={"low": [0, 1]}, workers=1).to_polars().columns[:2] == ["mechanism", "set low"]


@pytest.mark.parametrize(("size", "quantile"), [(2, 12.7062), (3, 4.3027), (31, 2.0423), (1001, 1.9623)])
def test_intervals_use_students_t(size, quantile):
    sample = list(range(size))
    centre, low, high = mean_interval(sample)
    assert (high - centre) / (stdev(sample) / size**0.5) == pytest.approx(quantile, abs=1e-4)
    assert centre - low == pytest.approx(high - centre)
    assert mean_interval([4]) == (4, None, None)


def test_chances_use_wilsons_interval():
    low, high = wilson(np.array([0, 5, 10]), 10)
    assert [*low, *high] == pytest.approx([0, 0.2366, 0.7225, 0.2775, 0.7634, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs must be a whole number"),
        ({"runs": "ten"}, "runs must be a whole number"),
        ({"runs": 10**12}, "past the limit"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "scheduler": "unused"}, "one or the other"),
        ({"workers": None, "scheduler": 8786}, "address"),
        ({"mechanism": "gdaa"}, "Did you mean 'gda'"),
        ({"mechanism": []}, "no value"),
        ({"stage_size": "big"}, "exact, slack or a whole number"),
        ({"mechanism": "sd", "stage_size": 2}, "Only ms-gda has stages"),
        ({"set": ["cap"]}, "takes a dictionary"),
        ({"set": {"capp": [1, 2]}}, "Did you mean 'cap'"),
        ({"set": {"cap": [1, "many"]}}, "must be numbers"),
        ({"seed": 2**63 - 1}, "seed must be"),
        ({"tie_break": "coin"}, "Unknown tie-break"),
        ({"cap": [1, 2]}, "goes in `set`"),
        ({"chart": "sweep.gif"}, "must end in .png"),
        ({"out": "sweep.doc"}, "must end in .csv"),
        ({"out": "absent/sweep.csv"}, "folder that exists"),
        ({"out": "sweep.csv", "resume": "sweep.csv"}, "same path"),
        ({"resume": True}, "path of a file"),
    ],
)
def test_bad_input(market, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(QuotamatchError, match=message):
        simulate(market, **{"runs": 2, "workers": 1} | options)
    assert not list(tmp_path.iterdir())


def test_bad_sources(tmp_path):
    for source, options, message in [
        (7, {}, "a Market or the name of a model"),
        (str(tmp_path), {}, "quotamatch.load"),
        ("mallows", {"chances": tmp_path / "chances.csv"}, "lotteries of one market"),
        ("mallows", {"phi": [0.1, -1]}, "phi must be"),
        ("torus", {"students": 9, "colleges": [4, 5]}, "With colleges=5: A torus needs"),
    ]:
        with pytest.raises(QuotamatchError, match=message):
            simulate(source, runs=1, workers=1, **options)
