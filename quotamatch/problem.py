"""The policy on the cells that a market needs."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from quotamatch.constraints.language.compiler import compiled
from quotamatch.market.arrays import NOBODY, owners
from quotamatch.market.lists import find

_own = WeakKeyDictionary()


def policy_of(market):
    policy, sparse = compiled(market)
    if sparse is None and not (market.fills_lists and policy.reserved):
        return policy
    if market not in _own:
        _own[market] = _following(market, owners(market.choices.start), market.choices.item)
    return _own[market]


def _following(market, students, colleges):
    policy, sparse = compiled(market)
    if market.fills_lists:
        policy = replace(policy, seat_rules=tuple(x.closed_to(market.filled) for x in policy.seat_rules))
    return policy if sparse is None else sparse.covering(policy, students, colleges)


def with_cells_for(market, colleges):
    if compiled(market)[1] is None:
        return market
    lists = market.choices
    if not len(outside := np.flatnonzero((colleges != NOBODY) & (find(lists.start, lists.item, colleges) == NOBODY))):
        return market
    copy = replace(market)
    _own[copy] = _following(market, np.append(owners(lists.start), outside), np.append(lists.item, colleges[outside]))
    return copy


class Problem:
    def __init__(self, market):
        self.counted = policy_of(market)
