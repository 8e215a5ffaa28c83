"""Hamada, Hsu, Kurata, Suzuki, Ueda and Yokoo: minimum quotas and initial endowments."""

from collections import Counter

from tests.literal.problem import holders
from tests.literal.textbook import deferred_acceptance, gale_shapley, offers_of, on_cycles


def _trade(p, supplementary):
    """Mechanisms 1 and 2. A vertex is named by its school; one without a representative holds a dummy."""
    left, final = list(p.master_list), {}
    while left:
        own = {c: [s for s in left if p.endowment[s] == c] for c in p.colleges}
        size = {c: len(own[c]) + len(holders(final, c)) for c in p.colleges}
        representative = {c: own[c][0] for c in p.colleges if own[c]}
        decrementable = [c for c in representative if size[c] > p.floors[c]]
        points = {}
        if supplementary and decrementable:
            first = min(decrementable, key=lambda c: left.index(representative[c]))
            points = {c: first for c in p.colleges if not own[c] and size[c] < p.seats[c]}
        schools = {*representative, *points}
        points |= {c: next(each for each in p.choices[s] if each in schools) for c, s in representative.items()}
        for c in on_cycles(points):
            if c in representative:
                final[representative[c]] = points[c]
                left.remove(representative[c])
    return p.matching(final)


def ttcr(p):
    return _trade(p, supplementary=False)


def ttcr_ss(p):
    return _trade(p, supplementary=True)


def plda_mq(p):
    """Mechanism 4 with the hard constraint of Definition 10."""

    def choose(offers):
        chosen = []
        for x in sorted(offers, key=p.place.get):
            size = Counter(c for _, c in [*chosen, x])
            if size[x[1]] <= p.seats[x[1]] and sum(max(size[c], p.floors[c]) for c in p.colleges) <= p.n:
                chosen.append(x)
        return chosen

    return p.matching(gale_shapley(offers_of(p, p.students), choose))


def msda(p):
    """Fragiadakis et al.'s multi-stage DA, the baseline of Section 1.1."""
    fixed, left = [], p.master_list
    while True:
        size = Counter(c for _, c in fixed)
        unmet = {c: max(p.floors[c] - size[c], 0) for c in p.colleges}
        free = len(left) - sum(unmet.values())
        if free == 0:
            return p.matching(fixed + deferred_acceptance(p, left, unmet))
        fixed += deferred_acceptance(p, left[:free], {c: p.seats[c] - size[c] for c in p.colleges})
        left = left[free:]
