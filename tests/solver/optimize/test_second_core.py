"""The race with branch and cut, and the processes that it runs in."""

import os
import time
from random import Random

import pytest

from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import NEVER, Deadline, Stop
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.backends.apart import Apart
from quotamatch.solver.milp.backends.floating_point import Claim
from quotamatch.solver.milp.model import Solution
from quotamatch.solver.optimize import second_core
from quotamatch.solver.optimize.flow import branch_and_bound, lexicographic
from quotamatch.solver.optimize.flow.count_bound import count_bound
from quotamatch.solver.optimize.formulation.arcs import arcs_of
from quotamatch.solver.optimize.objectives import levels_of
from quotamatch.solver.optimize.solve import optimum
from tests.solver.optimize.test_flow import RULES, by_plain_program, medium

KNAPSACKS = "for c in colleges: 3 * count(c, students where mark) + 2 * count(c, students where not mark) <= 7"


@pytest.fixture
def alone(monkeypatch):
    """CP-SAT gets nowhere, and the second core starts at once."""

    def get_nowhere(model, meanwhile=lambda: False, **_):
        meanwhile()
        return Solution("unknown")

    monkeypatch.setattr(second_core, "_FEWEST_ARCS", 0)
    monkeypatch.setattr(second_core, "_DELAY", 0)
    monkeypatch.setattr(branch_and_bound, "_MOST", 0)
    return lambda: monkeypatch.setattr(cpsat, "solve", get_nowhere)


@pytest.mark.parametrize(("rules", "solver"), [(RULES["open or closed"], "SCIP"), (KNAPSACKS, "HiGHS")])
def test_the_second_core_proves_each_level_by_itself(alone, rules, solver):
    market = medium(Random(1), rules)
    expected = by_plain_program(market, ["placed", "borda"])
    alone()
    found = optimum(Problem(market), ["placed", "borda"])
    assert (found.status, [score.value for score in found.scores]) == ("optimal", expected)
    assert solver in found.methods
    assert optimum(Problem(market), ["placed", "borda"], solver="ortools:CP-SAT").status != "optimal"


def test_a_turn_that_is_too_short_is_followed_by_a_longer_one(alone, monkeypatch):
    monkeypatch.setattr(second_core, "_FIRST_TURN", 0.01)
    monkeypatch.setattr(second_core, "_GROWTH", 1000)
    turns, started = [], second_core.branch_and_cut.started
    monkeypatch.setattr(second_core.branch_and_cut, "started", lambda *x: turns.append(x[2].left) or started(*x))
    market = medium(Random(1), KNAPSACKS)
    (best,) = by_plain_program(market, ["borda"])
    alone()
    found = optimum(Problem(market), ["borda"])
    assert (found.status, found.value, len(turns)) == ("optimal", best, 2)


@pytest.mark.parametrize("lie", [Claim("infeasible"), Claim("optimal", [], 0), Claim("unknown", None, 0)])
def test_a_claim_without_a_matching_that_holds_proves_nothing(alone, monkeypatch, lie):
    def answer(running):
        return lie if lie.values is None else Claim("optimal", [0] * len(asked[0].lower), 0)

    asked, started = [], second_core.branch_and_cut.started
    monkeypatch.setattr(second_core.branch_and_cut, "started", lambda *x: asked.append(x[1]) or started(*x))
    monkeypatch.setattr(Apart, "answer", answer)
    market = medium(Random(1), KNAPSACKS)
    (best,) = by_plain_program(market, ["borda"])
    alone()
    found = optimum(Problem(market), ["borda"])
    assert asked and found.status == "feasible"
    assert found.value <= best <= found.bound


@pytest.mark.parametrize("rules", ["crossing", "budget", "open or closed", "groups"])
def test_the_head_start_of_a_large_market_keeps_the_optimum(rules, monkeypatch):
    market = medium(Random(5), RULES[rules])
    for objective in ("placed", "borda", "generous"):
        level, expected = levels_of(Problem(market), [objective])[0], by_plain_program(market, [objective])
        assert count_bound(policy_of(market), arcs_of(Problem(market)), level, NEVER) <= level.sign * expected[0]
    monkeypatch.setattr(lexicographic, "_LONG", 0)
    assert [score.value for score in optimum(Problem(market), ["generous"]).scores] == expected


def test_the_counts_bound_the_students_placed_by_the_caps():
    market = medium(Random(5), "count({{c0, c1, c2}}) <= 3\ncount({{c2, c3, c4, c5}}) <= 4")
    assert (
        count_bound(policy_of(market), arcs_of(Problem(market)), levels_of(Problem(market), ["placed"])[0], NEVER) == -7
    )


def test_a_process_that_is_deaf_is_killed_and_one_that_dies_says_so():
    with Apart(time.sleep, 600) as running:
        assert not running.wait(Deadline.after(0.05))
    assert running._process.returncode is not None
    with Apart(os._exit, 7) as running, pytest.raises(Stop, match="status 7"):
        running.wait(NEVER)
        running.answer()
