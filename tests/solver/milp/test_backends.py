"""Naming solvers, doubting them, and stopping them."""

import sys
from dataclasses import replace

import pytest

import quotamatch
from quotamatch.deadline import Deadline
from quotamatch.solver.milp.backends import cpsat, floating_point, pulp_backend, pyomo_backend, registry
from quotamatch.solver.milp.model import Model
from quotamatch.solver.optimize import whole_program


def market(rules="count({a, b}) <= 2 or count({b, c}) <= 1"):
    lists = {"s": ["a", "b", "c"], "t": ["a", "b"], "u": ["b", "a", "c"], "v": ["a", "c"]}
    priorities = {"a": ["u", "v", "t", "s"], "b": ["s", "t", "u"], "c": ["v", "u", "s"]}
    return quotamatch.Market.from_dicts(lists, priorities, {"a": 1, "b": 1, "c": 1}, rules=rules)


def answered_by(monkeypatch, run):
    monkeypatch.setitem(registry._FAMILIES, "pulp", lambda name: floating_point.Runner("the solver", run, True))
    return quotamatch.optimize(market(), solver="pulp:any")


def honest(model, deadline):
    solution = cpsat.solve(model)
    return floating_point.Claim(solution.status, solution.values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "bordo"}, "Did you mean 'borda'"),
        ({"objective": 3}, "a name or a list"),
        ({"objective": {"placed", "borda"}}, "in order"),
        ({"require": ["fair", None]}, "Unknown requirement"),
        ({"solver": "highs"}, "pulp:NAME"),
        ({"solver": "ortools:gurobi"}, "cp-sat, scip, highs"),
        ({"objective": "score"}, "these preferences are ranks"),
        ({"ranks": "tight"}, "competition, dense"),
        ({"solver": None}, "Unknown solver"),
        ({"export": 3}, "path"),
        *(({"time_limit": limit}, "time limit") for limit in (-1, "60", float("nan"), True, None)),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(quotamatch.InputError, match=message):
        quotamatch.optimize(market(), **options)


@pytest.mark.parametrize("backend", [pulp_backend, pyomo_backend])
def test_a_missing_extra_says_how_to_install_it(monkeypatch, backend):
    library = "pulp" if backend is pulp_backend else "pyomo"
    backend.runner.cache_clear()
    for module in (library, f"{library}.environ"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(quotamatch.InputError, match=rf"pip install 'quotamatch\[{library}\]'"):
        quotamatch.optimize(market(), solver=f"{library}:highs")
    with pytest.raises(quotamatch.InputError, match="pip install"):
        getattr(quotamatch, f"to_{library}")(market())


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("pulp:hihgs", "Did you mean 'HiGHS'"),
        ("pyomo:hihgs", "Did you mean 'highs'"),
        ("pulp:MIPCL_CMD", "To get it"),
        ("pyomo:baron", "To get it"),
    ],
)
def test_an_unknown_or_missing_solver_is_named(solver, message):
    pytest.importorskip(solver.partition(":")[0])
    with pytest.raises(quotamatch.InputError, match=message):
        quotamatch.optimize(market(), solver=solver)


def test_cbc_agrees():
    pytest.importorskip("pulp")
    try:
        result = quotamatch.optimize(market(), require="fair", solver="pulp:cbc")
    except quotamatch.InputError:
        pytest.skip("CBC is not installed")
    assert (result.status, result.value) == ("optimal", quotamatch.optimize(market(), require="fair").value)


@pytest.mark.parametrize(
    "lie",
    [
        lambda model, deadline: floating_point.Claim("infeasible"),
        lambda model, deadline: floating_point.Claim("optimal", model.upper),
        lambda model, deadline: floating_point.Claim("optimal", [0.5] * len(model.upper)),
    ],
)
def test_a_wrong_answer_is_not_passed_on(monkeypatch, lie):
    result = answered_by(monkeypatch, lie)
    assert result.status == "feasible"
    assert all(use.holds for use in result.rule_use)
    assert result.value <= quotamatch.optimize(market()).value <= result.bound


def test_a_solver_that_may_stop_near_the_optimum_is_pressed_on():
    model = Model()
    model.at_most([(model.integer(0, 9), 2), (model.integer(0, 9), 3)], 7)
    model.minimise([(0, -2), (1, -3)])
    content = floating_point.Runner(
        "any", lambda plain, deadline: honest(replace(plain, objective={}), deadline), False
    )
    solution = floating_point.solve(model, content, Deadline.after(60))
    assert (solution.status, solution.value) == ("optimal", -7)


