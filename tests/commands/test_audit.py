"""`audit` as a user meets it: its arguments, its time limit, Ctrl-C and what the result says."""

import json
from dataclasses import replace

import pytest

import quotamatch
from quotamatch import Market, QuotamatchError
from quotamatch.audits import optimality_gaps
from quotamatch.audits.registry import PROPERTIES
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.model import Solution
from quotamatch.solver.oracles import tabulated
from tests.literal.cases import FOLDER

PREFERENCES = {"ann": ["north", "south"], "bob": ["south", "north"], "cy": ["north"]}
PRIORITIES = {"north": ["bob", "cy", "ann"], "south": ["ann", "bob"]}
STABLE = {"ann": "south", "bob": "north", "cy": None}


def market(**options):
    return Market.from_dicts(PREFERENCES, PRIORITIES, {"north": 1, "south": 1}, **options)


def holding(result):
    return {name: verdict.holds for name, verdict in result.properties.items()}


def test_a_dominating_matching_comes_whole_and_as_moves():
    witness = quotamatch.audit(market(), STABLE, time_limit=0).properties["pareto-efficient"].witness
    assert witness.matching == {"ann": "north", "bob": "south", "cy": None}
    assert [(x.student, x.before, x.after) for x in witness.moves] == [
        ("ann", "south", "north"),
        ("bob", "north", "south"),
    ]
    assert "ann from south (choice 2) to north (choice 1)" in witness.text


def test_broken_rules_and_pairs_that_are_no_contracts_are_named():
    result = quotamatch.audit(market(rules="rule few: count(colleges) <= 2"), dict.fromkeys(PREFERENCES, "south"))
    assert result.properties["feasible"].witness.rules == ["capacity[south]", "few"]
    assert result.properties["individually-rational"].witness.text == "cy is at south, which she does not list."
    assert None not in holding(result).values()
    assert result.optima["placed"].overall.gap == -1


def test_a_student_placed_off_her_own_list_keeps_her_standing_with_the_college():
    tiny = Market.from_dicts({"ann": [], "bob": ["north"]}, {"north": ["ann", "bob"]}, {"north": 1})
    verdicts = holding(quotamatch.audit(tiny, {"ann": "north"}, optima=False))
    assert (verdicts["fair"], verdicts["generalized-fair"], verdicts["pareto-efficient"]) == (True, True, False)


def test_two_students_whom_a_college_does_not_list_are_tied():
    students = {"ann": {"endowment": "north"}, "bob": {}}
    tiny = Market.from_dicts({"ann": ["north"], "bob": ["north"]}, {"north": []}, {"north": 1}, students)
    verdicts = holding(quotamatch.audit(tiny, {"bob": "north"}, optima=False))
    assert (verdicts["individually-rational"], verdicts["fair"]) == (False, True)


@pytest.mark.parametrize(
    ("require", "time_limit", "status"),
    [
        ((), 0, 0),
        ("stable", 0, 0),
        (["fair", "pareto-efficient"], 0, 1),
        ("pareto-frontier", 0, 3),
        ("pareto-frontier", 60, 0),
        (["pareto-frontier", "pareto-efficient"], 0, 1),
    ],
)
def test_the_exit_status_follows_the_required_properties(require, time_limit, status):
    assert quotamatch.audit(market(), STABLE, require=require, time_limit=time_limit).exit_status == status


def test_a_time_limit_of_zero_calls_no_solver(monkeypatch):
    closed = market(rules="for c in colleges: count(c) == 0 or count(c) >= 2\ncount(colleges) <= 2")
    closed = replace(closed, college_table=replace(closed.college_table, columns={}))
    monkeypatch.delattr(cpsat, "solve")
    result = quotamatch.audit(closed, {}, time_limit=0)
    assert result.optima == {}
    assert result.properties["weakly-nonwasteful"].holds is None
    assert "time limit is 0" in result.properties["weakly-nonwasteful"].reason


def test_each_verdict_is_announced_once_and_cheap_ones_first():
    heard = []
    result = quotamatch.audit(market(), STABLE, optima=False, on_verdict=lambda *pair: heard.append(pair))
    assert dict(heard) == result.properties
    assert len(heard) == len(result.properties)
    assert heard[-1][0] == "pareto-frontier"


def interrupt(*args, **kwargs):
    raise KeyboardInterrupt


def test_ctrl_c_keeps_the_verdicts_so_far(monkeypatch):
    monkeypatch.setitem(PROPERTIES, "stable", replace(PROPERTIES["stable"], refute=interrupt))
    result = quotamatch.audit(market(), STABLE, require="stable")
    assert (result.interrupted, result.exit_status, result.metrics.placed) == (True, 3, 2)
    assert (holding(result)["fair"], holding(result)["stable"]) == (True, None)
    best = result.optima["borda"].overall
    assert (best.status, best.value, best.bound) == ("feasible", result.metrics.borda, None)


