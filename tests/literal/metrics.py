"""The numbers that describe a matching."""

import math
from collections import Counter
from fractions import Fraction

from tests.literal.alcalde import groups
from tests.literal.problem import contracts_of
from tests.literal.properties import claims, envy


def placed(p, matching):
    return len(contracts_of(matching))


def rank_histogram(p, matching):
    return Counter(p.rank[s][c] for s, c in contracts_of(matching) if p.lists(s, c))


def borda(p, matching):
    return sum(p.m - (p.rank[s][c] - 1) for s, c in contracts_of(matching))


def _envied(p, matching):
    return Counter(each["student"] for each in envy(p, matching))


def students_with_envy(p, matching):
    return len(_envied(p, matching))


def pairs_with_envy(p, matching):
    return _envied(p, matching).total()


def most_envied_by_one(p, matching):
    return max(_envied(p, matching).values(), default=0)


def students_with_claims(p, matching):
    return len({each["student"] for each in claims(p, matching)})


def segregation(p, matching):
    """Alcalde, Definitions 24 and 25."""
    disadvantaged, favoured = ([matching[s] for s in group] for group in groups(p))
    seats = sum(p.seats.values())
    low, high = Fraction(len(disadvantaged), seats), Fraction(seats - len(favoured), seats)
    excess = sum(
        max(favoured.count(c) - math.floor((1 - low) * q), disadvantaged.count(c) - math.ceil(high * q), 0)
        for c, q in p.seats.items()
    )
    return excess / seats


COUNTS = {
    metric.__name__: metric
    for metric in (placed, borda, students_with_envy, pairs_with_envy, most_envied_by_one, students_with_claims)
}
