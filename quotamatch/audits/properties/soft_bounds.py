"""Stability under soft bounds (Kojima, Section 5.4, conditions 1 and 2)."""

import numpy as np

from quotamatch.audits.properties.stability import occupancy
from quotamatch.audits.witness import Finding, complaint, outranking
from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import Standing, greatest
from quotamatch.market.arrays import NOBODY, Flags, Ints


def soft_block(standing: Standing, deadline: Deadline) -> Finding | None:
    market, wishes, soft = standing.market, standing.wishes, standing.policy.soft
    assert soft is not None
    holders = np.flatnonzero(standing.placed)
    theirs, hers = soft.of(holders, standing.colleges[holders]), soft.of(wishes.student, wishes.college)
    size = np.bincount(theirs, minlength=len(soft.college))
    priority = standing.wish_priority
    worst = greatest(theirs, standing.priority[holders], len(size), NOBODY)

    def worst_among(groups: Flags) -> Ints:
        return greatest(soft.college[groups], worst[groups], market.m, NOBODY)[wishes.college]

    def described(group: int) -> str:
        if group == np.searchsorted(soft.college, soft.college[group]):
            return "no soft bound"
        return f"{soft.labels[group]}, {size[group]:,} placed"

    def displacing(wish: int, groups: Flags, cause: str, by_rank: bool = True) -> Finding:
        rivals = holders[groups[theirs] & (standing.colleges[holders] == wishes.college[wish])]
        other = int(rivals[standing.priority[rivals].argmax()])
        taken = outranking(standing, wish, other) if by_rank else f"it took {market.students[other]}"
        group = int(theirs[np.searchsorted(holders, other)])
        return complaint(standing, wish, f"{taken}, {cause} ({described(group)})", other)

    has_room = (standing.sizes < standing.policy.seats(market.capacity))[wishes.college]
    for wish in np.flatnonzero(has_room & standing.claims if standing.is_allowed else has_room)[:1]:
        return complaint(standing, wish, f"there is room: {occupancy(standing, wish)}")
    for wish in np.flatnonzero((size < soft.floor)[hers])[:1]:
        ground = f"her group is under its soft floor of {soft.floor[hers[wish]]:,} there ({described(hers[wish])})"
        return complaint(standing, wish, ground)
    for wish in np.flatnonzero(priority < worst[hers])[:1]:
        return displacing(wish, np.arange(len(size)) == hers[wish], "from her own group")
    under_ceiling, over_ceiling, over_floor = (size < soft.ceiling)[hers], size > soft.ceiling, size > soft.floor
    for wish in np.flatnonzero(priority < worst_among(over_ceiling))[:1]:
        return displacing(wish, over_ceiling, "from a group over its soft ceiling")
    for wish in np.flatnonzero(under_ceiling & (worst_among(over_ceiling) != NOBODY))[:1]:
        return displacing(wish, over_ceiling, "whose group is over its soft ceiling while hers is under", False)
    for wish in np.flatnonzero(under_ceiling & (priority < worst_among(over_floor)))[:1]:
        return displacing(wish, over_floor, "whose group is over its soft floor while hers is under its ceiling")
    return None
