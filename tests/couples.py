"""Tiny markets with couples, each readable by quotamatch and by the literal versions."""

from dataclasses import dataclass, field, replace
from itertools import chain, product
from random import Random

from hypothesis import note
from hypothesis import strategies as st

import quotamatch
from tests.markets import Sample, sample


@dataclass(frozen=True, eq=False, repr=False)
class Coupled(Sample):
    couples: dict = field(default_factory=dict)

    def arguments(self):
        return super().arguments() | {"couples": self.couples}


def coupled(seed, families=("capacities",), students=(3, 6), colleges=(2, 3), **shape):
    """One of the usual markets, in which some students have paired up. Seats are few, so that couples collide."""
    rng = Random(seed)
    p = sample(rng.random(), families, students, colleges, **shape)
    order, has_ties = rng.sample(p.students, p.n), rng.random() < 0.3
    pairs = [pair for pair in product([*p.colleges, None], repeat=2) if any(pair)]
    couples = {}
    for index in range(rng.randint(1, p.n // 2)):
        ties = couples[order[2 * index], order[2 * index + 1]] = []
        for pair in rng.sample(pairs, rng.randint(1, 6)):
            if ties and has_ties and rng.random() < 0.35:
                ties[-1].append(pair)
            else:
                ties.append([pair])
    changes = {"preferences": p.preferences | {s: [] for couple in couples for s in couple}, "weights": None}
    if p.family == "capacities" and rng.random() < 0.7:
        changes["capacity"] = {c: rng.choice([1, 1, 2]) for c in p.colleges}
    return Coupled(**vars(replace(p, **changes)), couples=couples)


@st.composite
def coupled_markets(draw, *families, **shape):
    p = coupled(draw(st.integers(0, 2**32)), families or ("capacities",), **shape)
    note(repr(p))
    return p


def any_matching(rng, p):
    """Mostly by the lists, but it may break capacities and hold what nobody lists."""
    matching = {s: rng.choice([None, *p.colleges]) for s in p.students}
    for couple, ties in p.couples.items():
        if rng.random() < 0.85:
            matching |= dict(zip(couple, rng.choice([*chain(*ties), (None, None)]), strict=True))
    return matching


def without_a_stable_matching(**changes):
    """After Roth: the couple wants both seats, and the single student can take either from it or lose either to it."""
    given = {
        "preferences": {"sam": ["north", "south"]},
        "priorities": {"north": ["ann", "sam"], "south": ["sam", "bob"]},
        "colleges": {"north": 1, "south": 1},
        "couples": {("ann", "bob"): [("north", "south")]},
    }
    return quotamatch.Market.from_dicts(**given | changes)


def residency(seed, n=80, m=10):
    """Too large for brute force. Half are in couples, whose partners apply to the same few colleges."""
    rng, students, colleges = Random(seed), [f"s{i}" for i in range(n)], [f"c{i}" for i in range(m)]
    couples = {
        (students[i], students[i + 1]): [
            [pair] for pair in rng.sample([*product(rng.sample(colleges, 3), repeat=2)], 6)
        ]
        for i in range(0, n // 2, 2)
    }
    lists = {s: [[c] for c in rng.sample(colleges, 4)] * (i >= n // 2) for i, s in enumerate(students)}
    priorities = {c: [[s] for s in rng.sample(students, n)] for c in colleges}
    return Coupled(students, colleges, lists, priorities, capacity=dict.fromkeys(colleges, n // m - 1), couples=couples)
