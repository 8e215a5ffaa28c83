"""A choice function that the package does not know runs in its engine, interpreted and compiled."""

from random import Random
from typing import NamedTuple

import numba
import numpy as np
import pytest

import quotamatch
from quotamatch import kernels
from quotamatch.engines.deferred_acceptance import admit, deferred_acceptance, offers_of
from quotamatch.engines.heaps import STUDENT_BITS
from quotamatch.kernels import helper
from quotamatch.market.arrays import NOBODY, Ints

SEATS = 3
EMPTY = 1 << 62


class OneSeatGuaranteed(NamedTuple):
    """A college keeps its best member, and fills its other seats by priority."""

    held: Ints
    is_member: Ints

    @helper
    def offer(self, cell, entry):
        first = cell * (SEATS + 1)
        self.held[first + SEATS] = entry
        best_member, worst = EMPTY, NOBODY
        for e in range(first, first + SEATS + 1):
            if self.held[e] != EMPTY and self.is_member[self.held[e] & STUDENT_BITS]:
                best_member = min(best_member, self.held[e])
        for e in range(first, first + SEATS + 1):
            is_safe = self.held[e] == best_member != EMPTY
            if not is_safe and (worst == NOBODY or self.held[e] > self.held[worst]):
                worst = e
        rejected, self.held[worst] = self.held[worst], entry
        return NOBODY if rejected == EMPTY else rejected & STUDENT_BITS

    @helper
    def settle(self, placed):
        for e in range(len(self.held)):
            if e % (SEATS + 1) < SEATS and self.held[e] != EMPTY:
                placed[self.held[e] & STUDENT_BITS] = e // (SEATS + 1)


def in_rounds(preferences, priorities, is_member):
    lists = [list(each) for each in preferences]
    while True:
        rejected = []
        for college, ranking in enumerate(priorities):
            applicants = [s for s in ranking if lists[s][:1] == [college]]
            guaranteed = [s for s in applicants if is_member[s]][:1]
            rejected += [*guaranteed, *(s for s in applicants if s not in guaranteed)][SEATS:]
        if not rejected:
            return [each[0] if each else NOBODY for each in lists]
        for s in rejected:
            del lists[s][0]


@pytest.mark.parametrize("compile_from", [10**9, 0], ids=["interpreted", "compiled"])
def test_a_new_choice_function_equals_its_literal_version(compile_from, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernels, "COMPILE_FROM", compile_from)
    monkeypatch.setattr(admit, "_compiled", {})
    rng, n, m, changed = Random(0), 20, 5, 0
    for _ in range(30):
        preferences = [rng.sample(range(m), 3) for _ in range(n)]
        priorities = [rng.sample(range(n), n) for _ in range(m)]
        is_member = np.array([rng.random() < 0.3 for _ in range(n)], np.int8)
        contracts = quotamatch.Market.from_arrays(preferences, priorities).contracts
        choice = OneSeatGuaranteed(np.full(m * (SEATS + 1), EMPTY), is_member)
        placed = deferred_acceptance(offers_of(contracts, contracts.college), choice).tolist()
        assert placed == in_rounds(preferences, priorities, is_member)
        changed += placed != in_rounds(preferences, priorities, 0 * is_member)
    assert changed
    assert bool(admit._compiled) == (compile_from == 0)
