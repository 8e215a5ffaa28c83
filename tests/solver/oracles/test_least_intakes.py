"""Caps with least intakes need no solver, and give what the solver's oracle gives."""

from random import Random

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.solver.oracles import closure as closures
from quotamatch.solver.oracles.least_intakes import LeastIntakeOracle, by_least_intakes
from tests import random_rules
from tests.markets import dice, examples
from tests.random_rules import array, closure, count_of, plus, vectors


def drawn(rng, n, m):
    """Lines of rules, each with its test of the counts."""
    for c in rng.choices(range(m), k=rng.randint(1, m + 1)):
        below = rng.choice([0, 0, 1, 2])
        above = below + rng.randint(2, 3)
        yield f"count(c{c}) <= {below} or count(c{c}) >= {above}", lambda v, c=c, a=below, b=above: not a < v[c] < b
    for _ in range(rng.randint(0, 3)):
        (text, total), most = count_of(rng.sample(range(m), rng.randint(1, m))), rng.randint(1, n)
        yield f"{text} <= {most}", lambda v, total=total, most=most: total(v) <= most
    if rng.random() < 0.3:
        yield "count(c0) >= 1", lambda v: v[0] >= 1
    if rng.random() < 0.3:
        yield "count(c1) <= 2 or count(c2) <= 3", lambda v: v[1] <= 2 or v[2] <= 3


@examples(100)
@given(dice())
def test_it_is_the_downward_closure(rng):
    n, m = 8, 3
    lines, tests = zip(*drawn(rng, n, m), strict=True)
    oracle = by_least_intakes(random_rules.policy(n, m, "\n".join(lines)))
    if oracle is None:  # Two gaps at one college may be presolved to a form that is no gap.
        assert len({line.split(")")[0] for line in lines}) < len(lines)
        return
    expected = closure(lambda each: all(test(each) for test in tests), n, m)
    for each in vectors(n + 1, m):
        assert oracle.allows(array(each)) == (each in expected), lines
        assert oracle.with_room(array(each), np.arange(m)).tolist() == [
            c for c in range(m) if plus(each, c) in expected
        ]


@pytest.mark.parametrize("rule", ["count({c0, c1}) == 0 or count({c0, c1}) >= 3", "count({c0, c1}) >= 3"])
def test_a_lower_bound_on_several_colleges_has_no_one_least_completion(rule):
    assert by_least_intakes(random_rules.policy(9, 3, f"count(c2) == 0 or count(c2) >= 3\n{rule}")) is None


@pytest.mark.parametrize("seed", range(3))
def test_the_stages_and_matchings_are_those_of_the_solver_s_oracle(seed, monkeypatch):
    rng, colleges = Random(seed), [f"c{c}" for c in range(24)]
    market = quotamatch.Market.from_dicts(
        {f"s{s}": rng.sample(colleges, 3) for s in range(200)},
        colleges={c: {"capacity": 12, "faculty": i % 3, "subject": i // 6} for i, c in enumerate(colleges)},
        rules="for f in colleges by faculty: count(f) <= 60\nfor j in colleges by subject: count(j) <= 45\n"
        "for c in colleges: count(c) == 0 or count(c) >= 4",
    )

    def results(oracle):
        policy_of(market).memo.clear()
        assert type(closures.oracle_of(policy_of(market))) is oracle
        return [quotamatch.match(market, mechanism=name).to_dict() for name in ("ms-gda", "sd")]

    found = results(LeastIntakeOracle)
    monkeypatch.setattr(closures, "by_least_intakes", lambda _: None)
    assert found == results(closures.SolverOracle)
    assert len({stage["size"] for stage in found[0]["stages"]}) > 2
