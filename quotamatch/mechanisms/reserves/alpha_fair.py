"""The α-fair procedures of Alcalde and Subiza, where α is the reserve's share.

1. Run deferred acceptance for the reserve's members, on the reserved seats.
2. Run it for the other students, on all the seats that are left (Definition 7).
3. For more stages, repeat both, each on the seats that the other group left, until nothing moves (Definition 9).
4. P1 then lets students trade their seats within their group, and P2 with anyone (section V).
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quotamatch.constraints.seats.reserve import Reserve, Shares
from quotamatch.engines.deferred_acceptance import under_quotas
from quotamatch.engines.top_trading_cycles import Givers, trade
from quotamatch.errors import InputError, MechanismError, quoted, suggestion
from quotamatch.market.arrays import NOBODY, Ints, offsets, tally
from quotamatch.market.market import Market
from quotamatch.market.tables.values import as_id
from quotamatch.mechanisms.base import Allocation, Brief, Request


def shares_of(brief: Brief) -> Shares:
    """Refuses a reserve that has no meaning in seats."""
    return brief.policy.the(Reserve).shares(brief.policy.presolved.cap)


def seats_every_member(request: Request) -> None:
    groups = shares_of(request)
    if groups.reserved.sum() < groups.members.sum():
        enough = f"A share of {groups.lowest} would do, and " if groups.lowest <= 1 else "No share would do, but "
        raise MechanismError(
            f"the reserve must have a seat for each of its {groups.members.sum():,} students, and a share of "
            f"{groups.share} gives {groups.reserved.sum():,}. {enough}alpha-fair-ms takes any share."
        )


def run(request: Request) -> Allocation:
    groups = shares_of(request)
    return _described(request, groups, _in_groups(request, groups, repeat=False))


def run_in_stages(request: Request) -> Allocation:
    groups = shares_of(request)
    return _described(request, groups, _in_groups(request, groups, repeat=True))


def run_p1(request: Request) -> Allocation:
    return _traded(request, across_groups=False)


def run_p2(request: Request) -> Allocation:
    return _traded(request, across_groups=True)


def _in_groups(request: Request, groups: Shares, repeat: bool) -> Ints:
    contracts, caps = request.contracts, request.caps
    members, others = (np.flatnonzero(flags).astype(np.int32) for flags in (groups.members, ~groups.members))
    inside = under_quotas(contracts, groups.reserved, members)
    while True:
        taken = tally(inside[members], len(caps))
        outside = under_quotas(contracts, caps - taken, others)
        if repeat:
            inside = under_quotas(contracts, caps - tally(outside[others], len(caps)), members)
        if not repeat or (tally(inside[members], len(caps)) == taken).all():
            return np.maximum(inside, outside)


def _traded(request: Request, across_groups: bool) -> Allocation:
    market, groups = request.market, shares_of(request)
    own, group = _in_groups(request, groups, repeat=True), groups.members.astype(np.int32)
    order, partners = _exchange_order(market, request.exchange_order)
    holders = order[own[order] != NOBODY]
    queue = 2 * own[holders] + group[holders]
    start = offsets(np.bincount(queue, minlength=2 * market.m))
    # Queue 2c + g holds group g's seats at college c. A student asks her own group first.
    asks = 2 * np.arange(market.m)[:, None] + np.array([0, 1, 1, 0] if across_groups else [0, 0, 1, 1])
    partners = {s: hers if across_groups else hers[group[hers] == group[s]] for s, hers in sorted(partners.items())}
    lengths = np.zeros(market.n, np.int32)
    lengths[list(partners)] = list(map(len, partners.values()))
    givers = Givers(
        tally(own, market.m),
        own,
        group,
        asks.ravel().astype(np.int32),
        holders[np.argsort(queue, kind="stable")],
        start[:-1].copy(),
        start[1:],
        offsets(lengths),
        np.concatenate([np.zeros(0, np.int32), *partners.values()]),
    )
    return _described(request, groups, trade(request.offers(), givers, holders))


def _exchange_order(market: Market, given: Any) -> tuple[Ints, dict[int, Ints]]:
    """The order in which holders are asked to trade; and some students' own orders, which come before that."""

    def rows(ids: Any) -> Ints:
        if isinstance(ids, str) or not isinstance(ids, Iterable):
            raise InputError("exchange_order is a list of students, or a dictionary of one such list for each student.")
        texts, index = list(dict.fromkeys(map(as_id, ids))), market.student_table.index
        for text in (text for text in texts if text not in index):
            raise InputError(
                f"exchange_order: {quoted(text)} is an unknown student.{suggestion(text, market.students)}"
            )
        return np.array([index[text] for text in texts], np.int32)

    if given is None:
        return market.master_list, {}
    if isinstance(given, Mapping):
        return market.master_list, {int(rows([student])[0]): rows(hers) for student, hers in given.items()}
    named = rows(given)
    return np.concatenate([named, market.master_list[~np.isin(market.master_list, named)]]), {}


def _described(request: Request, groups: Shares, colleges: Ints) -> Allocation:
    def percent(share: Any) -> str:
        return f"{share} ({float(share):.1%})"

    justified = f"{percent(groups.lowest)} to {percent(groups.highest)}"
    details = {
        "reserve": f"{percent(groups.share)}: {groups.reserved.sum():,} seats for {groups.members.sum():,} students",
        "justified range": justified if groups.lowest <= groups.highest else "none: there are more students than seats",
        "segregation index": f"{groups.segregation(colleges):.4f}",
    }
    return Allocation(request.problem.at(colleges), details=details)