def test_ctrl_c_keeps_the_optima_so_far(monkeypatch):
    real = optimality_gaps.optimum
    monkeypatch.setattr(
        optimality_gaps, "optimum", lambda *args, **kwargs: replace(real(*args, **kwargs), interrupted=True)
    )
    result = quotamatch.audit(market(), STABLE)
    assert result.interrupted
    assert None not in holding(result).values()
    borda = result.optima["borda"]
    assert (borda.overall.status, borda.fair.status, borda.fair.bound) == ("optimal", "feasible", borda.overall.value)


def test_a_saved_result_says_whether_its_inputs_are_these(tmp_path):
    result, path = quotamatch.match(market()), tmp_path / "result.json"
    path.write_text(result.to_json(), encoding="utf-8")
    changed = market(rules="count(colleges) <= 2")
    for source in (path, result, result.to_dict()):
        assert quotamatch.audit(market(), source, time_limit=0).same_inputs is True
        assert quotamatch.audit(changed, source, time_limit=0).same_inputs is False
    assert quotamatch.audit(market(), STABLE, time_limit=0).same_inputs is None
    assert "made with seed=0" in quotamatch.audit(market(), path, time_limit=0, seed=1).notices[-1]


def test_students_left_out_are_unplaced_with_a_notice():
    result = quotamatch.audit(market(), {"ann": "south"}, time_limit=0)
    assert result.matching == {"ann": "south", "bob": None, "cy": None}
    assert result.notices[-1].startswith("2 students not in the matching")


def test_the_result_is_json_and_tables():
    result = quotamatch.audit(quotamatch.load(FOLDER / "kimura-off-the-frontier"), {"s1": "c1", "s2": "c2"})
    assert json.loads(result.to_json()) == result.to_dict()
    assert result.to_polars()["property"].to_list() == list(result.properties)
    assert result.to_polars("metrics").row(0)[:4] == ("placed", 2, "optimal", 3)


@pytest.mark.parametrize("preferences", [{"ann": []}, {"ann": ["north"], "bob": []}])
@pytest.mark.parametrize("capacity", [0, None])
def test_empty_lists_and_no_seats_are_ordinary(preferences, capacity):
    tiny = Market.from_dicts(preferences, None, {"north": capacity})
    result = quotamatch.audit(tiny, quotamatch.match(tiny), mechanism="da")
    assert set(holding(result).values()) == {True}
    assert (result.mechanism.confirmed, result.mechanism.manipulable) == (True, False)


@pytest.mark.parametrize(
    ("matching", "options", "message"),
    [
        ({"anne": "north"}, {}, "Did you mean 'ann'"),
        ({"ann": "east"}, {}, "east"),
        ({"north": ["ann"], "south": ["ann"]}, {}, "twice"),
        (7, {}, "not a int"),
        (STABLE, {"require": "fairr"}, "Did you mean 'fair'"),
        (STABLE, {"require": 3}, "Unknown property"),
        (STABLE, {"require": "alpha-fair"}, "needs a reserve, which this market lacks"),
        (STABLE, {"time_limit": -1}, "time limit"),
        (STABLE, {"time_limit": float("nan")}, "time limit"),
        (STABLE, {"time_limit": "soon"}, "time limit"),
        (STABLE, {"mechanism": "bostn"}, "Did you mean 'boston'"),
        (STABLE, {"solver": "magic"}, "solver"),
        (STABLE, {"optima": "no"}, "True or False"),
        (STABLE, {"on_verdict": 1}, "function"),
    ],
)
def test_bad_input_is_refused_before_any_verdict(matching, options, message):
    with pytest.raises(QuotamatchError, match=message) as caught:
        quotamatch.audit(market(), matching, **{"on_verdict": lambda *_: pytest.fail("work began")} | options)
    assert caught.value.exit_status == 2


def test_the_report_may_not_overwrite_the_matching(tmp_path):
    path = tmp_path / "matching.csv"
    path.write_text("student,college\nann,south\n", encoding="utf-8")
    with pytest.raises(QuotamatchError):
        quotamatch.audit(market(), path, report=path)
    assert path.read_text(encoding="utf-8").startswith("student")


def test_only_a_verdict_that_holds_passes_an_if():
    verdicts = quotamatch.audit(market(), STABLE, time_limit=0).properties
    assert [bool(verdicts[name]) for name in ("fair", "pareto-efficient", "pareto-frontier")] == [True, False, False]


def test_a_guarantee_of_mechanisms_is_no_property():
    with pytest.raises(QuotamatchError, match="give `mechanism=NAME`"):
        quotamatch.audit(market(), STABLE, require="strategyproof")


def test_the_closures_solver_gets_only_the_time_that_is_left(monkeypatch):
    limits = []

    def give_up(model, *, seconds=None, **_):
        limits.append(seconds)
        return Solution("unknown")

    monkeypatch.setattr(tabulated, "TABULATED", 0)
    monkeypatch.setattr(cpsat, "solve", give_up)
    rules = "count({north}) + 2 * count({south}) == 4"
    hard = Market.from_dicts(PREFERENCES, PRIORITIES, {"north": 3, "south": 3}, rules=rules)
    assert holding(quotamatch.audit(hard, {}, time_limit=30, optima=False))["weakly-nonwasteful"] is None
    assert limits and all(seconds is not None and seconds <= 30 for seconds in limits)