def test_a_solver_with_a_doubtful_presolve_must_find_a_model_infeasible_without_it():
    model = Model()
    model.at_least([(model.integer(0, 9), 2)], 7)
    doubtful = floating_point.Runner("any", lambda *_: floating_point.Claim("infeasible"), True, honest)
    assert floating_point.solve(model, doubtful, Deadline.after(60)).status == "optimal"


def test_large_coefficients_in_two_rules_do_not_mislead_the_presolve():
    lists = {"s": ["b", "a"], "t": ["c", "a", "b"], "u": ["c", "b", "a"], "v": ["c", "a"], "w": ["c", "b"]}
    rules = (
        "2000000000 * count(a) + 3000000000 * count(b) + 1999999999 * count(c) <= 4000000001\n"
        "2999999999999 * count(a) + 999999999999 * count(b) + 2000000000000 * count(c) <= 4999999999999"
    )
    result = quotamatch.optimize(quotamatch.Market.from_dicts(lists, None, ["a", "b", "c"], rules=rules))
    assert (result.status, result.value) == ("optimal", 6)


def test_no_objective_is_within_an_empty_range():
    model = Model()
    model.minimise([(model.integer(0, 5), 1)])
    assert cpsat.solve(model, within=(3, 2)).status == "infeasible"


@pytest.mark.parametrize("weight", [1 << 62, 1 << 70])
def test_sums_past_64_bits_are_refused(weight):
    model = Model()
    model.at_most([(model.integer(0, 5), weight)], 3)
    with pytest.raises(quotamatch.InputError, match="fewer digits"):
        cpsat.solve(model)


def test_big_m_is_the_least_that_the_bounds_allow():
    model = Model()
    model.at_most([(model.integer(0, 5), 20), (model.integer(1, 3), -10)], 45, when=model.binary())
    (row,) = floating_point.linearised(model).rows
    assert (row.weights, row.bound) == ([2, -1, 5], 9)


def test_floating_point_proves_nothing_about_fine_coefficients():
    pytest.importorskip("pulp")
    fine = market("1.00000001 * count({a}) + count({b}) + 0.99999999 * count({c}) <= 2")
    exact, floating = quotamatch.optimize(fine), quotamatch.optimize(fine, solver="pulp:HiGHS")
    assert (exact.status, exact.value) == ("optimal", 5)
    assert floating.status == "feasible"
    assert "tolerances" in floating.reason
    assert all(use.holds for use in floating.rule_use)
    with pytest.warns(UserWarning, match="tolerances"):
        quotamatch.to_pulp(fine)


def test_ctrl_c_gives_the_best_so_far(monkeypatch):
    result = answered_by(monkeypatch, lambda model, deadline: replace(honest(model, deadline), interrupted=True))
    assert (result.status, result.interrupted, result.exit_status) == ("feasible", True, 0)
    assert result.value == quotamatch.optimize(market()).value


def test_ctrl_c_during_cp_sat_keeps_a_matching_with_the_required_property(monkeypatch):
    def interrupted_once(futures, timeout):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(cpsat, "wait", interrupted_once)
    monkeypatch.setattr(whole_program, "_offer_stable", lambda *_: None)
    monkeypatch.setattr(whole_program.lexicographic, "minimise", lambda *_: None)
    result = quotamatch.optimize(market(), require="fair")
    assert result.interrupted
    assert result.value <= quotamatch.optimize(market(), require="fair").value <= result.bound
    assert quotamatch.audit(market(), matching=result.matching, optima=False).properties["fair"].holds


def test_no_matching_in_no_time_is_unknown_and_writes_nothing(tmp_path):
    result = quotamatch.optimize(market("count({a}) >= 1"), time_limit=0, out=tmp_path / "out.csv")
    assert (result.status, result.matching, result.exit_status) == ("unknown", None, 3)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("solver", ["ortools", "pulp:HiGHS", "pyomo:highs"])
@pytest.mark.parametrize("lists", [{}, {"s": []}])
def test_a_market_without_contracts_has_an_optimum(solver, lists):
    pytest.importorskip(solver.partition(":")[0])
    empty = quotamatch.Market.from_dicts(lists, colleges={"a": 1})
    result = quotamatch.optimize(empty, objective=["rank-maximal", "envy"], require="stable", solver=solver)
    assert (result.status, result.value, result.matching) == ("optimal", 0, dict.fromkeys(lists))
    assert "not strategyproof" in result.caveats[0]
