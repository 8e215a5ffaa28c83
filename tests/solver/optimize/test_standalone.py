"""Exported files and live models, solved on their own."""

import re

import pytest
from hypothesis import given

import quotamatch
from tests.literal import optima
from tests.markets import CAPS, ENDOWMENTS, HARD_RULES, dice, examples, markets

highspy = pytest.importorskip("highspy")

REQUIREMENTS = ["fair", "nonwasteful", "weakly-nonwasteful", "stable", "everyone-placed"]
AWKWARD = ["=1+1", "<script>", "a b", "a_b", "A B", "東京", "é", "e1", "end", "x" * 400, "x" * 401, "\\", "a:b\nc"]


def by_highs(path):
    """The optimal value, or None if the model is infeasible."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(highs.getObjectiveValue())


def solved(live):
    if hasattr(live.model, "writeLP"):
        live.model.solve(pytest.importorskip("pulp").HiGHS(msg=False, gapRel=0))
    else:
        pytest.importorskip("pyomo.environ").SolverFactory("highs").solve(live.model)
    return live.matching()


def awkward():
    lists = {name: AWKWARD[row:] + AWKWARD[:2][:row] if row > 1 else AWKWARD for row, name in enumerate(AWKWARD)}
    colleges = {name: {"capacity": 2, "region": AWKWARD[row // 3]} for row, name in enumerate(AWKWARD)}
    rules = "rule région: for r in colleges by region: count(r) == 0 or 2 <= count(r) <= 3"
    return quotamatch.Market.from_dicts(lists, colleges=colleges, rules=rules)


@examples(60)
@given(p=markets(*HARD_RULES, *ENDOWMENTS, students=(3, 5), colleges=(2, 3)), rng=dice())
def test_an_exported_file_has_the_value_of_brute_force(tmp_path_factory, p, rng):
    objective, require = rng.choice(list(optima.VALUES)), rng.sample(REQUIREMENTS, rng.randint(0, 2))
    path = tmp_path_factory.getbasetemp() / rng.choice(["model.lp", "model.mps"])
    quotamatch.optimize(p.market(), objective=objective, require=require, export=path, time_limit=0)
    best = optima.best(p, [objective], require)
    assert by_highs(path) == (None if best is None else optima.VALUES[objective](p, best)), (objective, require)


@pytest.mark.parametrize("name", ["model.lp", "model.MPS"])
def test_no_id_breaks_a_file(tmp_path, name):
    result = quotamatch.optimize(awkward(), require="fair", export=tmp_path / name)
    text = (tmp_path / name).read_text(encoding="ascii")
    assert by_highs((tmp_path / name).rename(tmp_path / name.lower())) == result.value
    assert "place_a_b_at_script" in text
    assert "rule_region" in text
    assert max(map(len, re.findall(r"\w+", text))) <= 100
    assert max(map(len, text.splitlines())) <= 510


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp_reads_an_mps_file_once_it_is_told_to_maximise(tmp_path):
    pulp = pytest.importorskip("pulp")
    result = quotamatch.optimize(awkward(), export=tmp_path / "model.mps")
    assert "tell them to maximise" in result.notices[-1]
    _, problem = pulp.LpProblem.fromMPS(str(tmp_path / "model.mps"))
    problem.sense = pulp.LpMaximize
    problem.solve(pulp.HiGHS(msg=False, gapRel=0))
    assert round(pulp.value(problem.objective)) == result.value


def test_an_export_with_several_objectives_holds_the_later_ones(tmp_path):
    result = quotamatch.optimize(awkward(), objective=["placed", "borda"], export=tmp_path / "model.lp")
    assert by_highs(tmp_path / "model.lp") == result.value
    held = (tmp_path / "model.lp").read_text().partition("then_borda")[2].partition("Bounds")[0]
    assert held.split()[-2:] == ["<=", str(-result.objectives[1].value)]


def test_what_cannot_be_exported_is_refused(tmp_path):
    with pytest.raises(quotamatch.InputError, match=r"\.lp or \.mps"):
        quotamatch.optimize(awkward(), export=tmp_path / "model.txt")
    with pytest.raises(quotamatch.InputError, match="downward closure"):
        quotamatch.optimize(awkward(), require="weakly-nonwasteful", export=tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("library", ["pulp", "pyomo"])
@examples(6)
@given(p=markets(*CAPS, students=(3, 5), colleges=(2, 3)), rng=dice())
def test_a_live_model_is_best_on_all_its_objectives(library, p, rng):
    pytest.importorskip(library)
    objectives = rng.choice([["rank-maximal"], ["generous"], ["envy", "borda"], ["placed", "envy"]])
    matching = solved(getattr(quotamatch, f"to_{library}")(p.market(), objective=objectives))
    assert optima.scores(p, matching, objectives) == optima.scores(p, optima.best(p, objectives), objectives)


@pytest.mark.parametrize("library", ["pulp", "pyomo"])
def test_a_live_model_can_be_extended(library):
    module = pytest.importorskip("pulp" if library == "pulp" else "pyomo.environ")
    market = quotamatch.Market.from_dicts({"s": ["a", "b"], "t": ["a", "b"], "u": ["b"]}, colleges={"a": 1, "b": 2})
    live = getattr(quotamatch, f"to_{library}")(market)
    with pytest.raises(quotamatch.InputError, match="no solution"):
        live.matching()
    for name, row in {"fixed": live.place["t", "a"] == 1, "closed": live.count["b"] <= 0}.items():
        if library == "pulp":
            live.model.addConstraint(row, name)
        else:
            live.model.add_component(name, module.Constraint(expr=row))
    assert solved(live) == {"s": None, "t": "a", "u": None}


def test_too_many_levels_for_one_sum_are_refused():
    pytest.importorskip("pulp")
    with pytest.raises(quotamatch.InputError, match="too many to weigh"):
        quotamatch.to_pulp(awkward(), objective="rank-maximal")
