"""A student's list under a logit model, drawn as a race.

Adding Gumbel noise to each utility u and taking the best k is the same as letting each college arrive after an
exponential time of rate exp(u), and taking the first k. Only the few that arrive early then need any arithmetic.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from quotamatch.market.arrays import Floats, Ints, offsets

Whole = int | np.integer[Any]
# How many arrivals are looked at first, for each place in the list. Losses delay most of them. More come if need be.
_SPARE, _SPARE_WITH_LOSSES = 3, 50


@dataclass(frozen=True)
class Taste:
    """One student: how many colleges she lists, her favourite group, and the utility that she loses at given ones."""

    length: Whole
    group: Whole = 0
    loss: Callable[[Ints], Floats] | None = None

    @property
    def first_look(self) -> int:
        return int(self.length) * (_SPARE if self.loss is None else _SPARE_WITH_LOSSES)


class Logit:
    """A college's utility is its `appeal`, plus the `bonus` if it is in the student's favourite `group`, less her loss.

    `groups` is how many there are. Some may have no college.
    """

    def __init__(self, appeal: Floats, group: Ints | None = None, groups: int = 1, bonus: float = 0.0) -> None:
        rate = np.exp(appeal)
        self._mean_time, self._speed_up = 1 / rate, np.exp(bonus)
        # With no groups, the favourite one is empty.
        group = np.zeros(0, int) if group is None else group
        self._by_group, self._start = np.argsort(group, kind="stable"), offsets(np.bincount(group, minlength=groups))
        # Two lines of segments, end to end: each college's rate, and then group by group what the bonus adds to it.
        self._college = np.append(np.arange(len(rate)), self._by_group)
        self._ends = np.cumsum([0, *rate, *rate[self._by_group] * (self._speed_up - 1)])

    def __len__(self) -> int:
        return len(self._mean_time)

    def by_every_pair(self, rng: Generator, taste: Taste) -> Ints:
        """Her list from a random number for each college: the list that `rng.gumbel` would give from those numbers."""
        uniform = rng.random(len(self))
        # A college arrives after -log(1 - uniform) times its mean time, which is no sooner than this.
        soonest = uniform * self._mean_time
        soonest[self._by_group[self._start[taste.group] : self._start[taste.group + 1]]] /= self._speed_up
        common, _, extra = self._rates(taste)
        horizon = taste.first_look / (common + extra)
        while True:
            early = (soonest <= horizon).nonzero()[0]
            drawn = uniform[early]
            times = soonest[early] * (np.log1p(-drawn) / -drawn)
            if taste.loss is not None:
                times *= np.exp(taste.loss(early))
            first = times.argsort()[: taste.length]
            last = times[first[-1]] if len(first) == taste.length else np.inf
            if last <= horizon:
                return early[first]
            horizon = min(last, 16 * horizon)

    def by_arrivals(self, rng: Generator, taste: Taste) -> Ints:
        """A list with the same chances, from random numbers for the arrivals alone. Her losses turn some away."""
        common, begins, extra = self._rates(taste)
        listed: dict[int, None] = {}
        size = taste.first_look
        while len(listed) < taste.length:
            points = rng.random(size) * (common + extra)
            points[points >= common] += begins - common
            arrivals = self._college[self._ends[1:-1].searchsorted(points, "right")]
            if taste.loss is not None:
                arrivals = arrivals[rng.exponential(size=size) >= taste.loss(arrivals)]
            listed |= dict.fromkeys(arrivals.tolist())
            size *= 4
        return np.array(list(listed)[: taste.length])

    def _rates(self, taste: Taste) -> tuple[float, float, float]:
        """The sum of all rates, where her group's segments begin, and what her bonus adds to the sum."""
        m = len(self)
        begins, ends = self._ends[m + self._start[taste.group]], self._ends[m + self._start[taste.group + 1]]
        return self._ends[m], begins, ends - begins
