import pytest

import quotamatch
from tests import random_rules


@pytest.mark.parametrize(("model", "exact", "slack"), [("kimura-1", 800, 800), ("kimura-2", 901, 450)])
def test_the_first_stage_of_the_papers_markets(model, exact, slack):
    market = quotamatch.generate(model)
    first = quotamatch.stages(market).stages[0]
    assert (first.size, first.exact, first.exact_size, first.slack_size) == (exact, True, exact, slack)
    cautious = quotamatch.stages(market, stage_size="slack").stages[0]
    assert (cautious.size, cautious.exact_size) == (slack, exact)


def test_without_preferences_the_first_stage_is_known_and_the_rules_that_end_it():
    market = random_rules.market(30, 3, "rule left: count({c0, c1}) <= 10\nrule right: count({c1, c2}) <= 12")
    result = quotamatch.stages(market)
    assert [stage.size for stage in result.stages] == [12] and not result.complete
    assert sorted(result.stages[0].witness.rules) == ["left", "right"] and "collide" in result.stages[0].reason


def test_one_open_seat_makes_a_long_run_of_stages_but_one_solver_call(monkeypatch):
    from quotamatch.solver.milp.backends import cpsat

    calls, solve = [], cpsat.solve
    monkeypatch.setattr(cpsat, "solve", lambda *given, **options: calls.append(1) or solve(*given, **options))
    lists = {f"s{s}": ["d"] for s in range(300)} | {"late": ["b"], "later": ["a"], "last": ["d"]}
    market = quotamatch.Market.from_dicts(lists, None, list("abcd"), rules="count({a, b}) <= 1\ncount({b, c}) <= 1")
    assert [(stage.size, stage.exact) for stage in quotamatch.match(market).stages] == [(1, True)] * 301 + [(2, True)]
    assert len(calls) <= 2


@pytest.mark.parametrize("size", [0, -1, "big", 1.5, True, None])
def test_a_bad_stage_size_is_refused(size):
    with pytest.raises(quotamatch.InputError, match="exact, slack or a whole number"):
        quotamatch.stages(random_rules.market(2, 2, ""), stage_size=size)
