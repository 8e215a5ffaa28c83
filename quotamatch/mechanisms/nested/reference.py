"""Counts that meet the rules and are spread over the colleges in given proportions. A shape is made around them."""

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.engines.lowering_cutoffs import lowered
from quotamatch.engines.queues import queues_of
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import NOBODY, Ints, inverse, offsets, owners, positions, tally
from quotamatch.market.contracts import Contracts
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import allowed_counts
from quotamatch.solver.milp.model import Model, ones

# Up to so many, all seats are given out, whatever the number of students. Past that, only a few for each student.
_ALL_SEATS, _AMPLE = 1_000_000, 4
_WORK = 5.0


def usable_seats(policy: Policy) -> Ints:
    """Each college's own cap; the number of students if that is huge or absent."""
    return np.where(policy.presolved.cap > _ALL_SEATS, np.minimum(policy.presolved.cap, policy.n), policy.presolved.cap)


def in_proportion(policy: Policy, weight: Ints, least: Ints) -> tuple[Ints, bool]:
    """At least `least`, which further students can bring within the rules; and whether the solver chose them.

    Seats go by Sainte-Laguë's method.
    """
    counts = _filled(policy, weight, least)
    return (counts, False) if policy.allows(counts) else (_nearest_allowed(policy, counts, least), True)


def _filled(policy: Policy, weight: Ints, least: Ints) -> Ints:
    """Take each seat in its turn, if the caps allow. That is lowering cutoffs, with an applicant for each seat."""
    seats = usable_seats(policy)
    if seats.sum() > _ALL_SEATS:
        seats = np.minimum(seats, -(-_AMPLE * policy.n * weight // max(1, weight.sum())))
    seats = np.maximum(seats, least)
    start = offsets(seats)
    college, seat = owners(start), positions(start)
    is_given = seat < least[college]
    turn = inverse(np.argsort(np.where(is_given, 0, (2 * seat + 1) / np.maximum(weight, 1)[college]), kind="stable"))
    each = np.arange(len(college) + 1, dtype=np.int32)
    contracts = Contracts(each, college, turn, turn, np.where(is_given, np.int32(-1), turn))
    held = np.where(is_given, each[:-1], np.int32(NOBODY))
    taken = lowered(queues_of(contracts, college, len(seats)), policy.relaxation, seats, held, len(college)) != NOBODY
    if not policy.presolved.is_monotone:  # A floor must not ask for more students than there are.
        taken[np.flatnonzero(taken)[np.argsort(turn[taken])[policy.n :]]] = False
    return tally(college[taken], len(seats))


def _nearest_allowed(policy: Policy, target: Ints, least: Ints) -> Ints:
    model = Model()
    counts, gaps = allowed_counts(model, policy), []
    for count, wanted, fewest in zip(counts, target.tolist(), least.tolist(), strict=True):
        model.confine(count, fewest, policy.n)
        gaps.append(model.integer(0, policy.n))
        model.at_least([(gaps[-1], 1), (count, 1)], wanted)
    model.minimise(ones(gaps))
    values = cpsat.solve(model, work=_WORK).values
    if values is None or not policy.allows(found := np.array(values[: len(counts)], np.int64)):
        raise UndecidedError("The solver found no counts that meet the rules within its limit of work.")
    return found
