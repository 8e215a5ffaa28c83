"""The race gives the lists of a logit model: exactly those of Gumbel noise, or lists with the same chances."""

from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from quotamatch import generate
from quotamatch.simulation.models import MODELS, PolicyModel
from quotamatch.simulation.policies.logit import Logit, Taste


@pytest.mark.parametrize("m", [8, 60, 3000])
@pytest.mark.parametrize("losses", ["none", "distance", "barred"])
def test_every_pair_gives_the_list_of_gumbel_noise(m, losses):
    rng, ours, literal = (np.random.default_rng(seed) for seed in (1, 2, 2))
    appeal, group = rng.normal(0, 2, m), rng.integers(0, 9, m)
    logit = Logit(appeal, group, 10, 5)
    for student in range(100):
        loss = {"none": np.zeros(m), "distance": 20 * rng.random(m), "barred": np.arange(m) % 2 * 700.0}[losses]
        taste = Taste(1 + student % 4, student % 10, None if losses == "none" else loss.take)
        utility = appeal + 5 * (group == taste.group) - loss + literal.gumbel(size=m)
        assert logit.by_every_pair(ours, taste).tolist() == np.argsort(-utility)[: taste.length].tolist()


@pytest.mark.parametrize("loss", [None, np.array([0, 1, np.inf, 0.5])])
def test_arrivals_give_each_list_its_chance(loss):
    rng, appeal, group, draws = np.random.default_rng(0), np.array([0, 1, -0.5, 0.3]), np.array([2, 0, 2, 1]), 4000
    logit, taste = Logit(appeal, group, 3, 1.5), Taste(2, 2, None if loss is None else loss.take)
    seen = Counter(tuple(logit.by_arrivals(rng, taste)) for _ in range(draws))
    rate = np.exp(appeal + 1.5 * (group == 2) - (0 if loss is None else loss))
    for first, second in permutations(range(4), 2):
        chance = rate[first] / rate.sum() * rate[second] / (rate.sum() - rate[first])
        assert abs(seen[first, second] - draws * chance) <= 4 * np.sqrt(draws * chance)


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if isinstance(model, PolicyModel)])
def test_past_the_most_pairs_no_pair_is_drawn(name, monkeypatch):
    def with_most_pairs(most):
        limits = replace(MODELS[name].size_limits, most_pairs=most)
        monkeypatch.setitem(MODELS, name, replace(MODELS[name], size_limits=limits))
        return generate(name, students=200, colleges=16)

    usual = generate(name, students=200, colleges=16)
    assert with_most_pairs(3200).digest == usual.digest
    monkeypatch.delattr(Logit, "by_every_pair")
    sparse = with_most_pairs(3199)
    assert sparse.digest != usual.digest and sparse.capacity.tolist() == usual.capacity.tolist()
    assert len(sparse.contracts) == pytest.approx(len(usual.contracts), rel=0.1)
