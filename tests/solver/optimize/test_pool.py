"""What searches share: matchings, bounds and the mechanisms' starts."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.deadline import Deadline, Stop, checkpoint
from quotamatch.mechanisms import registry
from quotamatch.problem import Problem
from quotamatch.solver.optimize import whole_program
from quotamatch.solver.optimize.flow import lexicographic
from quotamatch.solver.optimize.pool import Pool
from quotamatch.solver.optimize.solve import optimum
from quotamatch.solver.optimize.warm_starts import WarmStarts
from tests.literal import optima
from tests.markets import dice, examples, markets

SMALL = {"students": (3, 5), "colleges": (2, 3)}
QUESTIONS = [(objective, require) for objective in ("placed", "borda", "envy") for require in ([], ["fair"])]


def give_up(*_):
    raise Stop("the test stops it")


def for_ever(*_):
    while True:
        checkpoint()


@examples(30)
@given(markets(**SMALL), dice())
def test_after_any_searches_every_optimum_lies_between_its_value_and_its_bound(p, rng):
    market = p.market()
    pool = Pool(Problem(market))
    asked = rng.sample(QUESTIONS, rng.randint(1, 3))
    for objective, require in asked:
        optimum(pool.problem, [objective], require, pool=pool)
    for objective, require in QUESTIONS:
        status, value, bound = pool.known(objective, 0 if require else market.n)
        best, sign = optima.best(p, [objective], require), -1 if objective == "envy" else 1
        assert (objective, require) not in asked or status == ("infeasible" if best is None else "optimal")
        if best is None:
            assert value is None
        else:
            truth = optima.VALUES[objective](p, best)
            assert status != "infeasible"
            assert value is None or sign * value <= sign * truth
            assert bound is None or sign * bound >= sign * truth


def two_seats():
    return quotamatch.Market.from_dicts({s: ["a", "b"] for s in "stu"}, None, {"a": 1, "b": 1})


def test_one_search_informs_the_other_figures():
    pool = Pool(Problem(two_seats()))
    optimum(pool.problem, ["placed"], pool=pool)
    assert pool.known("borda", 3)[1:] == (3, 4)
    optimum(pool.problem, ["borda"], ["fair"], pool=pool)
    assert pool.known("placed", 0) == ("optimal", 2, 2)
    assert pool.known("envy", 3) == ("optimal", 0, 0)


def test_a_bound_that_a_matching_refutes_is_dropped():
    pool = Pool(problem := Problem(two_seats()), [problem.at([0, 1, -1])])
    pool.record("borda", 3, 2)
    pool.record_least_envy(1)
    assert (pool.known("borda", 0), pool.least_envy) == (("feasible", 3, None), 0)


@examples(15)
@given(markets(**SMALL), dice())
def test_a_search_that_gets_nowhere_is_no_worse_than_any_mechanism(p, rng):
    market, objective = p.market(), rng.choice(["placed", "borda", "envy", "generous"])
    require = rng.sample(["fair", "nonwasteful", "everyone-placed"], rng.randint(0, 1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lexicographic, "minimise", give_up)
        patch.setattr(whole_program, "_by_program", give_up)
        found = quotamatch.optimize(market, objective=objective, require=require).matching
    for name in registry.MECHANISMS:
        with suppress(quotamatch.MechanismError, quotamatch.InfeasibleError):
            own = quotamatch.match(market, mechanism=name).matching
            if all(optima.meets(p, own, each) for each in ("feasible", *require)):
                assert optima.score(p, found, objective) >= optima.score(p, own, objective), name


def test_a_start_that_never_ends_is_cut_short_and_keeps_no_other_waiting():
    starts = WarmStarts({"slow": for_ever, "unsuited": lambda: None, "quick": lambda: np.zeros(1, np.int32)})
    assert len(list(starts(Deadline.after(0.5)))) == 1
    assert starts.cut_short == ["slow"]


def test_optimize_and_compare_name_a_mechanism_that_ran_out_of_time(monkeypatch):
    monkeypatch.setitem(registry.MECHANISMS, "ada", replace(registry.MECHANISMS["ada"], run=for_ever))
    result = quotamatch.compare(two_seats(), time_limit=0.01)
    assert "cutoff" in result.mechanisms and "cannot run" in result.refused["qrda"]
    assert result.notices[-1] == result.refused["ada"]
    assert result.refused["ada"].startswith("ada did not finish within the time limit")
    monkeypatch.setattr(lexicographic, "minimise", give_up)
    assert "matching of ada," in quotamatch.optimize(two_seats(), time_limit=1).notices[-1]
