"""Counterexamples to what the generalized mechanisms assume of a user's own functions, by trying every small case."""

import math
from collections.abc import Iterable
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import Oracle
from quotamatch.errors import InputError
from quotamatch.market.arrays import Ints
from quotamatch.research.gale_shapley import Contract, Contracts, SetOracle, SetValue

_MOST_FOR_HEREDITY = 18
_MOST_FOR_CONCAVITY = 10
_MOST_VECTORS = 20_000


class Counterexample(NamedTuple):
    """`contract` is in `first` and not in `second`."""

    first: Contracts
    second: Contracts
    contract: Contract
    text: str


def heredity_counterexample(oracle: SetOracle, contracts: Iterable[Any]) -> Counterexample | None:
    """A smallest allowed set that is no longer allowed without one of its contracts; None if there is none."""
    allowed = {each: bool(oracle(each)) for each in _subsets(contracts, _MOST_FOR_HEREDITY)}
    for first in filter(allowed.get, allowed):
        for x in sorted(first, key=repr):
            if not allowed[first - {x}]:
                return Counterexample(
                    first, first - {x}, x, f"{_shown(first)} is allowed, but not without {_shown([x])}."
                )
    return None


def concavity_counterexample(value: SetValue, contracts: Iterable[Any]) -> Counterexample | None:
    """Two sets that lose value however a contract of the first is moved or swapped into the second; or None.

    A function that returns True or False is taken as an oracle, and is then tested for M♮-convexity.
    """
    worth = {each: value(each) for each in _subsets(contracts, _MOST_FOR_CONCAVITY)}
    worth = {each: (0 if x else -math.inf) if isinstance(x, bool | np.bool_) else x for each, x in worth.items()}
    for first, second in product([each for each in worth if worth[each] > -math.inf], repeat=2):
        together = worth[first] + worth[second]
        # Sums of floats may differ in their last digits.
        slack = 1e-9 * max(abs(worth[first]), abs(worth[second])) if isinstance(together, float) else 0
        for x in sorted(first - second, key=repr):
            returns: list[Contracts] = [frozenset(), *(frozenset([y]) for y in second - first)]
            if all(worth[first - {x} | y] + worth[(second | {x}) - y] < together - slack for y in returns):
                text = (
                    f"Moving {_shown([x])} from {_shown(first)} to {_shown(second)} lowers their total value, "
                    "whether or not a contract moves back."
                )
                return Counterexample(first, second, x, text)
    return None


def is_hereditary_on_counts(oracle: Oracle, caps: Ints, n: int) -> bool | None:
    """Judged on totals of at most n. None if there are too many vectors to try."""
    vectors: list[tuple[int, ...]] = [()]
    for cap in caps.tolist():
        if len(vectors) * len(caps) > 10 * _MOST_VECTORS or min(cap, n) > _MOST_VECTORS:
            return None
        larger = ((*each, k) for each in vectors for k in range(min(cap, n - sum(each)) + 1))
        vectors = [each for each, _ in zip(larger, range(_MOST_VECTORS + 1), strict=False)]
        if len(vectors) > _MOST_VECTORS:
            return None
    allowed = {each for each in vectors if oracle.allows(np.array(each, np.int64))}
    return all((*each[:c], k - 1, *each[c + 1 :]) in allowed for each in allowed for c, k in enumerate(each) if k)


def _subsets(contracts: Iterable[Any], most: int) -> list[Contracts]:
    listed = list(dict.fromkeys(Contract(*each) for each in contracts))
    if len(listed) > most:
        raise InputError(f"The check tries every subset, so it takes at most {most} contracts, not {len(listed):,}.")
    return [frozenset(each) for size in range(len(listed) + 1) for each in combinations(listed, size)]


def _shown(contracts: Iterable[Contract]) -> str:
    parts = (", ".join(map(str, x if x.terms is not None else x[:2])) for x in contracts)
    return "{" + ", ".join(sorted(f"({part})" for part in parts)) + "}"
