"""The policy markets keep their published tables, scale to other sizes, and match as their rules require."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.policy_markets import first_rules, policy_market
from quotamatch import InputError, generate, load, match, simulate
from quotamatch.commands.generate import generated
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.market.tables.options import RulesText
from quotamatch.simulation.models import MODELS, PolicyModel

SMALL = {"students": 160, "colleges": 16}
# Each model's default size, and what its rules require.
POLICIES = {
    "residency-specialties": (9000, 1400, ("strategyproof", "fair")),
    "residency-rural": (9000, 1400, ("feasible", "fair")),
    "admissions": (100_000, 3000, ("feasible", "fair")),
    "projects": (300, 120, ("feasible", "fair")),
    "labs": (250, 30, ("feasible",)),
    "refugees": (500, 20, ("feasible", "fair")),
    "daycare": (1500, 60, ("feasible", "fair")),
    "school-reserves": (5000, 60, ("strategyproof", "reserve-stable")),
    "couples": (20_000, 2500, ()),
}
# The start of the digest of the tables on seed 0. `admissions` takes too long to draw here, and has 5,000 students.
PUBLISHED = {
    "mallows": "1d2439e0ab5a",
    "utilities": "b0c20d3ba25a",
    "torus": "b811e1fc752d",
    "national": "a3323842cf35",
    "kimura-1": "07d97ee4be5c",
    "kimura-2": "c113d0c8f06c",
    "yahiro": "ed866d71819d",
    "hamada-a": "86c9c0a33f7a",
    "hamada-b": "a66e700c2c71",
    "alcalde": "66b3c77d18ff",
    "residency-specialties": "a0ee9ceb1f7b",
    "couples": "dd4bdc4dc47a",
    "admissions": "5d69e6cfdf2d",
    "residency-rural": "a0ee9ceb1f7b",
    "projects": "bb0be3590c49",
    "labs": "5a4999fa93b3",
    "refugees": "f5fb0f19f7b5",
    "daycare": "f60958e9b37b",
    "school-reserves": "a3ded14a3a91",
}


def tables(market):
    return replace(market, rules=RulesText()).digest


def columns(roster):
    return {name: [column[row] for row in range(len(roster))] for name, column in roster.columns.items()}


def test_the_default_sizes():
    registered = {name: each.read({}) for name, each in MODELS.items() if isinstance(each, PolicyModel)}
    assert registered.keys() == POLICIES.keys()
    for name, values in registered.items():
        assert (values["students"], values["colleges"], values["year"]) == (*POLICIES[name][:2], 0)
        assert MODELS[name].size(*POLICIES[name][:2]).scale == 1


@pytest.mark.skipif(not np.__version__.startswith("2.4."), reason="NumPy may change its streams between releases")
@pytest.mark.parametrize("model", MODELS)
def test_the_published_tables_do_not_change(model):
    assert tables(generate(model, students=5000 if model == "admissions" else None)).startswith(PUBLISHED[model])


@pytest.mark.parametrize("model", POLICIES)
def test_a_bare_match_of_the_folder_gives_what_the_rules_require(model, tmp_path):
    # Where no fair matching meets the rules of the labs, a repair takes seconds. At this size one does.
    sizes = {"students": 32} if model == "labs" else SMALL
    market, required = generate(model, out=tmp_path, **sizes), POLICIES[model][2]
    result = match(load(tmp_path))
    assert policy_of(market).required == required
    assert result.feasible and set(required) <= set(result.guarantees)
    assert result.matching == match(market).matching
    # A programme may have no applicant, and a partner may apply where her joint list then has no entry.
    expected = ("an empty list", "listings by colleges unused", "give --compete-by score")
    assert all(any(words in each for words in expected) for each in result.to_dict()["notices"])
    assert match(load(tmp_path), compete_by="score").matching == match(market, compete_by="score").matching


@pytest.mark.parametrize("model", POLICIES)
def test_another_year_has_other_students_at_the_same_colleges(model):
    first, second = (generate(model, year=year, **SMALL) for year in (0, 1))
    assert columns(first.college_table) == columns(second.college_table)
    assert first.digest != second.digest


def test_another_year_is_a_forecast():
    market, forecast = (generate("residency-specialties", students=400, year=year) for year in (0, 1))
    assert match(market, forecast=forecast).mechanism == "nested-gda"


@pytest.mark.parametrize("model", POLICIES)
def test_seats_and_quotas_keep_their_proportion_to_the_students(model):
    few, many = (columns(generate(model, students=n, colleges=16).college_table) for n in (320, 960))
    for name, cells in few.items():
        if cells[0].isdigit():
            assert sum(map(int, many[name])) == pytest.approx(3 * sum(map(int, cells)), rel=0.15), name


def test_the_colleges_follow_the_students_unless_given():
    assert [generate("labs", students=n).m for n in (40, 100, 500)] == [8, 12, 60]
    assert generate("labs", colleges=10).n == 250
    assert generated("labs", students="100").colleges == 12


@pytest.mark.parametrize("model", POLICIES)
def test_the_smallest_sizes_work_and_smaller_ones_are_refused(model):
    limits = MODELS[model].size_limits
    m, each = limits.fewest_colleges, limits.students_per_college
    for students, colleges in ((m * each, None), ((m + 3) * each + 1, m + 3)):
        market = generate(model, students=students, colleges=colleges)
        assert market.capacity.min() > 0 and not policy_of(market).notices
    for students, colleges in ((1, 1), (m * each - 1, None), (1000, m - 1), (m * each, m + 1)):
        with pytest.raises(InputError, match=f"The model {model} needs at least"):
            generate(model, students=students, colleges=colleges)
    sizes = MODELS[model].read({"students": 5_000_000})
    assert not MODELS[model].size(sizes["students"], sizes["colleges"]).draws_every_pair


def test_partners_who_are_apart_never_apply_to_one_programme():
    together, apart, named = (generate("couples", apart=each, **SMALL) for each in (None, True, "yes"))
    assert apart.digest == named.digest
    assert np.equal(*together.couples.colleges.T).any() and not np.equal(*apart.couples.colleges.T).any()


def test_own_rules_replace_the_require_line_too():
    own = generate("projects", rules="count(colleges) <= 7", **SMALL)
    assert tables(own) == tables(generate("projects", **SMALL))
    assert not policy_of(own).required and match(own).placed == 7


def test_simulate_crosses_years_and_refuses_couples():
    result = simulate("refugees", students=100, year=[0, 1], runs=2, workers=1)
    assert result.varied == ["year"] and result.to_polars("runs")["status"].to_list() == ["ok"] * 4
    with pytest.raises(InputError, match="cannot honour couples"):
        simulate("couples")


def test_the_benchmarks_take_the_rules_without_their_require_line():
    market = policy_market("admissions", **SMALL)
    assert not policy_of(market).required
    assert [f"rule {x}:" in first_rules(market.rules.text, 2) for x in ("faculty", "subject", "viable")] == [1, 1, 0]
