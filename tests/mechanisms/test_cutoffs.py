"""`cutoff` and `repair` against every matching there is."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.mechanisms.cutoffs import lower_bounds, programs
from tests.literal import rules
from tests.literal.cutoffs import cutoff, cutoff_matchings, is_barred
from tests.literal.metrics import COUNTS
from tests.literal.problem import holders
from tests.literal.properties import allowed_matchings, holds
from tests.literal.textbook import da
from tests.markets import (
    CAPS,
    ENDOWMENTS,
    HARD_RULES,
    NESTED_FLOORS,
    OTHER_CLOSURES,
    Sample,
    dice,
    examples,
    markets,
    mixes,
    sample,
)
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


def keeps_ties(p, matching):
    wanted = ((s, c) for s in p.students for c in p.choices[s] if p.prefers(s, c, matching[s]))
    taken = {c: [s for s in holders(matching, c) if p.endowment.get(s) != c] for c in p.colleges}
    queued = [(s, c) for s, c in wanted if not is_barred(p, s, c)]
    return all(p.priority[c][s] != p.priority[c][other] for s, c in queued for other in taken[c])


def assert_the_best_that_keeps_ties(p, market):
    """It is refused only if no fair matching keeps ties together. Beyond cutoffs, the search breaks its own ties."""
    fair = [each for each in allowed_matchings(p) if keeps_ties(p, each) and holds(p, each, "fair")]
    if not fair:
        with pytest.raises(quotamatch.InfeasibleError, match="keeps ties together"):
            quotamatch.match(market)
        return None
    result = quotamatch.match(market)
    assert result.matching in fair
    if "cutoffs" in result.details:
        order = {
            s: [*(p.colleges[c] for c in hers), None]
            for s, hers in zip(p.students, np.split(market.choices.item, market.choices.start[1:-1]), strict=True)
        }
        best = min(fair, key=lambda x: ([*x.values()].count(None), [order[s].index(x[s]) for s in p.master_list]))
        assert result.matching == best and result.provenance.solver is None
    return result


def test_with_ties_unbroken_no_fair_matching_is_missed_for_a_tie_in_a_students_list():
    beyond = 0
    for seed in range(250):
        p = sample(seed, (*NESTED_FLOORS, *OTHER_CLOSURES), students=(3, 4), ties=True, complete=False)
        p = replace(p, weights=None)
        result = assert_the_best_that_keeps_ties(p, p.market(tie_break="none", seed=seed))
        beyond += result is not None and "cutoffs" in result.details
    assert beyond >= 5


@pytest.mark.parametrize(
    ("options", "words"),
    [({}, "its lottery with seed 0"), ({"tie_break": "order"}, "its ties in the order of the rows")],
)
def test_a_proof_on_a_master_list_with_ties_says_which_order_it_is_for(options, words):
    students, rules = {s: {"master_rank": 1} for s in "xy"}, "count(a) == 1\ncount(b) == 1"
    errors = []
    for first, second in ("xy", "yx"):
        market = quotamatch.Market.from_dicts({first: ["a", "b"], second: ["a"]}, None, None, students, rules=rules)
        try:
            quotamatch.match(market, mechanism="cutoff", **options)
        except quotamatch.InfeasibleError as error:
            errors.append(str(error))
    assert len(errors) == 1 and words in errors[0]


@pytest.mark.parametrize(
    "rule",
    [
        "count({a, b}, students where odd) == 0",
        "sum(s.size for s in students at a) <= 3",
        "count(a, students where odd) <= 25% * count(a)",
        "count(a, students where odd) == 0 or count(a, students where odd) >= 3",
    ],
)
@pytest.mark.parametrize("options", [{}, {"tie_break": "none"}, {"mechanism": "repair"}])
def test_one_who_is_barred_holds_up_nobody_however_the_rule_is_written(rule, options):
    students = {"x": {"odd": True, "size": 4}, "y": {"odd": False, "size": 1}, "z": {"odd": False, "size": 1}}
    priorities = {"a": [["x", "y"], "z"], "b": []}
    market = quotamatch.Market.from_dicts(
        {s: ["a"] for s in students}, priorities, {"a": 2, "b": 1}, students, rules=rule
    )
    assert quotamatch.match(market, **{"mechanism": "cutoff"} | options).matching == {"x": None, "y": "a", "z": "a"}


@examples(120)
@given(ANY_RULES.map(strict_for_students))
def test_unbroken_ties_are_admitted_or_refused_together(p):
    p = replace(p, weights=None)
    possible = cutoff_matchings(p, keeping_ties=True)
    if not possible:
        assert_the_best_that_keeps_ties(p, p.market(tie_break="none"))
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
    with pytest.raises(quotamatch.InfeasibleError, match=r"No fair matching meets the rules.*`require='feasible'`"):
        quotamatch.match(no_fair_matching().market(), require="feasible,fair")
    result = quotamatch.match(no_fair_matching().market(), require="feasible")
    assert (result.mechanism, result.matching, result.envious) == ("repair", {"x": "a", "y": "b"}, ["y"])
    assert "fair" not in result.guarantees and result.warnings[0].endswith(": y.")


def test_a_search_that_gives_up_says_not_decided(no_solver):
    with pytest.raises(quotamatch.UndecidedError, match="none is ruled out"):
        no_fair_matching().match("cutoff")
    assert "no cutoffs were found" in no_fair_matching().match("repair")["details"]["fairness"]
