"""The compiled rules and each oracle equal direct evaluation of the rules."""

from random import Random

import pytest
from hypothesis import given

import quotamatch
from quotamatch.constraints.incremental.laminar_oracle import CELL_BITS, FREE, NO_KEY
from quotamatch.constraints.slack.activity import usage
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.oracles import tabulated
from quotamatch.solver.oracles.closure import SolverOracle, oracle_of
from quotamatch.solver.oracles.everyone_placed import without_everyone_placed
from quotamatch.solver.oracles.heredity import is_hereditary
from quotamatch.solver.oracles.tabulated import TabulatedOracle
from tests import random_rules
from tests.markets import dice, examples
from tests.random_rules import array, closure, plus, vectors

BLOCKS = ([[0], [1], [2]], [[0, 1], [2], [3]], [[0, 1, 2], [3]], [[0, 1], [2, 3], [4]])


@examples(150)
@given(dice())
def test_any_rule_means_what_it_says(rng):
    text, allowed = random_rules.condition(rng, 3)
    policy = random_rules.policy(4, 3, text)
    for each in vectors(4, 3):
        assert policy.allows(array(each)) == allowed(each), text
        assert all(clause.formula.holds(each) for clause in policy.clauses) == allowed(each), text
        assert all(use.holds for use in usage(policy, array(each))) == allowed(each), text


@examples(60)
@given(dice())
def test_every_oracle_is_the_downward_closure(rng):
    text, allowed = random_rules.condition(rng, 3)
    policy, expected = random_rules.policy(4, 3, text), closure(allowed, 4, 3)
    for oracle in (oracle_of(policy), TabulatedOracle(policy), SolverOracle(policy)):
        asked = rng.sample(vectors(4, 3), 35)
        assert {each for each in asked if oracle.allows(array(each))} == expected, text


@examples(60)
@given(rng=dice())
def test_the_solver_decides_heredity(rng):
    text, allowed = random_rules.condition(rng, 3)
    policy, members = random_rules.policy(4, 3, text), set(filter(allowed, vectors(4, 3)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tabulated, "TABULATED", 0)
        assert is_hereditary(policy) == (bool(members) and members == closure(allowed, 4, 3)), text


@examples(60)
@given(dice())
def test_the_laminar_oracle_knows_the_room_and_who_could_make_it(rng):
    blocks, n = rng.choice(BLOCKS), 5
    m = blocks[-1][-1] + 1
    text, allowed = random_rules.with_closed_form(rng, n, blocks)
    laminar, expected = random_rules.policy(n, m, text).closed_form, closure(allowed, n, m)
    assert {each for each in vectors(n, m) if laminar.allows(array(each))} == expected, text
    if expected:
        assert laminar.max_counts(array([n] * m)).tolist() == [max(each[c] for each in expected) for c in range(m)], (
            text
        )
    for each in rng.sample(sorted(x for x in expected if sum(x) < n), min(5, len(expected) // 4)):
        keys = [rng.randint(0, 9) << 32 | c if each[c] else NO_KEY for c in range(m)]
        for i, found in enumerate(laminar.rivals(array(each), array(keys))):
            movers = [key for key in keys if key != NO_KEY and _without(plus(each, i), key & CELL_BITS) in expected]
            assert found == (FREE if plus(each, i) in expected else max(movers, default=NO_KEY)), text


def test_everyone_placed_keeps_the_closed_form_exactly_where_no_counts_are_full_too_early():
    rng, kept = Random(0), []
    while len(kept) < 40:
        text, allowed = random_rules.with_closed_form(rng, 5, [[0], [1], [2, 3]])
        policy = random_rules.policy(5, 4, f"{text}\neveryone placed")
        if policy.closed_form is None and policy.students_required(policy.presolved.formulas[-1]) == 5:
            laminar = without_everyone_placed(policy)
            kept.append(laminar is not None)
            expected = closure(lambda each, allowed=allowed: allowed(each) and sum(each) == 5, 5, 4)
            assert kept[-1] == (expected == closure(allowed, 5, 4)), text
            assert not laminar or {each for each in vectors(6, 4) if laminar.allows(array(each))} == expected, text
    assert 5 < sum(kept) < 35


def test_a_closure_mends_its_last_completion_before_it_asks_the_solver(monkeypatch):
    """One more man can need one more woman, who must come from another college along with one of its men."""
    students = {f"s{i}": {"gender": "FM"[i % 2]} for i in range(300)}
    colleges = [f"c{i}" for i in range(10)]
    market = quotamatch.Market.from_dicts(
        {s: Random(s).sample(colleges, 10) for s in students},
        colleges=dict.fromkeys(colleges, 33),
        students=students,
        rules='for c in colleges: count(c, students where gender == "F") >= 40% * count(c)\neveryone placed',
    )
    solved, solve = [], cpsat.solve
    monkeypatch.setattr(cpsat, "solve", lambda *given, **options: solved.append(given) or solve(*given, **options))
    assert quotamatch.match(market, mechanism="sd").feasible
    assert 0 < len(solved) < 30


def _without(vector, college):
    return tuple(count - (c == college) for c, count in enumerate(vector))
