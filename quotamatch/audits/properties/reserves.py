"""The properties of a market with a reserve (Alcalde and Subiza, Definitions 4 and 6).

Each college has two cells here: an even one for the reserved group and an odd one for the rest. Empty seats count as
the rest's (footnote 14).
"""

import numpy as np

from quotamatch.audits.pareto.efficiency import dominating_within
from quotamatch.audits.pareto.improvements import Improvements
from quotamatch.audits.properties.stability import occupancy
from quotamatch.audits.witness import Violation, complaint, outranking
from quotamatch.constraints.cells import Cells, Types
from quotamatch.constraints.presolve import Presolved
from quotamatch.constraints.seats.reserve import Reserve
from quotamatch.deadline import Deadline
from quotamatch.errors import MechanismError, UndecidedError, counted
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.standing.reserve import ReserveShares
from quotamatch.market.arrays import NOBODY, Ints, greatest, tally


def block_within_a_group(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    market, preferred = matching.market, matching.preferred
    held, sought = _held(matching), _cells(matching).of(preferred.student, preferred.college)
    has_room = matching.sizes < matching.policy.seats(market.capacity)
    for desired in np.flatnonzero((sought % 2 == 1) & has_room[preferred.college])[:1]:
        return complaint(matching, desired, f"there is room: {occupancy(matching, desired)}")
    worst = greatest(held[matching.placed], matching.priority[matching.placed], 2 * market.m, NOBODY)
    for desired in np.flatnonzero(matching.preferred_priority < worst[sought])[:1]:
        other = int(np.where(held == sought[desired], matching.priority, NOBODY).argmax())
        return complaint(matching, desired, f"{outranking(matching, desired, other)} from her own group", other)
    return None


def dominating_within_groups(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    members = matching.the(ReserveShares).held
    quotas = np.column_stack([members, matching.policy.seats(matching.market.capacity) - members]).ravel()
    rules = Presolved(np.zeros_like(quotas), quotas, ())
    improvements = Improvements(matching, rules, _cells(matching))
    return dominating_within(improvements, deadline, "each group keeps within its present seats at every college")


def complaint_about_shares(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    market, preferred = matching.market, matching.preferred
    try:
        reserved = matching.policy.the(Reserve).shares(matching.policy.seats(market.capacity)).reserved
    except MechanismError as error:
        raise UndecidedError(str(error)) from None
    shares = np.column_stack([reserved, matching.policy.seats(market.capacity) - reserved]).ravel()
    sizes = tally(_held(matching), 2 * market.m)
    others = _cells(matching).of(preferred.student, preferred.college) ^ 1
    for desired in np.flatnonzero((sizes > shares)[others])[:1]:
        cell = int(others[desired])
        whose = "outside the reserved group, while she is in it" if cell % 2 else "of the reserved group, unlike her"
        ground = f"it holds {counted(int(sizes[cell]), 'student')} {whose}; their share is {shares[cell]:,}"
        return complaint(matching, desired, ground)
    return None


def _cells(matching: EvaluatedMatching) -> Cells:
    types = Types((~matching.policy.the(Reserve).members).astype(np.int32), np.full(2, NOBODY))
    return Cells.splitting(np.ones(matching.market.m, bool), types)


def _held(matching: EvaluatedMatching) -> Ints:
    return _cells(matching).of(np.arange(matching.market.n), matching.colleges)
