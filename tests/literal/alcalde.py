"""Alcalde and Subiza: a share of every school's seats for the disadvantaged students."""

import math
from collections import Counter

from tests.literal.problem import RESERVED
from tests.literal.textbook import deferred_acceptance, on_cycles


def groups(p):
    """The disadvantaged students and the favoured ones."""
    return [s for s in p.students if p.group[s] == RESERVED], [s for s in p.students if p.group[s] != RESERVED]


def reserved_seats(p):
    return {c: math.ceil(p.reserve * p.seats[c]) for c in p.colleges}


def reserves_enough(p):
    """Whether α is in Ω."""
    return len(groups(p)[0]) <= sum(reserved_seats(p).values())


def _seats_left(p, contracts):
    size = Counter(c for _, c in contracts)
    return {c: p.seats[c] - size[c] for c in p.colleges}


def _step(p, caps):
    disadvantaged, favoured = groups(p)
    first = deferred_acceptance(p, disadvantaged, caps)
    return first, deferred_acceptance(p, favoured, _seats_left(p, first))


def alpha_fair(p):
    """Definition 7."""
    first, second = _step(p, reserved_seats(p))
    return p.matching(first + second)


def alpha_fair_ms(p):
    """Definition 9."""
    before, now = None, _step(p, reserved_seats(p))
    while now != before:
        before, now = now, _step(p, _seats_left(p, now[1]))
    return p.matching(now[0] + now[1])


def _exchange(p, across_groups):
    """Definition 14, from the multi-stage matching."""
    held = alpha_fair_ms(p)
    final, left = dict(held), [s for s in p.master_list if held[s] is not None]

    def partner(s):
        others = [t for t in left if held[t] in p.choices[s] and (across_groups or p.group[t] == p.group[s])]
        return min(others, key=lambda t: (p.choices[s].index(held[t]), p.group[t] != p.group[s], t != s))

    while left:
        points = {s: partner(s) for s in left}
        for s in on_cycles(points):
            final[s] = held[points[s]]
            left.remove(s)
    return final


def alpha_fair_p1(p):
    return _exchange(p, across_groups=False)


def alpha_fair_p2(p):
    return _exchange(p, across_groups=True)
