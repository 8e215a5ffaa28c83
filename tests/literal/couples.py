"""Couples, by the definitions. `p.couples` maps two partners to their joint list: ties of pairs of colleges or None.

An applicant is a tuple of one student or of two partners, and an entry a tuple with a college or None for each.
"""

import math
from itertools import product

from tests.literal.properties import is_allowed


def lists(p):
    partners = {s for couple in p.couples for s in couple}
    singles = {(s,): [[(c,) for c in tie] for tie in p.preferences[s]] for s in p.students if s not in partners}
    return singles | p.couples


def better(ties, entry):
    """The entries that are strictly preferred. What is not listed comes after all of them."""
    found = []
    for tie in ties:
        if entry in tie:
            break
        found += tie
    return found


def is_acceptable(p, applicant, entry):
    return all(c is None or s in p.priority[c] for s, c in zip(applicant, entry, strict=True))


def options(p, applicant, ties):
    return [*(entry for tie in ties for entry in tie if is_acceptable(p, applicant, entry)), (None,) * len(applicant)]


def held(matching, applicant):
    return tuple(matching[s] for s in applicant)


def is_rational(p, matching):
    return all(held(matching, each) in options(p, each, ties) for each, ties in lists(p).items())


def allowed_matchings(p):
    order = [s for applicant in lists(p) for s in applicant]
    every = product(*(options(p, each, ties) for each, ties in lists(p).items()))
    matchings = (dict(zip(order, sum(entries, ()), strict=True)) for entries in every)
    return [matching for matching in matchings if is_allowed(p, matching)]


def is_within_capacity(p, matching, s):
    """However the college breaks its ties."""
    c = matching[s]
    return sum(matching[x] == c and not p.outranks(c, s, x) for x in p.students) <= p.seats[c]


def would_fit(p, matching, applicant, entry):
    moved = matching | dict(zip(applicant, entry, strict=True))
    return is_acceptable(p, applicant, entry) and all(
        is_within_capacity(p, moved, s) for s in applicant if moved[s] is not None
    )


def blocking(p, matching):
    return [
        (applicant, entry)
        for applicant, ties in lists(p).items()
        for entry in better(ties, held(matching, applicant))
        if would_fit(p, matching, applicant, entry)
    ]


def fewest_blocking(p):
    return min((len(blocking(p, matching)) for matching in allowed_matchings(p)), default=math.inf)


def ranks(p, matching):
    """From 1, for each student who is placed as her list, or her couple's, says."""
    return {
        s: len(better(ties, held(matching, applicant))) + 1
        for applicant, ties in lists(p).items()
        for s in applicant
        if matching[s] is not None and any(held(matching, applicant) in tie for tie in ties)
    }


def most_points(p):
    return max([p.m, *(len(better(ties, ties[-1][0])) + 1 for ties in p.couples.values() if ties)])


def borda(p, matching):
    return sum(most_points(p) + 1 - rank for rank in ranks(p, matching).values())


def score(p, matching, objective):
    """Higher is better."""
    got = list(ranks(p, matching).values())
    by_rank = [got.count(rank) for rank in range(1, most_points(p) + 1)]
    return {
        "placed": len(got),
        "borda": borda(p, matching),
        "rank-maximal": by_rank,
        "generous": [-count for count in reversed([*by_rank, p.n - len(got)])],
    }[objective]
