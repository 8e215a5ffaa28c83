"""Sparse cells, forced on tiny markets, against full ones; and at the size at which they are taken."""

from itertools import permutations
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.errors import InputError, MechanismError
from quotamatch.evaluation import justified_envy
from quotamatch.problem import Problem
from quotamatch.solver.convexity.classify import first_stage, is_m_natural_convex
from quotamatch.solver.convexity.sparse_cells import sized_rows
from quotamatch.solver.convexity.stage_size import StageSizer
from quotamatch.solver.oracles.closure import oracle_of
from tests.markets import examples
from tests.sized_markets import market, said, sparse_cells, sparse_market, tables

seeds = st.integers(0, 2**32)


def verdicts(result):
    return {name: verdict.holds for name, verdict in result.properties.items()}, result.metrics


@examples(25)
@given(seeds)
def test_cutoffs_and_turns_give_what_full_cells_give(seed):
    full, sparse = market(tables(seed), "by"), sparse_market(tables(seed))
    for mechanism in ("cutoff", "repair", "sd"):
        found, expected = (quotamatch.match(each, mechanism=mechanism) for each in (sparse, full))
        assert said(quotamatch.explain(sparse, found)) == said(quotamatch.explain(full, expected))
        found, expected = said(found), said(expected)
        for use, on_full_cells in zip(found["rule_use"], expected["rule_use"], strict=True):
            if use["kind"] == "choice":  # Sparse cells do not try a size that never applies there.
                assert use.pop("binds") <= on_full_cells.pop("binds")
        assert found == expected


@examples(15)
@given(seeds)
def test_any_matching_on_the_lists_gets_the_same_verdicts(seed):
    given, rng = tables(seed), Random(seed)
    matching = {s: rng.choice([None, *hers]) for s, hers in given["preferences"].items()}
    found, expected = (quotamatch.audit(x, matching, optima=False) for x in (sparse_market(given), market(given, "by")))
    assert verdicts(found) == verdicts(expected)


@examples(6)
@given(seeds)
def test_the_optima_are_the_same(seed):
    for require in ([], ["fair"], ["nonwasteful"]):
        markets = sparse_market(tables(seed)), market(tables(seed), "by")
        found, expected = (quotamatch.optimize(each, objective="borda", require=require) for each in markets)
        assert (found.status, found.value) == (expected.status, expected.value)


@examples(12)
@given(seeds)
def test_a_stage_is_safe_on_full_cells_and_is_the_same_on_any_lists(seed):
    given = tables(seed, n=8)
    given["colleges"] = {c: row | {"beds": 3 * row["beds"]} for c, row in given["colleges"].items()}
    others = given | {"preferences": dict.fromkeys(given["preferences"], ())}
    full, sparse = policy_of(market(given, "by")), [Problem(sparse_market(x)).counted for x in (given, others)]
    sizers = [StageSizer(oracle_of(each), each.presolved.cap, sized_rows(each)) for each in sparse]
    sizes = [each.exact(np.zeros(len(each.cap), np.int64), 8) for each in sizers]
    assert sizes[0] == sizes[1] and sizes[0].size <= first_stage(full).size
    assert is_m_natural_convex(policy_of(sparse_market(given))) in (None, is_m_natural_convex(full))


@examples(4)
@given(seeds)
def test_auto_keeps_its_guarantees_and_no_misreport_pays(seed):
    given = tables(seed, n=5)
    given["colleges"] = {c: row | {"beds": 4 + row["beds"]} for c, row in given["colleges"].items()}
    truthful = quotamatch.match(sparse_market(given))
    audited = quotamatch.audit(market(given, "by"), truthful.matching, optima=False).properties
    assert all(audited[name].holds for name in truthful.guarantees if name in audited)
    for s, hers in given["preferences"].items():
        better = hers[: [*hers, truthful.matching[s]].index(truthful.matching[s])]
        for lie in (each for length in (1, 2, 3) for each in permutations(given["colleges"], length) if better):
            lying = quotamatch.match(sparse_market(given | {"preferences": given["preferences"] | {s: list(lie)}}))
            assert lying.mechanism == truthful.mechanism and lying.matching[s] not in better


def many_sizes(n=600, m=100, rules="", size="s.people", beds=5_000):
    """Every family has a size of its own, and lists three colleges."""
    rng = Random(0)
    return quotamatch.Market.from_dicts(
        {f"s{s}": [f"c{c}" for c in rng.sample(range(m), 3)] for s in range(n)},
        colleges={f"c{c}": {"beds": beds} for c in range(m)},
        students={f"s{s}": {"people": 500 + size} for s, size in enumerate(rng.sample(range(2 * n), n))},
        rules=f"rule beds: for c in colleges: sum({size} for s in students at c) <= c.beds\n{rules}",
    )


def test_cells_grow_with_the_lists_and_not_with_sizes_times_colleges():
    result = quotamatch.match(made := many_sizes())
    assert len(Problem(made).counted.cells) <= 3 * 600 + 2 * 100
    assert result.reason == "the rules are not M♮-convex, so it runs in stages"
    assert result.feasible and result.stages[0].size == 2 and 400 < result.placed < 600


def test_sizes_that_cannot_bind_leave_one_stage():
    result = quotamatch.match(many_sizes(rules="for c in colleges: count(c) <= 2"))
    assert (result.mechanism, result.students_with_envy) == ("gda", 0)


def test_what_needs_every_cell_is_refused_by_name():
    with pytest.raises(MechanismError, match="too many sizes"):
        quotamatch.match(many_sizes(), mechanism="ada")
    with pytest.raises(InputError, match=r"line 2.*least\[c0\] is not a plain cap.*600 combinations.*Round the sizes"):
        quotamatch.match(many_sizes(rules="rule least: for c in colleges: count(c) >= 1"))


def test_rounded_sizes_take_lower_bounds():
    made = many_sizes(rules="count(c0) >= 1", size="ceil(s.people / 500)", beds=10)
    assert len(policy_of(made).cells) == 4 * 100 and quotamatch.match(made, mechanism="cutoff").feasible


@pytest.mark.parametrize("size", ["1 / s.people", "1e13 * s.people + 1"])
def test_sizes_with_too_many_digits_are_told_to_round(size):
    with pytest.raises(InputError, match=r"2\^60.*Round the sizes"):
        policy_of(many_sizes(size=size))


def test_a_cap_below_zero_is_named():
    result = quotamatch.check(many_sizes(rules="rule broken: sum(s.people for s in students at c0) <= -1", m=10))
    assert (result.feasible, result.conflict) == (False, ["broken"])


def test_envy_is_the_same_in_small_batches_and_is_a_search_past_many_swaps(monkeypatch):
    matching = {f"s{s}": None for s in range(600)} | dict(list(quotamatch.match(many_sizes()).matching.items())[300:])
    expected = quotamatch.audit(many_sizes(), matching, time_limit=0).metrics
    monkeypatch.setattr(justified_envy, "_SWAPS_AT_ONCE", 100)
    assert expected.students_with_envy and quotamatch.audit(many_sizes(), matching, time_limit=0).metrics == expected
    monkeypatch.setattr(justified_envy, "_MANY_SWAPS", 500)
    assert quotamatch.audit(many_sizes(), matching, time_limit=0).metrics.pairs_with_envy is None


def test_soft_bounds_on_sizes_are_written_out():
    given = tables(0) | {"rules": "soft for c in colleges: {people} <= 3"}
    with sparse_cells(), pytest.raises(InputError, match="A soft rule bounds one college's count"):
        policy_of(market(given))
