import json

import jsonschema
import numpy as np
import polars as pl
import pytest
from hypothesis import given

import quotamatch
from quotamatch import Market, QuotamatchError
from quotamatch.commands.compare import trade_off
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.problem import Problem
from quotamatch.solver.optimize.epsilon_constraint import MOST_CONTRACTS
from quotamatch.solver.optimize.pool import Pool
from tests import markets
from tests.literal import properties
from tests.test_examples import EXAMPLES


def borda(p, matching):
    return sum(p.m + 1 - p.rank[s][c] for s, c in matching.items() if c is not None)


def envious(p, matching):
    return len({each["student"] for each in properties.envy(p, matching)})


def figures(p, matching):
    placed = sum(c is not None for c in matching.values())
    return {"placed": placed, "borda": borda(p, matching), "students_with_envy": envious(p, matching)}


@markets.examples(12)
@given(markets.markets(students=(3, 5)))
def test_every_figure_is_that_of_the_mechanisms_own_matching(p):
    market = p.market()
    result = quotamatch.compare(market).to_dict()
    assert sorted([*result["mechanisms"], *result["refused"]]) == sorted(MECHANISMS)
    matchings = {}
    for name, row in result["mechanisms"].items():
        own = quotamatch.match(market, mechanism=name)
        matchings[name] = own.matching
        assert (row["feasible"], row["guarantees"]) == (properties.is_allowed(p, own.matching), own.guarantees)
        assert figures(p, own.matching).items() <= row.items()

    assert len(result["pairs"]) == len(matchings) * (len(matchings) - 1) // 2
    for pair in result["pairs"]:
        first, second = matchings[pair["first"]], matchings[pair["second"]]
        gain, loss = (sum(p.prefers(s, a[s], b[s]) for s in p.students) for a, b in ((first, second), (second, first)))
        assert (pair["prefer_first"], pair["prefer_second"], pair["indifferent"]) == (gain, loss, p.n - gain - loss)

    allowed = [figures(p, each) for each in properties.allowed_matchings(p)]
    pools = {"overall": allowed, "fair": [each for each in allowed if not each["students_with_envy"]]}
    for metric, best in (("placed", max), ("borda", max), ("students_with_envy", min)):
        for among, pool in pools.items():
            found = result["optima"][metric][among]
            assert found["value"] == best((each[metric] for each in pool), default=None)
            assert found["status"] == ("optimal" if pool else "infeasible")


@markets.examples(30)
@given(markets.markets(students=(4, 6), colleges=(2, 3)))
def test_the_trade_off_equals_brute_force(p):
    allowed = [(borda(p, each), envious(p, each)) for each in properties.allowed_matchings(p)]
    points = trade_off(Pool(Problem(p.market())), 60)
    caps = [point.most_envy for point in points]
    assert caps == sorted(set(caps)) and bool(points) == bool(allowed)
    for point in points:
        best = max((score for score, envy in allowed if envy <= point.most_envy), default=None)
        assert (point.status, point.borda, point.bound) == ("infeasible" if best is None else "optimal", best, best)
        assert best is None or (
            (best, point.students_with_envy) in allowed and point.students_with_envy <= point.most_envy
        )
    assert not points or (caps[0], points[-1].borda) == (0, max(allowed)[0])


def test_there_is_no_trade_off_without_time_or_on_a_large_market():
    assert trade_off(Pool(Problem(quotamatch.load(EXAMPLES / "ratio"))), 0) == []
    assert trade_off(Pool(Problem(Market.from_arrays(np.zeros((MOST_CONTRACTS + 1, 1), int)))), 60) == []


def test_two_mechanisms_give_the_students_who_gain_and_lose(tmp_path):
    market = quotamatch.load(EXAMPLES / "ratio")
    result = quotamatch.compare(market, mechanism=["auto", "acda", "qrda"], time_limit=0, out=tmp_path / "c.csv")
    jsonschema.validate(json.loads(result.to_json()), result.json_schema())
    assert pl.read_csv(tmp_path / "c.csv")["mechanism"].to_list() == list(result.mechanisms) == ["qrda", "acda"]
    assert result.optima == {}
    qrda, acda = (quotamatch.match(market, mechanism=name).matching for name in result.mechanisms)
    moved = [(s, qrda[s], acda[s], "qrda") for s in market.students if qrda[s] != acda[s]]
    assert moved and [(x.student, x.first, x.second, x.prefers) for x in result.differences] == moved
    assert result.to_polars("placements").rows() == [(s, qrda[s], acda[s]) for s in market.students]


def test_a_named_mechanism_that_refuses_is_listed_with_its_reason():
    market = quotamatch.load(EXAMPLES / "ratio")
    result = quotamatch.compare(market, mechanism="da,qrda", time_limit=0)
    assert list(result.mechanisms) == ["qrda"] and result.differences is None
    with pytest.raises(QuotamatchError) as refusal:
        quotamatch.match(market, mechanism="da")
    assert result.refused == {"da": str(refusal.value)}


def test_the_report_and_the_workbook_are_written(tmp_path):
    quotamatch.init(tmp_path / "market")
    result = quotamatch.compare(
        quotamatch.load(tmp_path / "market"), out=tmp_path / "c.xlsx", report=tmp_path / "c.html"
    )
    assert list(pl.read_excel(tmp_path / "c.xlsx", sheet_id=0)) == ["mechanisms", "optima", "pairs", "placements"]
    page = (tmp_path / "c.html").read_text(encoding="utf-8")
    assert all(name in page for name in result.mechanisms)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mechanism": ["qrda", "qrdaa"]}, "Did you mean 'qrda'"),
        ({"mechanism": 3}, "a name or a list of names"),
        ({"mechanism": "da"}, "No mechanism to compare runs"),
        ({"time_limit": -1}, "time limit"),
        ({"stage_size": 0}, "stage"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(QuotamatchError, match=message):
        quotamatch.compare(quotamatch.load(EXAMPLES / "ratio"), **arguments)
