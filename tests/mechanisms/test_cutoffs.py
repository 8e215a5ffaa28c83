"""`cutoff` and `repair` against every matching there is."""

from dataclasses import replace
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.mechanisms.cutoffs import lower_bounds, programs
from tests.literal import rules
from tests.literal.cutoffs import cutoff, cutoff_matchings
from tests.literal.metrics import COUNTS
from tests.literal.problem import holders
from tests.literal.properties import allowed_matchings, holds
from tests.literal.textbook import da
from tests.markets import CAPS, ENDOWMENTS, HARD_RULES, Sample, dice, examples, markets, mixes
from tests.mechanisms.test_guarantees import assert_guarantees_hold, assert_no_matching_will_do

ANY_RULES = st.one_of(mixes(), markets(*HARD_RULES, *ENDOWMENTS, students=(3, 5)), markets(*HARD_RULES, complete=False))
envious = COUNTS["students_with_envy"]


def as_good_for_all(p, matching, other):
    return not any(p.prefers(s, other[s], matching[s]) for s in p.students)


def strict_for_students(p):
    return replace(p, preferences={s: [[c] for tie in ties for c in tie] for s, ties in p.preferences.items()})


@examples(200)
@given(ANY_RULES)
def test_cutoff_finds_a_fair_matching_within_the_rules_whenever_there_is_one(p):
    try:
        result = p.match("cutoff")
    except quotamatch.InfeasibleError:
        assert_no_matching_will_do(p, "cutoff")
        return
    assert {"feasible", "fair"} <= set(result["guarantees"])
    assert_guarantees_hold(p, result)
    possible = cutoff_matchings(p)
    assert result["matching"] in possible if possible else "cutoffs" in result["details"]


@examples(150)
@given(ANY_RULES)
def test_repair_meets_the_rules_whenever_any_matching_does_and_with_the_least_envy(p):
    allowed = allowed_matchings(p)
    if not allowed:
        with pytest.raises(quotamatch.InfeasibleError, match="No matching meets the rules"):
            p.match("repair")
        return
    result = p.match("repair")
    assert result["matching"] in allowed
    assert result["students_with_envy"] == envious(p, result["matching"]) == min(envious(p, each) for each in allowed)
    assert len(result["envious"]) == result["students_with_envy"]


@examples(100)
@given(mixes(*CAPS))
def test_cutoff_equals_its_literal_version_under_two_kinds_of_cap(p):
    if not (p.vectors.is_split and any(rule.name in ("flexible", "extra_class") for rule in p.rules)):
        assert p.match("cutoff")["matching"] == cutoff(p)


@examples(30)
@given(markets("capacities", "endowments", students=(5, 30)))
def test_on_plain_capacities_cutoff_is_deferred_acceptance(p):
    assert p.match("cutoff")["matching"] == da(p)


@examples(60)
@given(markets("group-caps", ties=False))
def test_under_rules_on_single_colleges_every_student_likes_it_best(p):
    p = replace(p, rules=p.rules[:1])
    matching = p.match("cutoff")["matching"]
    assert all(as_good_for_all(p, matching, other) for other in cutoff_matchings(p))


@examples(120)
@given(ANY_RULES.map(strict_for_students))
def test_unbroken_ties_are_admitted_or_refused_together(p):
    p = replace(p, weights=None)
    possible = cutoff_matchings(p, keeping_ties=True)
    if not possible:
        with pytest.raises(quotamatch.InfeasibleError, match="keeps ties together"):
            quotamatch.match(p.market(tie_break="none"))
        return
    result = quotamatch.match(p.market(tie_break="none")).to_dict()
    assert result["mechanism"] == "cutoff" and result["matching"] in possible
    assert_guarantees_hold(p, result)
    if p.family == "capacities":
        assert all(as_good_for_all(p, result["matching"], other) for other in possible)


