"""Compiling a rule for each of 100,000 colleges, against loading that market from CSV. It has as many students."""

import tempfile
from dataclasses import replace
from functools import partial

import numpy as np

import quotamatch
from benchmarks.large_markets import under, with_columns
from benchmarks.timing import fastest, is_quick, within
from quotamatch.constraints.language import compiler
from quotamatch.files.write.atomic import write_market

RULES = (
    "count(c) <= 5 * c.staff",
    "count(c) == 0 or count(c) >= 25% * c.capacity",
    "count(c, students where rural) <= 60% * c.capacity",
    "guarantee ceil(15% * c.capacity) to students where rural",
    "count(c) <= c.budget / 1000",
)


def written(folder, m):
    """Each college has a budget of its own, but there are few different capacities and numbers of staff."""
    market, rng = quotamatch.generate("national", students=m, colleges=m, length=5), np.random.default_rng(0)
    columns = {"capacity": rng.integers(4, 40, m), "staff": rng.integers(1, 9, m), "budget": 1000 + rng.permutation(m)}
    students = with_columns(market.student_table, rural=rng.choice(["yes", "no"], m).tolist())
    write_market(
        folder, replace(market, college_table=with_columns(market.college_table, **columns), student_table=students)
    )


def compiled(market, presolving):
    compiler._compiled.cache_clear()
    policy = compiler.policy_of(market)
    return policy.presolved if presolving else policy


def compare(m):
    with tempfile.TemporaryDirectory() as folder:
        written(folder, m)
        loading, market = fastest(lambda: quotamatch.load(folder))
    for rule in RULES:
        ruled = under(market, f"for c in colleges: {rule}")
        seconds, presolving = (fastest(partial(compiled, ruled, each), runs=2)[0] for each in (False, True))
        within(f"{m:,} colleges, {rule} (with presolve, {presolving / loading:.2f} times)", seconds, loading, 1)


if __name__ == "__main__":
    compare(2000 if is_quick(__doc__) else 100_000)
