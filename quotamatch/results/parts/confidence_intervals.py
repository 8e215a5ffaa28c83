"""Confidence intervals for a mean and for a chance."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist, fmean, stdev

import numpy as np

from quotamatch.market.arrays import Floats, Ints

CONFIDENCE = 0.95


def mean_interval(sample: Sequence[float]) -> tuple[float, float | None, float | None]:
    """The mean and its Student's t interval. The sums are exact, so the order of the sample does not matter."""
    mean = fmean(sample)
    if len(sample) < 2:
        return mean, None, None
    margin = _t_quantile(len(sample) - 1) * stdev(sample) / math.sqrt(len(sample))
    return mean, mean - margin, mean + margin


def wilson(successes: Ints, trials: int) -> tuple[Floats, Floats]:
    """Wilson's score interval for a proportion, which unlike the normal approximation is valid near 0 and 1."""
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    centre = (successes + z * z / 2) / (trials + z * z)
    margin = z * np.sqrt(successes * (1 - successes / trials) + z * z / 4) / (trials + z * z)
    return np.maximum(centre - margin, 0), np.where(successes == trials, 1.0, centre + margin)


@cache
def _t_quantile(freedom: int) -> float:
    """The two-sided quantile of Student's t. With t = sqrt(freedom) * tan(a), the density of a is a power of cos(a)."""
    angle = np.linspace(0, min(math.pi / 2, 10 / math.sqrt(freedom)), 20_001)
    mass = np.cumsum(np.cos((angle[1:] + angle[:-1]) / 2) ** (freedom - 1))
    return round(math.sqrt(freedom) * math.tan(np.interp(CONFIDENCE * mass[-1], mass, angle[1:])), 5)
