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
    """Two sets of contracts on which a function fails a test. It is a named tuple.

    Attributes:
        first: A frozen set of contracts.
        second: Another. For heredity, it is `first` without `contract`.
        contract: The contract that is taken out or moved. It is in `first` and not in `second`.
        text: The failure, in a sentence.

    Example:
        >>> from quotamatch.research import heredity_counterexample
        >>> found = heredity_counterexample(lambda contracts: len(contracts) != 1, [("ann", "a"), ("bob", "a")])
        >>> len(found.first), len(found.second), found.contract.student
        (2, 1, 'ann')
    """

    first: Contracts
    second: Contracts
    contract: Contract
    text: str


def heredity_counterexample(oracle: SetOracle, contracts: Iterable[Any]) -> Counterexample | None:
    """Seek a smallest allowed set that is no longer allowed without one of its contracts. Every subset is tried.

    Args:
        oracle: A function from a frozen set of contracts to whether it is allowed.
        contracts: Up to 18 contracts, each a :class:`.Contract` or a tuple of its fields.

    Returns:
        A :class:`.Counterexample`, or None if the oracle is hereditary on these contracts.

    Raises:
        InputError: There are more than 18 contracts.

    Example:
        >>> from quotamatch.research import heredity_counterexample
        >>> heredity_counterexample(lambda contracts: len(contracts) != 1, [("ann", "a"), ("bob", "a")]).text
        '{(ann, a), (bob, a)} is allowed, but not without {(ann, a)}.'
    """
    allowed = {each: bool(oracle(each)) for each in _subsets(contracts, _MOST_FOR_HEREDITY)}
    for first in filter(allowed.get, allowed):
        for x in sorted(first, key=repr):
            if not allowed[first - {x}]:
                return Counterexample(
                    first, first - {x}, x, f"{_shown(first)} is allowed, but not without {_shown([x])}."
                )
    return None


def concavity_counterexample(value: SetValue, contracts: Iterable[Any]) -> Counterexample | None:
    """Seek two sets that lose value however a contract of the first is moved or swapped into the second.

    Every pair of subsets is tried.

    Args:
        value: A function from a frozen set of contracts to its value. Minus infinity forbids a set. A function that
            returns True or False is taken as an oracle, and is tested for M♮-convexity.
        contracts: Up to 10 contracts, each a :class:`.Contract` or a tuple of its fields.

    Returns:
        A :class:`.Counterexample`, or None if the function is M♮-concave on these contracts.

    Raises:
        InputError: There are more than 10 contracts.

    Example:
        >>> from quotamatch.research import concavity_counterexample
        >>> contracts = [("ann", "a"), ("bob", "a")]
        >>> concavity_counterexample(lambda kept: min(len(kept), 1), contracts) is None
        True
        >>> concavity_counterexample(lambda kept: len(kept) ** 2, contracts).contract
        Contract(student='ann', college='a', terms=None)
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
