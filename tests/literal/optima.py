"""The best matchings, found by trying every one."""

from collections import Counter

from tests.literal import metrics
from tests.literal.properties import allowed_matchings, holds

VALUES = {"placed": metrics.placed, "borda": metrics.borda, "envy": metrics.students_with_envy}


def score(p, matching, objective):
    """Higher is better."""
    if objective in VALUES:
        return VALUES[objective](p, matching) * (-1 if objective == "envy" else 1)
    histogram = Counter(p.rank[s][c] for s, c in matching.items() if c)
    by_rank = [histogram[rank] for rank in range(1, p.m + 1)]
    if objective == "rank-maximal":
        return by_rank
    assert objective == "generous"
    return [-count for count in reversed([*by_rank, p.n - sum(by_rank)])]


def scores(p, matching, objectives):
    return [score(p, matching, objective) for objective in objectives]


def meets(p, matching, requirement):
    return None not in matching.values() if requirement == "everyone-placed" else holds(p, matching, requirement)


def candidates(p, require=()):
    return [each for each in allowed_matchings(p) if all(meets(p, each, name) for name in require)]


def best(p, objectives, require=()):
    """One best matching, or None if there is no matching at all."""
    return max(candidates(p, require), key=lambda each: scores(p, each, objectives), default=None)
