"""Flows, multipliers, branching and reduced costs against the plain program, on markets too large to enumerate."""

from itertools import product
from random import Random

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends import cpsat, min_cost_flow
from quotamatch.solver.optimize.flow import branch_and_bound, lagrangian, lexicographic
from quotamatch.solver.optimize.formulation.arcs import arcs_of
from quotamatch.solver.optimize.formulation.assignment import add_rules, unconstrained
from quotamatch.solver.optimize.heuristics.under_quotas import stable_under
from quotamatch.solver.optimize.objectives import levels_of
from quotamatch.solver.optimize.pool import Pool
from quotamatch.solver.optimize.solve import optimum
from tests.markets import dice, examples

RULES = {
    "nested": "for r in colleges by region: 4 <= count(r) <= {third}",
    "crossing": "for r in colleges by region: count(r) <= {third}\ncount(colleges where odd) <= {third}",
    "crossing floor": "for r in colleges by region: count(r) <= {third}\ncount(colleges where odd) >= {half}",
    "budget": "sum(c.cost * count(c) for c in colleges) <= {n} * 1.7",
    "flexible": "count({{c0, c1}}) <= 3 or count({{c1, c2, c3}}) <= 5 or count({{c4}}) >= {third}",
    "few large": "at most 2 of (count(c) > 3 for c in colleges)",
    "open or closed": "for c in colleges: count(c) == 0 or count(c) >= 5",
    "equations": "count(c0) == count(c3) + 1\ncount(c1) == count(c3)",
    "ratio": "ratio(count(c) for c in colleges) >= 2/3",
    "spread": "spread(c.cost * count(c) - 1 for c in colleges) <= 4\ncount(colleges where odd) <= {third}",
    "groups": "for c in colleges: count(c, students where mark) <= 2\ncount({{c0, c1}}, students where not mark) <= 4",
}
QUESTIONS = [["borda"], ["placed", "borda"], ["rank-maximal"], ["generous"], ["placed", "rank-maximal"]]


def medium(rng, rules, n=24, m=6):
    colleges = {
        f"c{c}": {
            "capacity": rng.randint(3, n // 2),
            "region": c // 2,
            "odd": c % 2,
            "cost": rng.choice([1, 1.5, 2, 3]),
        }
        for c in range(m)
    }
    lists = {
        f"s{s}": sorted(colleges, key=lambda c: int(c[1:]) + m * rng.random())[: rng.randint(2, m)] for s in range(n)
    }
    priorities = {c: rng.sample(list(lists), n) for c in colleges}
    students = {s: {"mark": row % 3 == 0} for row, s in enumerate(lists)}
    text = rules.format(n=n, half=n // 2, third=n // 3)
    return quotamatch.Market.from_dicts(lists, priorities, colleges, students, rules=text)


def by_plain_program(market, objectives):
    built, values = unconstrained(Problem(market), arcs_of(Problem(market))), []
    add_rules(built, policy_of(market).presolved)
    for level in levels_of(Problem(market), objectives):
        built.model.minimise(built.cost(level))
        solution = cpsat.solve(built.model)
        if solution.status == "infeasible":
            return None
        built.model.at_most(built.cost(level), solution.value)
        values.append(level.sign * solution.value)
    return values


@pytest.mark.parametrize("rules", RULES)
@examples(4)
@given(rng=dice())
def test_the_quick_methods_equal_the_plain_program(rules, rng):
    market, objectives = medium(rng, RULES[rules]), rng.choice(QUESTIONS)
    with pytest.MonkeyPatch.context() as patch:
        # So that a small market takes the paths of a large one.
        patch.setattr(lexicographic, "_SMALL", 0)
        patch.setattr(branch_and_bound, "_MOST", rng.choice([0, 4, 64]))
        patch.setattr(lexicographic, "_MANY_RULES", rng.choice([0, 30]))
        found = optimum(Problem(market), objectives)
    expected = by_plain_program(market, objectives)
    assert found.status == ("infeasible" if expected is None else "optimal")
    assert expected is None or [score.value for score in found.scores] == expected


@pytest.mark.parametrize("objectives", QUESTIONS, ids=str)
def test_nested_rules_need_only_flows(objectives):
    found = optimum(Problem(medium(Random(1), RULES["nested"])), objectives)
    assert (found.status, found.methods) == ("optimal", ("min-cost flow",))


def test_multipliers_on_equations_settle(monkeypatch):
    lists = {"s": ["a", ["b", "c"]], "t": [["a", "b"], "c"], "u": [["a", "b"], "c"], "v": ["b", "a", "c"]}
    students = {"s": {"endowment": "b"}, "t": {"endowment": "c"}, "u": {}, "v": {"endowment": "c"}}
    rules = "not spread(count(c) for c in colleges) != 0"
    market = quotamatch.Market.from_dicts(lists, None, {"a": 2, "b": None, "c": None}, students, rules=rules)
    reaches, master = [], lagrangian._master
    monkeypatch.setattr(lagrangian, "_master", lambda *given: reaches.append(given[2]) or master(*given))
    found = optimum(Problem(market), ["rank-maximal"])
    assert [score.value for score in found.scores] == by_plain_program(market, ["rank-maximal"])
    assert 0 < max(reaches) < 100


def test_a_flow_in_its_own_process_gives_the_same_optimum(monkeypatch):
    market = medium(Random(2), RULES["nested"])
    here = optimum(Problem(market), ["borda"])
    monkeypatch.setattr(min_cost_flow, "_APART_FROM", 0)
    apart = optimum(Problem(market), ["borda"])
    assert (apart.status, apart.value) == ("optimal", here.value)


@examples(10)
@given(dice())
def test_quotas_at_the_capacities_give_deferred_acceptance(rng):
    market = medium(rng, "")
    assert (
        stable_under(Problem(market), market.capacity).colleges.tolist()
        == quotamatch.match(market)._held.colleges.tolist()
    )


def test_with_no_time_the_best_incumbent_that_qualifies_is_returned():
    market = medium(Random(3), RULES["crossing"])
    best, serial = optimum(Problem(market), ["borda"]), quotamatch.match(market, mechanism="sd")._held
    overfull = np.array([market.contracts.college[first] for first in market.contracts.start[:-1]], np.int32)
    assert not policy_of(market).allows(policy_of(market).cells.counts(overfull))
    problem = Problem(market)
    found = optimum(problem, ["borda"], seconds=0, pool=Pool(problem, [problem.at(overfull), serial]))
    assert found.status == "feasible"
    assert found.matching.colleges.tolist() == serial.colleges.tolist()
    assert found.value <= best.value <= found.bound


@pytest.mark.parametrize(("objective", "requirement"), list(product(["placed", "borda"], ["fair", "nonwasteful"])))
def test_required_properties_pass_the_audit(objective, requirement):
    market = medium(Random(4), RULES["crossing"])
    result = quotamatch.optimize(market, objective=objective, require=requirement)
    assert result.status == "optimal"
    audited = quotamatch.audit(market, matching=result.matching, optima=False).to_dict()
    assert audited["properties"][requirement]["holds"] is True
    assert audited["metrics"][objective] == result.value
