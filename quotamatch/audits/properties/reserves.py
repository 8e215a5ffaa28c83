"""The properties of a market with a reserve (Alcalde and Subiza, Definitions 4 and 6).

Each college has two cells here: an even one for the reserved group and an odd one for the rest. Empty seats count as
the rest's (footnote 14).
"""

import numpy as np

from quotamatch.audits.pareto.efficiency import dominating_within
from quotamatch.audits.pareto.improvements import Improvements
from quotamatch.audits.properties.stability import occupancy
from quotamatch.audits.witness import Finding, complaint, outranking
from quotamatch.constraints.presolve import Reduction
from quotamatch.constraints.reserves import groups_of
from quotamatch.deadline import Deadline
from quotamatch.errors import MechanismError, UndecidedError, counted
from quotamatch.evaluation.matching import Standing, greatest
from quotamatch.market.arrays import NOBODY, Ints, tally


def block_within_a_group(standing: Standing, deadline: Deadline) -> Finding | None:
    market, wishes = standing.market, standing.wishes
    held, wished = _held(standing), _cells(standing, wishes.student, wishes.college)
    has_room = standing.sizes < standing.policy.seats(market.capacity)
    for wish in np.flatnonzero((wished % 2 == 1) & has_room[wishes.college])[:1]:
        return complaint(standing, wish, f"there is room: {occupancy(standing, wish)}")
    worst = greatest(held[standing.placed], standing.priority[standing.placed], 2 * market.m, NOBODY)
    for wish in np.flatnonzero(standing.wish_priority < worst[wished])[:1]:
        other = int(np.where(held == wished[wish], standing.priority, NOBODY).argmax())
        return complaint(standing, wish, f"{outranking(standing, wish, other)} from her own group", other)
    return None


def dominating_within_groups(standing: Standing, deadline: Deadline) -> Finding | None:
    members = tally(_held(standing), 2 * standing.market.m)[::2]
    quotas = np.column_stack([members, standing.policy.seats(standing.market.capacity) - members]).ravel()
    rules = Reduction(np.zeros_like(quotas), quotas, ())
    improvements = Improvements(standing, rules, lambda students, colleges: _cells(standing, students, colleges))
    return dominating_within(improvements, deadline, "each group keeps within its present seats at every college")


def complaint_about_shares(standing: Standing, deadline: Deadline) -> Finding | None:
    market, wishes = standing.market, standing.wishes
    try:
        reserved = groups_of(standing.policy, market.capacity).reserved
    except MechanismError as error:
        raise UndecidedError(str(error)) from None
    shares = np.column_stack([reserved, standing.policy.seats(market.capacity) - reserved]).ravel()
    sizes = tally(_held(standing), 2 * market.m)
    others = _cells(standing, wishes.student, wishes.college) ^ 1
    for wish in np.flatnonzero((sizes > shares)[others])[:1]:
        cell = int(others[wish])
        whose = "outside the reserved group, while she is in it" if cell % 2 else "of the reserved group, unlike her"
        ground = f"it holds {counted(int(sizes[cell]), 'student')} {whose}; their share is {shares[cell]:,}"
        return complaint(standing, wish, ground)
    return None


def _cells(standing: Standing, students: Ints, colleges: Ints) -> Ints:
    assert standing.policy.reserve is not None
    cells = 2 * colleges + ~standing.policy.reserve.members[students]
    return np.where(colleges == NOBODY, NOBODY, cells).astype(np.int32)


def _held(standing: Standing) -> Ints:
    return _cells(standing, np.arange(standing.market.n), standing.colleges)
