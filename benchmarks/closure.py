"""Rules whose closure has no closed form: completions found without the solver, against asking the solver for each."""

from dataclasses import replace
from unittest.mock import patch

import quotamatch
from benchmarks.timing import fastest, is_quick
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.market.tables.roster import Column
from quotamatch.remembered import forget
from quotamatch.solver.oracles import closure, completion_search

POLICIES = {
    "a share of each intake": 'for c in colleges: count(c, students where group == "A") >= 40% * count(c)',
    "open or closed": "for c in colleges: count(c) == 0 or count(c) >= 70% * c.capacity",
    "a spread": "spread(count(c) for c in colleges) <= 6",
}


def market_under(rules, n):
    market = quotamatch.generate("mallows", students=n, colleges=50, capacity=n // 45)
    students = replace(market.student_table, columns={"group": Column.of("AB"[s % 2] for s in range(n))})
    return replace(market, student_table=students, rules=replace(market.rules, text=rules))


def afresh(market, mechanism):
    """An oracle remembers its completions, so each run gets a new one."""
    forget(policy_of(market), closure.oracle_of)
    return quotamatch.match(market, mechanism=mechanism).matching


def compare(n):
    for name, rules in POLICIES.items():
        market = market_under(rules, n)
        serial, expected = fastest(lambda market=market: afresh(market, "sd"), runs=1)
        with (
            patch.object(completion_search, "repaired", lambda *_: None),
            patch.object(closure, "by_least_intakes", lambda _: None),
        ):
            by_solver, matching = fastest(lambda market=market: afresh(market, "sd"), runs=1)
        assert matching == expected
        staged, _ = fastest(lambda market=market: afresh(market, "ms-gda"), runs=1)
        print(
            f"{n:,} students, {name}: sd takes {serial:.2f} s, {by_solver / serial:.1f} times faster than by the "
            f"solver alone; ms-gda takes {staged / serial:.1f} times as long as sd",
            flush=True,
        )


if __name__ == "__main__":
    compare(500 if is_quick(__doc__) else 10_000)
