"""The market of Yahiro et al.: one ratio over all colleges, counted above a base for each, with everyone placed."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.policy import Policy
from quotamatch.errors import MechanismError, counted, some
from quotamatch.market.arrays import Ints
from quotamatch.mechanisms.base import Brief
from quotamatch.mechanisms.preconditions import beyond_quotas, named


@dataclass(frozen=True, eq=False)
class RatioConstraint:
    """Counted above each college's `base`, the least count is at least `share` times the greatest. There are `students`
    above the bases, of whom one college can take at `most` so many (the paper's q_max).
    """

    share: Fraction
    base: Ints
    students: int
    most: int

    @property
    def m(self) -> int:
        return len(self.base)


def is_ratio(policy: Policy) -> bool:
    return _balance(policy) is not None


def _balance(policy: Policy) -> Balance | None:
    others = [formula for _, formula in policy.beyond_everyone_placed]
    if policy.cells.is_split or len(others) != 1 or not isinstance(balance := others[0], Balance) or balance.spread:
        return None
    if sorted(term.cells for term in balance.terms) != [(c,) for c in range(len(policy.cells))]:
        return None
    weight = balance.terms[0].weights[0]
    fits = all(term.weights == (weight,) and term.bound >= 0 and term.bound % weight == 0 for term in balance.terms)
    return balance if weight > 0 and fits else None


def ratio_of(brief: Brief) -> RatioConstraint:
    """The market's ratio. Refuses unless it can be met with everyone placed, and every other quota follows from it."""
    market, policy, balance = brief.setting, brief.policy, _balance(brief.policy)
    if balance is None:
        others = f", not {some(labels)}" if (labels := beyond_quotas(policy)) else ""
        raise MechanismError(f"it needs one rule `ratio(count(c) for c in colleges) >= ...` and no other{others}.")
    base = np.array([term.bound // term.weights[0] for term in sorted(balance.terms, key=lambda x: x.cells)], np.int64)
    share, m, students = balance.ratio, market.m, market.n - int(base.sum())
    if students < 0:
        raise MechanismError(f"the colleges' minimums need {base.sum():,} students, and there are {market.n:,}.")
    fewest, most = students // m, -(-students // m)
    if fewest < share * most:
        raise MechanismError(
            f"a ratio of {share} cannot be reached: the evenest split of {counted(students, 'student')} over "
            f"{counted(m, 'college')} is {fewest:,} to {most:,}. At most {Fraction(fewest, most)} would work."
        )
    if m > 1:
        most = bisect_left(range(1, students + 1), True, key=lambda q: share * q > (students - q) // (m - 1))
    room = np.minimum(policy.presolved.cap - base, most)
    if room.min() < room.max() or room.sum() < students:
        tight = named(market.colleges, np.flatnonzero(room < most))
        raise MechanismError(
            f"the capacities must be equal and hold everyone, or else leave room for the {most:,} that the ratio lets "
            f"one college take, and they do not at {tight}."
        )
    most = int(room[0])

    def can_be_least(k: int) -> bool:
        return k + (m - 1) * (min(most, k // share) if share else most) >= students

    least = bisect_left(range(students), True, key=can_be_least)
    if len(above := np.flatnonzero(policy.presolved.floor > base + least)):
        raise MechanismError(
            f"the ratio does not ensure the minimums of {named(market.colleges, above)}. "
            "It can be counted above them: ratio(count(c) - c.minimum for c in colleges)."
        )
    return RatioConstraint(share, base, students, most)


def as_quotas(ratio: RatioConstraint) -> tuple[int, int]:
    """The widest minimum and maximum, the same for all colleges, that keep the ratio and can both be reached."""

    def too_high(high: int) -> bool:
        return high + (ratio.m - 1) * math.ceil(ratio.share * high) > ratio.students

    high = bisect_left(range(1, ratio.most + 1), True, key=too_high)
    return math.ceil(ratio.share * high), high


def safe_caps(ratio: RatioConstraint) -> Ints:
    """Mechanism 3: lower the caps in turn until even the worst way to fill them keeps the ratio."""

    def caps_after(steps: int) -> Ints:
        return ratio.most - steps // ratio.m - (np.arange(ratio.m) < steps % ratio.m)

    def is_safe(steps: int) -> bool:
        caps = caps_after(steps)
        return max(0, ratio.students - int(caps.sum() - caps.min())) >= ratio.share * int(caps.max())

    return ratio.base + caps_after(bisect_left(range(ratio.m * ratio.most - ratio.students), True, key=is_safe))
