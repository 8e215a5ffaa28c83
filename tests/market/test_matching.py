"""A matching's contracts, and the entries of every market, against their definitions."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch import kernels
from quotamatch.market.arrays import NOBODY
from quotamatch.market.matching import Matching
from tests.internals import evaluated
from tests.literal import properties
from tests.markets import dice, examples, markets

EXAMPLES = Path(__file__).parents[2] / "examples"


def look_ups_agree(market, rng):
    """By NumPy on small markets, by a kernel on large ones, and by reading each list."""
    contracts = market.contracts
    colleges = np.array([rng.randrange(NOBODY, market.m) for _ in range(market.n)], np.int32)
    rank = np.array([rng.randint(0, market.m) for _ in range(market.n)], np.int32)
    own = [range(contracts.start[s], contracts.start[s + 1]) for s in range(market.n)]
    held = [next((x for x in own[s] if contracts.college[x] == c), NOBODY) for s, c in enumerate(colleges)]
    ends = [own[s].start + sum(contracts.rank[x] < r for x in own[s]) for s, r in enumerate(rank)]
    for threshold in (kernels.COMPILE_FROM, 0):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(kernels, "COMPILE_FROM", threshold)
            patch.setattr(kernels.Kernel, "sized", lambda self, _, sized=kernels.Kernel.sized: sized(self, -1))
            assert Matching(contracts, colleges).contract.tolist() == held
            assert contracts.end_of_better(rank).tolist() == ends


@examples(20)
@given(markets("capacities"), dice())
def test_a_contract_is_found_from_its_college(p, rng):
    look_ups_agree(p.market(), rng)


@examples(20)
@given(markets("capacities", complete=True), dice())
def test_a_matching_keeps_its_places_among_other_contracts(p, rng):
    contracts = p.market().contracts
    fewer = contracts.only(np.array([rng.random() < 0.6 for _ in range(len(contracts))]))
    held = np.array([rng.choice([NOBODY, *range(*fewer.start[s : s + 2])]) for s in range(p.n)], np.int32)
    among = Matching.holding(fewer, held).among(contracts)
    assert contracts.colleges_of(among.contract).tolist() == fewer.colleges_of(held).tolist()
    assert all(x == NOBODY or contracts.student[x] == s for s, x in enumerate(among.contract))


@examples(60)
@given(markets("capacities", students=(3, 5)), dice())
def test_a_single_student_is_the_plain_case_of_a_couple(p, rng):
    """Her entries are her contracts, and one of them blocks exactly where she has envy or a claim."""
    market, matching = replace(p, weights=None).market(), rng.choice(properties.allowed_matchings(p))
    judged = evaluated(market, [NOBODY if c is None else p.colleges.index(c) for c in matching.values()])
    entries = market.applicants.entries
    assert not len(market.applicants.joint) and len(entries) == len(market.contracts) + p.n
    assert entries.matching(entries.taken_by(judged.held)).colleges.tolist() == judged.colleges.tolist()
    blocking = {(p.students[entries.students[x, 0]], p.colleges[entries.college[x, 0]]) for x in judged.blocking.found}
    assert blocking == {(x["student"], x["college"]) for x in properties.instability(p, matching)}


def test_a_market_of_single_students_makes_no_table_of_entries():
    market = quotamatch.load(EXAMPLES / "residency")
    result = quotamatch.match(market)
    quotamatch.audit(market, result, time_limit=0).to_dict()
    quotamatch.explain(market, result).to_dict()
    assert quotamatch.optimize(market).status == "optimal"
    assert "entries" not in vars(market.applicants)