@examples(60)
@given(mixes(), dice())
def test_a_second_round_leaves_nobody_worse_off(p, rng):
    p = replace(p, endowment={})
    for first in rng.sample(allowed := allowed_matchings(p), min(1, len(allowed))):
        second = replace(p, endowment={s: c for s, c in first.items() if c})
        result = quotamatch.match(p.market(), endowments=first, require="feasible,fair").to_dict()
        assert as_good_for_all(p, result["matching"], first)
        assert_guarantees_hold(second, result)


@examples(40)
@given(markets("minimums", "regional-minimums", "open-or-closed", "balance", students=(3, 5), complete=False))
def test_the_solver_alone_finds_what_the_local_search_would(p):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lower_bounds, "within_the_rules", lambda _: None)
        if possible := cutoff_matchings(p):
            assert p.match("cutoff")["matching"] in possible


def teams(seed, made, n=60, m=12, **quotas):
    """Lists of four, too large for brute force."""
    rng, students, colleges = Random(seed), [f"s{i}" for i in range(n)], [f"c{i}" for i in range(m)]
    lists = {s: [[c] for c in sorted(colleges, key=lambda c: rng.random() * (4 + int(c[1:])))[:4]] for s in students}
    priorities = {c: [[s] for s in rng.sample(students, n)] for c in colleges}
    quotas = {name: dict.fromkeys(colleges, each) for name, each in quotas.items()}
    return Sample(students, colleges, lists, priorities, rules=made(colleges), **quotas)


@pytest.fixture
def no_solver(monkeypatch):
    monkeypatch.setattr(programs, "_MOST_CONTRACTS", 0)


def assert_fit_to_publish(p, matching):
    assert all(holds(p, matching, name) for name in ("feasible", "individually-rational", "fair"))


@pytest.mark.parametrize("seed", range(3))
def test_the_local_search_closes_teams_and_reopens_some(seed, no_solver, monkeypatch):
    p = teams(seed, lambda colleges: [rules.open_or_closed("team", colleges, 4)], m=20, capacity=5)
    result = p.match("cutoff")
    assert_fit_to_publish(p, result["matching"])
    monkeypatch.setattr(lower_bounds, "_TRIES", 0)
    assert result["placed"] >= p.match("cutoff")["placed"] > 45


def test_the_local_search_draws_students_to_a_minimum(no_solver):
    p = teams(0, lambda colleges: [rules.floor("far", colleges[-3:], 16)], capacity=7)
    assert sum(len(holders(da(p), c)) for c in p.colleges[-3:]) < 16
    assert_fit_to_publish(p, p.match("cutoff")["matching"])


def test_the_random_walk_finds_a_matching_that_places_everyone(no_solver, monkeypatch):
    monkeypatch.setattr(lower_bounds, "_ROUNDS", 0)
    p = teams(0, lambda colleges: [rules.spread("even", colleges, 6), rules.everyone_placed(colleges, 60)], capacity=9)
    assert not holds(p, da(p), "feasible")
    assert_fit_to_publish(p, p.match("cutoff")["matching"])


def no_fair_matching():
    """b needs y, who lists nothing else that x does not: she is first at a, so x can have it only by passing her."""
    lists = {"x": [["a"]], "y": [["a"], ["b"]]}
    made = [rules.everyone_placed(["a", "b"], 2)]
    return Sample(["x", "y"], ["a", "b"], lists, {"a": [["y"], ["x"]], "b": [["y"]]}, minimum={"b": 1}, rules=made)


def test_where_no_fair_matching_exists_the_error_names_what_would_work():
    with pytest.raises(quotamatch.InfeasibleError, match=r"No fair matching meets the rules.*--require feasible"):
        quotamatch.match(no_fair_matching().market(), require="feasible,fair")
    result = quotamatch.match(no_fair_matching().market(), require="feasible")
    assert (result.mechanism, result.matching, result.envious) == ("repair", {"x": "a", "y": "b"}, ["y"])
    assert "fair" not in result.guarantees and result.warnings[0].endswith(": y.")


def test_a_search_that_gives_up_says_not_decided(no_solver):
    with pytest.raises(quotamatch.UndecidedError, match="none is ruled out"):
        no_fair_matching().match("cutoff")
    assert "no cutoffs were found" in no_fair_matching().match("repair")["details"]["fairness"]
