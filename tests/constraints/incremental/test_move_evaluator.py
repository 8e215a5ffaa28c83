"""The incremental tests of a move, against evaluating the rules afresh."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

from quotamatch import Market
from quotamatch.constraints.incremental.move_evaluator import MoveEvaluator
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.oracle import moved
from quotamatch.constraints.slack.move_conditions import MoveConditions
from tests import random_rules
from tests.markets import dice, examples


def neighbours(counts):
    pairs = product(range(-1, len(counts)), [-1, *np.flatnonzero(counts)])
    return np.array(list(pairs), np.int32).T.copy()


@pytest.mark.parametrize(
    "rules",
    [
        "ratio(count(c) for c in colleges) >= 1/2",
        "spread(count(c) for c in {a, b, c}) <= 1\nspread(count(c) for c in {c, d, e}) <= 2",
        "ratio(count(r) for r in colleges by region) >= 2/3\ncount({a, e}) <= 5",
        "spread(c.cost * count(c) - 1 for c in colleges) <= 4",
        "ratio(count(c) for c in colleges) >= 333333333/1000000000",
    ],
)
def test_moves_under_balances_equal_direct_evaluation(rules):
    colleges = {c: {"region": f"r{i // 2}", "cost": 1 + i % 3} for i, c in enumerate("abcde")}
    policy = policy_of(Market.from_dicts({f"s{i}": ["a"] for i in range(20)}, None, colleges, rules=rules))
    answers = []
    for counts in np.random.default_rng(0).integers(1, 4, (25, 5)):
        into, out = neighbours(counts)
        answers += [policy.allows(moved(counts, i, j)) for i, j in zip(into, out, strict=True)]
        assert MoveEvaluator(policy.presolved_rules, counts).allowed([into], [out]).tolist() == answers[-len(into) :]
    assert set(answers) == {False, True}


@examples(100)
@given(dice())
def test_every_way_to_judge_a_move_agrees_with_the_rule_as_written(rng):
    text, allowed = random_rules.condition(rng, 3)
    policy, counts = random_rules.policy(7, 3, text), np.array([rng.randint(0, 2) for _ in range(3)])
    into, out = neighbours(counts)
    expected = [allowed(moved(counts, i, j).tolist()) for i, j in zip(into, out, strict=True)]
    for rules in (policy.presolved_rules, policy.written_rules):
        assert MoveEvaluator(rules, counts).allowed([into], [out]).tolist() == expected, text
    if allowed(counts.tolist()):
        evaluator, conditions = MoveEvaluator(policy.written_rules, counts), MoveConditions(policy)
        for i, j, is_allowed in zip(into.tolist(), out.tolist(), expected, strict=True):
            assert [policy.clauses[x] for x in evaluator.violated(i, j)] == [
                clause for clause in policy.clauses if not clause.formula.holds(moved(counts, i, j))
            ], text
            if i not in (-1, j):
                of_rules = (each for key in conditions.touched(i, j) for each in conditions.of_rule(key, i, j))
                assert all(x.holds(counts) for x in (*conditions.own_bounds(i, j), *of_rules)) == is_allowed, text
