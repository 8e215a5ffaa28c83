"""Stage sizes part-way through a match, under rules with minimums, gates and budgets, against enumeration."""

from itertools import product

import pytest
from hypothesis import given

from quotamatch.solver.convexity import witness_milp
from quotamatch.solver.convexity.stage_size import StageSizer
from quotamatch.solver.oracles.closure import SolverOracle
from quotamatch.solver.oracles.tabulated import TabulatedOracle
from tests import random_rules
from tests.markets import dice, examples
from tests.random_rules import array, closure, plus

BLOCKS = ([[0], [1], [2]], [[0], [1], [2], [3]], [[0, 1], [2], [3]], [[0, 1], [2, 3], [4]])


def largest_safe(members, base, left):
    """One more than the smallest x at which the local exchange axiom fails."""
    sizes = [
        sum(x) - sum(base) + 1
        for x in members
        if all(a >= b for a, b in zip(x, base, strict=True))
        for i, j, k in product(range(len(base)), repeat=3)
        if plus(x, i) in members and plus(x, j, k) in members and not {plus(x, i, j), plus(x, i, k)} & members
    ]
    return min([*sizes, left])


def drawn(rng, n=7):
    while True:
        blocks = rng.choice(BLOCKS)
        text, allowed = random_rules.with_closed_form(rng, n, blocks)
        m = blocks[-1][-1] + 1
        if members := closure(allowed, n, m):
            base = rng.choice(sorted(each for each in members if sum(each) <= 2))
            return text, random_rules.policy(n, m, text), members, base, n - sum(base)


@examples(120)
@given(dice())
def test_the_program_finds_the_largest_size_and_slack_is_safe(rng):
    text, policy, members, base, left = drawn(rng)
    sizer, expected = StageSizer(policy.closed_form, policy.presolved.cap), largest_safe(members, base, left)
    stage = sizer.exact(array(base), left)
    assert (stage.size, stage.exact, stage.witness is None) == (expected, True, expected == left), (text, base)
    if stage.witness:
        assert [tuple(each) in members for each in stage.witness.vectors(array(base))] == [True, True, False, False]
    assert 1 <= sizer.slack(array(base), left).size <= expected, (text, base)


@pytest.mark.parametrize("oracle", [TabulatedOracle, SolverOracle])
@examples(15)
@given(rng=dice())
def test_a_bare_oracle_gives_the_same_size_or_a_safe_one(oracle, rng):
    text, policy, members, base, left = drawn(rng, 6)
    stage = StageSizer(oracle(policy), policy.presolved.cap).exact(array(base), left)
    expected = largest_safe(members, base, left)
    assert stage.size == expected if stage.exact else oracle is SolverOracle and 1 <= stage.size <= expected, (
        text,
        base,
    )


def test_at_the_limit_of_work_the_size_is_safe_and_not_called_exact(monkeypatch):
    costs = " + ".join(f"{cost} * count(c{c})" for c, cost in enumerate((7, 11, 13, 17, 19, 23)))
    policy = random_rules.policy(200, 6, f"{costs} <= 1000\ncount({{c3, c4, c5}}) <= 9")
    exact = StageSizer(policy.closed_form, policy.presolved.cap).exact(array([0] * 6), 200)
    monkeypatch.setattr(witness_milp, "WORK", 0.0)
    limited = StageSizer(policy.closed_form, policy.presolved.cap).exact(array([0] * 6), 200)
    assert exact.exact and not limited.exact and limited.witness is None
    assert 1 <= limited.size <= exact.size
