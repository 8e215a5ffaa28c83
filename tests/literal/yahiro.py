"""Yahiro, Zhang, Barrot and Yokoo: mechanisms for a ratio between the least and the most popular college."""

import math
from dataclasses import replace
from itertools import cycle

from tests.literal.textbook import deferred_acceptance


def _falling_caps(p):
    """Equation 1, above the minimums as in Section 5, and then one seat fewer for each college in turn."""
    spare = p.n - sum(p.floors.values())
    largest = max(q for q in range(spare + 1) if p.ratio * q <= (spare - q) // (p.m - 1))
    caps = {c: largest + p.floors[c] for c in p.colleges}
    for c in cycle(p.colleges):
        yield dict(caps)
        caps[c] -= 1
        assert sum(caps.values()) >= p.n, "Lemma 3.2: the caps never fall below a seat for everyone"


def qrda(p):
    """Mechanism 2."""
    outcomes = (deferred_acceptance(p, p.students, caps) for caps in _falling_caps(p))
    return p.matching(next(each for each in outcomes if p.vectors.allowed(p.vectors.of(each))))


def safe_caps(p):
    """Mechanism 3: the first caps that satisfy Equation 2."""

    def is_safe(caps):
        ascending = sorted(caps.values())
        return p.ratio * ascending[-1] <= p.n - sum(ascending[1:])

    return next(filter(is_safe, _falling_caps(p)))


def as_quotas(p):
    """Section 4: the market with a minimum and a maximum quota in place of the ratio."""
    most = max(q for q in range(p.n + 1) if p.n >= q + (p.m - 1) * math.ceil(p.ratio * q))
    capacity, minimum = dict.fromkeys(p.colleges, most), dict.fromkeys(p.colleges, math.ceil(p.ratio * most))
    return replace(p, capacity=capacity, minimum=minimum, rules=(), ratio=None)
