"""Kimura, Liu, Sun, Yahiro and Yokoo: mechanisms for hereditary constraints."""

from tests.literal.convexity import stage_size
from tests.literal.textbook import deferred_acceptance, gale_shapley, offers_of
from tests.literal.vectors import moved


def fits(p, contracts):
    return p.vectors.completable(p.vectors.of(contracts))


def greedy(p, ordered, fixed=()):
    """Definition 10: take the contracts in this order as long as they fit."""
    chosen = []
    for x in ordered:
        if fits(p, [*fixed, *chosen, x]):
            chosen.append(x)
    return chosen


def _gda(p, students, fixed):
    return gale_shapley(offers_of(p, students), lambda offers: greedy(p, sorted(offers, key=p.place.get), fixed))


def gda(p):
    """Mechanism 1."""
    return p.matching(_gda(p, p.students, []))


def sd(p):
    fixed = []
    for s in p.master_list:
        fixed += [(s, c) for c in p.choices[s] if fits(p, [*fixed, (s, c)])][:1]
    return p.matching(fixed)


def ada(p):
    """Mechanism 3."""
    f, zero = p.vectors.completable, p.vectors.of([])
    caps = {c: max(k for k in range(p.n + 1) if f(moved(zero, i, k))) for i, c in enumerate(p.colleges)}
    fixed, left, t = [], p.master_list, 1
    while t < len(left):
        held = deferred_acceptance(p, left[:t], caps)
        counts = dict(zip(p.colleges, p.vectors.of(held), strict=True))
        total = p.vectors.of(fixed + held)
        forbidden = [c for i, c in enumerate(p.colleges) if counts[c] < caps[c] and not f(moved(total, i, 1))]
        if forbidden:
            caps = {c: 0 if c in forbidden else caps[c] - counts[c] for c in p.colleges}
            fixed, left, t = fixed + held, left[t:], 0
        t += 1
    return p.matching(fixed + deferred_acceptance(p, left, caps))


def stages(p, sizes=None):
    """Mechanism 4, with the given sizes or else the largest: the matching, and the largest size at each stage."""
    fixed, left, largest = [], p.master_list, []
    while left:
        largest.append(stage_size(p, fixed, len(left)))
        d = largest[-1] if sizes is None else sizes[len(largest) - 1]
        fixed, left = fixed + _gda(p, left[:d], fixed), left[d:]
    return p.matching(fixed), largest


def ms_gda(p):
    return stages(p)[0]


def raised_caps(p):
    """Section 2's artificial caps: from the minimums, one more seat for each college in turn while that fits."""
    caps = tuple(p.floors.values())
    for _ in range(p.n):
        for i in range(p.m):
            if p.vectors.completable(moved(caps, i, 1)):
                caps = moved(caps, i, 1)
    return dict(zip(p.colleges, caps, strict=True))
