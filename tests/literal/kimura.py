"""Kimura, Liu, Sun, Yahiro and Yokoo: mechanisms for hereditary constraints."""

from tests.literal.convexity import stage_size
from tests.literal.textbook import gale_shapley, offers_of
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
    """A waiting student counts at her endowment. Endowments that meet the rules go on meeting them."""
    held = dict(p.endowment)
    may = p.vectors.allowed if held and p.vectors.allowed(p.vectors.of(held.items())) else p.vectors.completable
    for s in p.master_list:
        held |= [(s, c) for c in p.choices[s] if may(p.vectors.of((held | {s: c}).items()))][:1]
    return p.matching(held)


def _under_caps(p, students, caps):
    """Deferred acceptance with a cap for each cell."""

    def choose(offers):
        queues = ([x for x in sorted(offers, key=p.place.get) if p.vectors.cell(*x) == i] for i in range(len(caps)))
        return [x for queue, cap in zip(queues, caps, strict=True) for x in queue[:cap]]

    return gale_shapley(offers_of(p, students), choose)


def ada(p):
    """Mechanism 3. Where a rule tells groups apart at a college, each group's seats there act as a college."""
    f, zero = p.vectors.completable, p.vectors.of([])
    cells = range(len(zero))
    caps = [max(k for k in range(p.n + 1) if f(moved(zero, i, k))) for i in cells]
    fixed, left, t = [], p.master_list, 1
    while t < len(left):
        held = _under_caps(p, left[:t], caps)
        counts, total = p.vectors.of(held), p.vectors.of(fixed + held)
        forbidden = [i for i in cells if counts[i] < caps[i] and not f(moved(total, i, 1))]
        if forbidden:
            caps = [0 if i in forbidden else caps[i] - counts[i] for i in cells]
            fixed, left, t = fixed + held, left[t:], 0
        t += 1
    return p.matching(fixed + _under_caps(p, left, caps))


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
