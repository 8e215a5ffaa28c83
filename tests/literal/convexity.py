"""M♮-convexity, and MS-GDA's stage size, straight from Kimura's Definition 3."""

from operator import add

from tests.literal.vectors import moved, up_to


def _exchanges(family, one, other):
    """For each i where `one` is larger, some j (or none) where it is smaller moves both a step closer."""
    smaller = [j for j in range(len(one)) if one[j] < other[j]]
    for i in range(len(one)):
        if one[i] > other[i]:
            less, more = moved(one, i, -1), moved(other, i, 1)
            if less in family and more in family:
                continue
            if not any(moved(less, j, 1) in family and moved(more, j, -1) in family for j in smaller):
                return False
    return True


def stage_size(p, fixed, left):
    """The largest d, up to `left`, for which the vectors of size at most d that fit beside `fixed` are M♮-convex."""
    base = p.vectors.of(fixed)
    family = set()
    for d in range(left + 1):
        new = [v for v in up_to(d, len(base)) if sum(v) == d and p.vectors.completable(tuple(map(add, base, v)))]
        family.update(new)
        # Pairs of smaller vectors have their exchanges already.
        if not all(_exchanges(family, v, w) and _exchanges(family, w, v) for v in new for w in family):
            return d - 1
    return left


def is_m_natural_convex(p):
    return stage_size(p, [], p.n) == p.n
