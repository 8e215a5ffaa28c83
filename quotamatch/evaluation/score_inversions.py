"""Students refused under a shared cap that took a lower score at another college. A fair matching can have them."""

from collections import defaultdict
from functools import cache

import numpy as np

from quotamatch.constraints.formula import Linear
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Ints


def outscoring(matching: EvaluatedMatching) -> Ints:
    """Those who prefer a college with room, where the caps that stand in their way all count one with a lower score."""
    market, preferred, cells = matching.market, matching.preferred, matching.policy.cells
    caps, in_the_way = _full_caps(matching)
    held = np.flatnonzero(matching.enviable)
    lowest = np.full(len(cells), np.inf)
    np.fmin.at(lowest, matching.cell[held], market.scores(matching.colleges[held], matching.priority[held]))

    @cache
    def under_all(full: tuple[int, ...]) -> frozenset[int]:
        return frozenset.intersection(*(caps[each] for each in full))

    @cache
    def to_beat(full: tuple[int, ...]) -> float:
        under = list(under_all(full))
        return float(lowest[under].min()) if len(set(cells.college[under].tolist())) > 1 else np.inf

    bar = np.full(len(cells), np.inf)
    for cell, full in in_the_way.items():
        bar[cell] = to_beat(tuple(full))
    bar[matching.counts >= matching.policy.presolved.cap] = np.inf
    above = np.flatnonzero(market.scores(preferred.college, matching.preferred_priority) > bar[preferred.cell])
    moves = zip(preferred.cell[above].tolist(), matching.cell[preferred.student[above]].tolist(), strict=True)
    is_outside = [own == NOBODY or own not in under_all(tuple(in_the_way[cell])) for cell, own in moves]
    return np.unique(preferred.student[above[np.array(is_outside, bool)]])


def _full_caps(matching: EvaluatedMatching) -> tuple[list[frozenset[int]], dict[int, list[int]]]:
    """The cells of each cap; and for a cell, the caps that have no room for one more student in it."""
    counts, caps, in_the_way = matching.counts.tolist(), list[frozenset[int]](), defaultdict(list)
    for formula in matching.policy.presolved.formulas:
        if isinstance(formula, Linear) and formula.is_monotone():
            spare = formula.bound - formula.used(counts)
            for cell in (cell for cell, weight in formula.terms() if weight > spare):
                in_the_way[cell].append(len(caps))
            caps.append(frozenset(formula.cells))
    return caps, in_the_way
