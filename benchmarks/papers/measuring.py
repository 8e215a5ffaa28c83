"""What the experiments measure in common."""

import numpy as np

from quotamatch import Market
from quotamatch.audits.metrics import Metrics, measure
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Ints
from quotamatch.market.matching import Matching
from quotamatch.mechanisms import running
from quotamatch.problem import Problem


def outcome(market: Market, mechanism: str, stage_size: str = "exact") -> running.Outcome:
    """In the papers' markets every mechanism meets the rules, so a matching that does not is a fault."""
    found = running.run(problem := Problem(market), mechanism, stage_size)
    if not problem.counted.allows(problem.counts(found.matching)):
        raise AssertionError(f"{mechanism} broke the rules of {market}")
    return found


def share_preferring(market: Market, one: Ints, other: Ints) -> float:
    """The share of students who are better off in `one`. All are placed, and a better contract has a lower index."""
    return float(np.mean(Matching(market.contracts, one).contract < Matching(market.contracts, other).contract))


def metrics(market: Market, colleges: Ints) -> Metrics:
    return measure(EvaluatedMatching(problem := Problem(market), problem.at(colleges)))
