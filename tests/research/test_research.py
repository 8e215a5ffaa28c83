"""The general form: a user's own oracle, weights, turn order or value, and the checks on them."""

import math
from collections import Counter
from itertools import product

import pytest
from hypothesis import given

import quotamatch
from quotamatch.research import Contract, concavity_counterexample, generalized_gale_shapley, heredity_counterexample
from tests.literal.mechanisms import LITERAL
from tests.markets import CAPS_ON_COLLEGES, examples, markets

CONTRACTS = [Contract(s, c) for s, c in product("xy", "abc")]


def counts(contracts):
    return Counter(x.college for x in contracts)


def general_form(p):
    """The lists, the default weights and the oracle of a market."""
    market = p.market()
    contracts = market.contracts
    lists = {student: [] for student in market.students}
    weights = {}
    for s, c, order in zip(contracts.student, contracts.college, contracts.order.tolist(), strict=True):
        lists[market.students[s]].append(market.colleges[c])
        weights[market.students[s], market.colleges[c]] = 10_000 - 100 * order - int(c)
    return lists, weights, lambda chosen: p.vectors.allowed(p.vectors.of([x[:2] for x in chosen]))


def colleges(matching):
    return {student: x and x.college for student, x in matching.items()}


@examples(30)
@given(markets("nested-caps"))
def test_weights_values_and_turns_give_the_papers_mechanisms(p):
    lists, weights, oracle = general_form(p)

    def value(chosen):
        return sum(weights[x[:2]] for x in chosen) if oracle(chosen) else -math.inf

    assert colleges(generalized_gale_shapley(lists, oracle=oracle, weights=weights)) == LITERAL["gda"](p)
    assert colleges(generalized_gale_shapley(lists, value=value)) == LITERAL["gda"](p)
    in_turns = generalized_gale_shapley(lists, oracle=oracle, weights=weights, turn_order=p.colleges)
    assert colleges(in_turns) == LITERAL["rsda-rq"](p)


def test_contracts_may_carry_terms():
    short, long = (lambda s: Contract(s, "branch", 5)), (lambda s: Contract(s, "branch", 8))
    weights = {long("x"): 4, long("y"): 3, short("x"): 2, short("y"): 1}
    lists = {"x": [short("x")], "y": [short("y"), long("y")]}
    found = generalized_gale_shapley(lists, oracle=lambda chosen: len(chosen) <= 1, weights=weights)
    assert found == {"x": None, "y": long("y")}


@pytest.mark.parametrize("name", ["sd", "ada", "ms-gda"])
@examples(25)
@given(p=markets(*CAPS_ON_COLLEGES))
def test_a_python_oracle_stands_in_for_the_rules(name, p):
    def oracle(given):
        return p.vectors.allowed(tuple(given[c] for c in p.colleges))

    result = quotamatch.match(p.market(rules=""), mechanism=name, oracle=oracle)
    assert result.matching == LITERAL[name](p) and "strategyproof" in result.guarantees


def test_an_oracle_that_is_not_hereditary_earns_no_guarantee():
    market = quotamatch.Market.from_dicts({s: ["a"] for s in "xyz"})
    result = quotamatch.match(market, mechanism="sd", oracle=lambda given: given["a"] != 2)
    assert result.guarantees == ["individually-rational"] and "hereditary" in result.caveats[0]


def test_a_mechanism_that_would_ignore_an_oracle_refuses():
    with pytest.raises(quotamatch.MechanismError, match="cannot honour a Python oracle"):
        quotamatch.match(quotamatch.Market.from_dicts({"x": ["a"]}), mechanism="da", oracle=lambda given: True)


def test_the_checker_finds_a_set_that_is_not_hereditary():
    found = heredity_counterexample(lambda chosen: counts(chosen)["a"] != 1, CONTRACTS)
    assert counts(found.first) == {"a": 2} and found.second == found.first - {found.contract}
    assert heredity_counterexample(lambda chosen: len(chosen) <= 2, CONTRACTS) is None


def test_the_checker_tells_concave_from_not():
    def crossing(chosen):
        return counts(chosen)["a"] + counts(chosen)["b"] <= 1 and counts(chosen)["b"] + counts(chosen)["c"] <= 1

    found = concavity_counterexample(crossing, CONTRACTS)
    assert crossing(found.first) and crossing(found.second) and not crossing(found.second | {found.contract})
    assert concavity_counterexample(lambda chosen: len(chosen) ** 2, CONTRACTS)
    assert concavity_counterexample(lambda chosen: sum(map(math.sqrt, counts(chosen).values())), CONTRACTS) is None


@pytest.mark.parametrize("mechanism", ["alpha-fair-p1", "alpha-fair-p2"])
@pytest.mark.parametrize(("order", "winner"), [(None, "x"), (["y"], "y"), ({"z": ["y", "x"]}, "y"), ({"x": "y"}, None)])
def test_a_caller_may_give_her_own_order_of_exchange(mechanism, order, winner):
    """z holds b and wants a, where x and y both want b."""
    lists = {"x": ["b", "a"], "y": ["b", "a"], "z": ["a", "b"], "w": ["b"], "v": []}
    priorities = {"a": ["x", "y", "z"], "b": ["z", "w", "x", "y"]}
    market = quotamatch.Market.from_dicts(lists, priorities, {"a": 2, "b": 1}, rules="reserve 0 for {v}")
    if winner is None:
        with pytest.raises(quotamatch.InputError, match="a list of students"):
            quotamatch.match(market, mechanism=mechanism, exchange_order=order)
    else:
        assert quotamatch.match(market, mechanism=mechanism, exchange_order=order).matching[winner] == "b"
