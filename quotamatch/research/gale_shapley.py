"""The generalized Gale-Shapley mechanism of Kojima, Tamura and Yokoo, on contracts that may carry terms.

1. Each student offers her best contract that has not been rejected.
2. The colleges together keep the subset of the offers that they value most, and reject the rest.
3. Repeat until nothing is rejected.

It is strategyproof, and gives the student-optimal stable matching, if the colleges' value is M♮-concave.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from quotamatch.errors import InputError


class Contract(NamedTuple):
    """A student at a college, on some terms. It is a named tuple.

    Attributes:
        student: Any hashable id.
        college: Any hashable id.
        terms: Anything hashable, such as a length of service. The default is None.

    Example:
        >>> from quotamatch.research import Contract
        >>> Contract("ann", "signals", "5 years")
        Contract(student='ann', college='signals', terms='5 years')
    """

    student: Hashable
    college: Hashable
    terms: Hashable = None


Contracts = frozenset[Contract]
SetOracle = Callable[[Contracts], bool]
SetValue = Callable[[Contracts], Any]


def generalized_gale_shapley(
    preferences: Mapping[Any, Sequence[Any]],
    *,
    oracle: SetOracle | None = None,
    weights: Mapping[Any, Any] | Callable[[Contract], Any] | None = None,
    turn_order: Sequence[Hashable] | None = None,
    value: SetValue | None = None,
) -> dict[Any, Contract | None]:
    """Run the generalized Gale-Shapley mechanism of Kojima, Tamura and Yokoo on your own functions.

    It is plain Python, for policies that the rules language cannot state. Students offer contracts, best first, and the
    colleges together keep some of the offers, in one of three ways:

    - With `weights`, the heaviest contracts that `oracle` allows.
    - With `weights` and `turn_order`, each college's heaviest contract in turn, while `oracle` allows.
    - With `value`, the set of greatest value, found greedily.

    The outcome is strategyproof and stable if that choice maximises an M♮-concave function. Where weights or values
    tie, the student who comes first in `preferences` is preferred.

    Args:
        preferences: Each student's list, best first. An entry is a college or a :class:`.Contract`.
        oracle: A function from a frozen set of contracts to whether it is allowed. By default every set is.
        weights: A dictionary from a contract, or from `(student, college)`, to its weight; or a function of a contract.
            A contract with no weight is unacceptable.
        turn_order: A list of the colleges, which is repeated. It needs `weights`.
        value: A function from a frozen set of contracts to its value, in place of `weights`. Minus infinity forbids a
            set.

    Returns:
        A dictionary of each student's contract, or None.

    Raises:
        InputError: Both or neither of `weights` and `value` are given, `turn_order` leaves out a college, or a student
            lists another's contract.

    Example:
        >>> from quotamatch.research import Contract, generalized_gale_shapley
        >>> five, eight = Contract("y", "signals", "5 years"), Contract("y", "signals", "8 years")
        >>> rival = Contract("x", "signals", "5 years")
        >>> generalized_gale_shapley(
        ...     {"x": [rival], "y": [five, eight]},
        ...     weights={eight: 3, rival: 2, five: 1},
        ...     oracle=lambda contracts: len(contracts) <= 1,
        ... )
        {'x': None, 'y': Contract(student='y', college='signals', terms='8 years')}
    """
    if (value is None) == (weights is None) or (turn_order is not None and weights is None):
        raise InputError("Give either `weights`, with or without a `turn_order`, or `value`.")
    allowed = oracle or (lambda contracts: True)
    lists = {student: [as_contract(student, each) for each in listed] for student, listed in preferences.items()}
    if weights is not None:
        weight = {x: _weight(weights, x) for listed in lists.values() for x in listed}
        lists = {student: [x for x in listed if weight[x] is not None] for student, listed in lists.items()}
    if turn_order is not None:
        for college in {x.college for listed in lists.values() for x in listed} - set(turn_order):
            raise InputError(f"The turn_order leaves out the college {college!r}.")
    following = dict.fromkeys(lists, 0)
    while True:
        offers = [listed[following[student]] for student, listed in lists.items() if following[student] < len(listed)]
        if value is not None:
            kept = _by_value(offers, allowed, value)
        else:
            offers.sort(key=weight.__getitem__, reverse=True)
            kept = _greedily(offers if turn_order is None else _in_turns(offers, turn_order), allowed)
        if len(kept) == len(offers):
            return dict.fromkeys(lists) | {x.student: x for x in kept}
        for x in set(offers) - kept:
            following[x.student] += 1


def as_contract(student: Hashable, listed: Any) -> Contract:
    if isinstance(listed, Contract) and listed.student != student:
        raise InputError(f"{student!r} lists a contract of {listed.student!r}.")
    return listed if isinstance(listed, Contract) else Contract(student, listed)


def _weight(weights: Mapping[Any, Any] | Callable[[Contract], Any], x: Contract) -> Any:
    return weights.get(x, weights.get(x[:2])) if isinstance(weights, Mapping) else weights(x)


def _greedily(offers: Iterable[Contract], allowed: SetOracle) -> Contracts:
    kept: Contracts = frozenset()
    for x in offers:
        if allowed(kept | {x}):
            kept |= {x}
    return kept


def _in_turns(offers: Sequence[Contract], turn_order: Sequence[Hashable]) -> list[Contract]:
    turns, seen = defaultdict(list), dict.fromkeys(turn_order, 0)
    for place, college in enumerate(turn_order):
        turns[college].append(place)
    when = {}
    for x in offers:
        lap, turn = divmod(seen[x.college], len(turns[x.college]))
        when[x] = lap, turns[x.college][turn]
        seen[x.college] += 1
    return sorted(offers, key=when.__getitem__)


def _by_value(offers: Sequence[Contract], allowed: SetOracle, value: SetValue) -> Contracts:
    kept: Contracts = frozenset()
    while True:
        larger = [kept | {x} for x in offers if x not in kept and allowed(kept | {x})]
        best = max(larger, key=value, default=None)
        if best is None or value(best) == -math.inf or value(best) < value(kept):
            return kept
        kept = best
