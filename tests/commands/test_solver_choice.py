"""Where a solver's choice took part, the result says so and where; and a rerun that differs names both machines."""

import platform
from importlib.metadata import version
from unittest.mock import patch

import pytest

import quotamatch
from quotamatch.solver.convexity import witness_milp
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.model import Solution
from tests.mechanisms.test_cutoffs import no_fair_matching
from tests.pins.pin import market_of
from tests.pins.test_pins import NEEDING_A_SOLVER

HERE = (f"OR-Tools {version('ortools')}", f"{platform.system()} {platform.machine()}")
CROSSING = "rule one: count({a, b}) <= 3\nrule two: count({b, c}) <= 3"


def where(result):
    return result.provenance.solver, result.provenance.platform


def test_a_result_names_the_solver_only_where_it_chose(tmp_path):
    market = no_fair_matching().market()
    repaired = quotamatch.match(market, require="feasible", report=tmp_path / "r.html")
    assert where(repaired) == HERE and " on ".join(HERE) in repaired.details["solver"]
    assert "with the same solver on the same platform" in (tmp_path / "r.html").read_text("utf-8")
    assert where(quotamatch.explain(market, repaired)) == where(best := quotamatch.optimize(market)) == HERE
    assert " on ".join(HERE) in best.caveats[-1]
    compared = quotamatch.compare(market, mechanism="sd,repair", time_limit=0)
    assert where(compared) == HERE and compared.notices[-1].startswith("For repair, OR-Tools")
    swept = quotamatch.simulate(market, mechanism="repair", runs=2, workers=1)
    assert where(swept) == HERE and any(each.startswith("In some runs, OR-Tools") for each in swept.notices)
    plain = quotamatch.match(market, mechanism="sd")
    assert where(plain) == (None, None) and "solver" not in plain.details


@pytest.mark.parametrize("pin", [x for x in NEEDING_A_SOLVER if "branch" in x["name"]], ids=lambda pin: pin["name"])
def test_where_no_solver_is_named_another_solvers_choices_give_the_same_matching(pin):
    """With its variables in the opposite order, the solver finds other solutions that are as good."""

    def reversed_solve(model, hint=None, solve=cpsat.solve, **settings):
        last, turned = len(model.names) - 1, model.copy()
        turned.lower, turned.upper = model.lower[::-1], model.upper[::-1]
        turned.objective = {last - v: weight for v, weight in model.objective.items()}
        turned.rows = [
            type(x)(
                [last - v for v in x.variables],
                x.weights,
                x.bound,
                x.equality,
                x.when if x.when is None else last - x.when,
            )
            for x in model.rows
        ]
        found = solve(turned, **settings)
        return Solution(found.status, found.values and found.values[::-1], found.value, found.bound)

    def run(call):
        call = call | ({"forecast": market_of(call["forecast"])} if "forecast" in call else {})
        return quotamatch.match(market_of(pin["market"]), **call)

    for call in (call for call, answer in zip(pin["calls"], pin["answers"], strict=True) if "error" not in answer):
        result = run(call)
        with patch.object(cpsat, "solve", reversed_solve):
            assert result.provenance.solver or run(call).matching == result.matching


def test_shares_and_stages_that_rest_on_the_solver_say_so(monkeypatch):
    lists = {s: ["a", "b", "c"] for s in range(7)}
    teams = quotamatch.Market.from_dicts(lists, rules=CROSSING + "\nfor x in colleges: count(x) in {0, 3}")
    assert where(quotamatch.design(teams)) == where(quotamatch.match(teams, mechanism="nested-gda")) == HERE
    crossing = quotamatch.Market.from_dicts(lists, rules=CROSSING)
    assert where(quotamatch.design(crossing)) == where(quotamatch.match(crossing)) == (None, None)
    assert where(quotamatch.match(crossing, mechanism="nested-gda", forecast=crossing)) == HERE
    monkeypatch.setattr(witness_milp, "largest", lambda residual: (1, None))
    cut_short = quotamatch.Market.from_dicts(lists, rules=CROSSING)
    assert where(quotamatch.match(cut_short)) == where(quotamatch.stages(cut_short)) == HERE


@pytest.mark.parametrize("command", [quotamatch.audit, quotamatch.explain])
def test_a_rerun_that_differs_names_both_machines(command):
    market = no_fair_matching().market()
    stored = quotamatch.match(market, mechanism="repair").to_dict()
    elsewhere = stored["provenance"] | {"solver": "OR-Tools 9.14", "platform": "Windows AMD64"}
    older = {name: value for name, value in stored["provenance"].items() if name not in ("solver", "platform")}

    def notices(provenance, **moved):
        given = stored | {"provenance": provenance, "matching": stored["matching"] | moved}
        return " ".join(command(market, given, mechanism="repair").notices)

    assert f"made with OR-Tools 9.14 on Windows AMD64, and was rerun with {' on '.join(HERE)}" in notices(
        elsewhere, x=None
    )
    assert "names no solver" in notices(older, x=None)
    assert "does not explain the difference" in notices(stored["provenance"], x=None)
    assert "OR-Tools" not in notices(elsewhere)
