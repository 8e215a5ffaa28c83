"""The tuned paths on markets too large for the literal versions: wide tournaments and deep heaps."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import quotamatch
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.oracle import Oracle
from quotamatch.engines import gda_nested_caps
from quotamatch.engines.gda_laminar import ByWeight, LaminarGDA
from quotamatch.engines.gda_oracle import OracleGDA
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.hereditary import ada
from quotamatch.mechanisms.quotas.round_robin_da import ByTurn
from quotamatch.problem import Problem
from quotamatch.solver.oracles.closure import can_be_met
from tests import random_rules
from tests.markets import dice, examples


def wide_market(rng, nested, n=60, m=24):
    cuts = sorted(rng.sample(range(1, m), 2))
    blocks = [list(range(a, b)) for a, b in zip([0, *cuts], [*cuts, m], strict=True)]
    colleges = {f"c{c}": {"capacity": rng.randint(1, 7), "minimum": rng.choice([0, 0, 1])} for c in range(m)}
    students = [f"s{s}" for s in range(n)]
    preferences = {s: sorted(colleges, key=lambda c: rng.random() + int(c[1:]) / 20)[:12] for s in students}
    priorities = {c: rng.sample(students, n) for c in colleges}
    while True:
        text, _ = random_rules.with_closed_form(rng, n, blocks)
        request = Request(Problem(quotamatch.Market.from_dicts(preferences, priorities, colleges, rules=text)))
        if can_be_met(request.policy) and (not request.oracle.formulas or not nested):
            return request


@examples(25)
@given(dice())
def test_the_laminar_engine_evicts_whom_asking_the_oracle_does(rng):
    request = wide_market(rng, nested=rng.random() < 0.5)
    turns = np.array([rng.randint(0, 2) for _ in request.caps])
    seats = rng.choice([ByWeight(), ByTurn(turns)])
    fast = LaminarGDA(request.offers(), request.oracle, seats)
    slow = OracleGDA(request.offers(), request.oracle, len(request.caps), seats)
    for stage in np.array_split(request.market.master_list, rng.randint(1, 3)):
        fast.admit(stage)
        slow.admit(stage)
    assert fast.placed.tolist() == slow.placed.tolist()
    assert fast.counts.tolist() == slow.counts.tolist()


def nested_caps(rng, n=80, m=20):
    """Regions within halves within a national cap, on lists that may be empty and with weights that may tie."""
    colleges = {f"c{c}": {"capacity": rng.randint(0, 8), "region": rng.randrange(4)} for c in range(m)}
    for each in colleges.values():
        each["half"] = each["region"] // 2
    students = [f"s{s}" for s in range(n)]
    preferences = {s: rng.sample(list(colleges), rng.randint(0, 6)) for s in students}
    priorities = {c: rng.sample(students, n - 5) for c in colleges}
    rules = [
        f"for r in colleges by {x}: count(r) <= {rng.randint(0, most)}" for x, most in (("region", 20), ("half", 35))
    ]
    rules += [f"count(colleges) <= {rng.randint(20, 60)}"]
    text = "\n".join(rng.sample(rules, rng.randint(0, 3)))
    return Request(Problem(quotamatch.Market.from_dicts(preferences, priorities, colleges, rules=text)))


@examples(60)
@given(rng=dice())
def test_rounds_under_nested_caps_give_what_asking_the_oracle_does(rng):
    request, coarse = nested_caps(rng), rng.choice([1, 1, 10])
    first, second = (x._replace(order=x.order // coarse - 3) for x in (request.offers(), request.offers()))
    fast = LaminarGDA(first, request.oracle, ByWeight())
    slow = OracleGDA(second, request.oracle, len(request.caps), ByWeight())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gda_nested_caps, "_BINS", rng.choice([1, 3, 10]))
        for stage in np.array_split(request.market.master_list, rng.randint(1, 3)):
            fast.admit(stage)
            slow.admit(stage)
    assert fast.placed.tolist() == slow.placed.tolist()
    assert fast.counts.tolist() == slow.counts.tolist()


class Bare(Oracle):
    def __init__(self, oracle):
        self.allows = oracle.allows


@examples(15)
@given(dice())
def test_ada_sees_every_forbidden_college_without_asking_about_all(rng):
    request = wide_market(rng, nested=False)
    asking = replace(request)
    vars(asking)["oracle"] = Bare(request.oracle)
    assert isinstance(request.oracle, LaminarOracle)
    assert ada.run(request).matching.colleges.tolist() == ada.run(asking).matching.colleges.tolist()
