"""Stability under soft bounds (Kojima, Section 5.4, conditions 1 and 2)."""

import numpy as np

from quotamatch.audits.properties.stability import occupancy
from quotamatch.audits.witness import Violation, complaint, outranking
from quotamatch.constraints.seats.soft_bounds import SoftBounds
from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.standing.soft_bounds import SoftTiers
from quotamatch.market.arrays import NOBODY, Flags, Ints, greatest


def soft_block(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    market, preferred, soft = matching.market, matching.preferred, matching.policy.the(SoftBounds)
    holders = np.flatnonzero(matching.placed)
    theirs, hers = soft.of(holders, matching.colleges[holders]), soft.of(preferred.student, preferred.college)
    size = matching.the(SoftTiers).held
    priority = matching.preferred_priority
    worst = greatest(theirs, matching.priority[holders], len(size), NOBODY)

    def worst_among(groups: Flags) -> Ints:
        return greatest(soft.college[groups], worst[groups], market.m, NOBODY)[preferred.college]

    def described(group: int) -> str:
        if group == np.searchsorted(soft.college, soft.college[group]):
            return "no soft bound"
        return f"{soft.labels[group]}, {size[group]:,} placed"

    def displacing(desired: int, groups: Flags, cause: str, by_rank: bool = True) -> Violation:
        rivals = holders[groups[theirs] & (matching.colleges[holders] == preferred.college[desired])]
        other = int(rivals[matching.priority[rivals].argmax()])
        taken = outranking(matching, desired, other) if by_rank else f"it took {market.students[other]}"
        group = int(theirs[np.searchsorted(holders, other)])
        return complaint(matching, desired, f"{taken}, {cause} ({described(group)})", other)

    has_room = (matching.sizes < matching.policy.seats(market.capacity))[preferred.college]
    for desired in np.flatnonzero(has_room & matching.claims if matching.is_feasible else has_room)[:1]:
        return complaint(matching, desired, f"there is room: {occupancy(matching, desired)}")
    for desired in np.flatnonzero((size < soft.floor)[hers])[:1]:
        ground = (
            f"her group is under its soft floor of {soft.floor[hers[desired]]:,} there ({described(hers[desired])})"
        )
        return complaint(matching, desired, ground)
    for desired in np.flatnonzero(priority < worst[hers])[:1]:
        return displacing(desired, np.arange(len(size)) == hers[desired], "from her own group")
    under_ceiling, over_ceiling, over_floor = (size < soft.ceiling)[hers], size > soft.ceiling, size > soft.floor
    for desired in np.flatnonzero(priority < worst_among(over_ceiling))[:1]:
        return displacing(desired, over_ceiling, "from a group over its soft ceiling")
    for desired in np.flatnonzero(under_ceiling & (worst_among(over_ceiling) != NOBODY))[:1]:
        return displacing(desired, over_ceiling, "whose group is over its soft ceiling while hers is under", False)
    for desired in np.flatnonzero(under_ceiling & (priority < worst_among(over_floor)))[:1]:
        return displacing(desired, over_floor, "whose group is over its soft floor while hers is under its ceiling")
    return None
