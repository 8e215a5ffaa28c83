"""What the experiments measure in common."""

import numpy as np

from quotamatch import Market
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.market.arrays import Ints
from quotamatch.mechanisms import registry


def outcome(market: Market, mechanism: str, stage_size: str = "exact") -> registry.Outcome:
    """In the papers' markets every mechanism meets the rules, so a matching that does not is a fault."""
    found = registry.run(market, mechanism, stage_size)
    policy = policy_of(market)
    if not policy.allows(policy.cells.counts(found.colleges)):
        raise AssertionError(f"{mechanism} broke the rules of {market}")
    return found


def share_preferring(market: Market, one: Ints, other: Ints) -> float:
    """The share of students who are better off in `one`. All are placed, and a better contract has a lower index."""
    return float(np.mean(market.contracts.find(one) < market.contracts.find(other)))
