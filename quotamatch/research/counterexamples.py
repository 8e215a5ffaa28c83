"""Counterexamples to what the generalized mechanisms assume of a user's own functions, by trying every small case."""

import math
from collections.abc import Iterable
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from quotamatch.errors import InputError
from quotamatch.research.gale_shapley import Contract, Contracts, SetOracle, SetValue

_MOST_FOR_HEREDITY = 18
_MOST_FOR_CONCAVITY = 10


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


def _subsets(contracts: Iterable[Any], most: int) -> list[Contracts]:
    listed = list(dict.fromkeys(Contract(*each) for each in contracts))
    if len(listed) > most:
        raise InputError(f"The check tries every subset, so it takes at most {most} contracts, not {len(listed):,}.")
    return [frozenset(each) for size in range(len(listed) + 1) for each in combinations(listed, size)]


def _shown(contracts: Iterable[Contract]) -> str:
    parts = (", ".join(map(str, x if x.terms is not None else x[:2])) for x in contracts)
    return "{" + ", ".join(sorted(f"({part})" for part in parts)) + "}"
