"""A local search for a cutoff matching that meets rules which are not all caps. Its failure proves nothing."""

from random import Random

import numpy as np

from quotamatch.constraints.formula import AtLeast
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.mechanisms.cutoffs.adjustment import Adjustment
from quotamatch.mechanisms.cutoffs.tightening import Tightening

# Limits on the work, which no clock measures: rounds of tightening, and contracts gone through in all.
_ROUNDS = 100
_EFFORT = 400_000_000
# The same for reopening, which only improves a matching.
_TRIES_EACH = 8
_TRIES = 400
_REOPENING_EFFORT = 20_000_000
# And for the random walk. Below so many contracts the solver is quicker.
_WALKS, _STEPS = 8, 1500
_WALKING_EFFORT = 30_000_000
_WORTH_WALKING = 200


def within_the_rules(adjustment: Adjustment) -> Ints | None:
    """A cutoff matching that meets the rules, if one is found."""
    found = _mended(adjustment, adjustment.seats) or _mended(adjustment, _least_open(adjustment))
    if found is None:
        return _wandered(adjustment)
    has_choices = any(isinstance(each, AtLeast) for each in adjustment.policy.presolved.formulas)
    return _reopened(adjustment, *found) if has_choices else found[0]


def first_within_the_rules(adjustment: Adjustment) -> Ints | None:
    """The search's first step alone, which takes a small part of its time."""
    found = _mended(adjustment, adjustment.seats)
    return None if found is None else found[0]


def _mended(adjustment: Adjustment, most: Ints, spared: int = NOBODY) -> tuple[Ints, Ints] | None:
    """Run under the quotas, and lower them, until the rules are met. Gives the matching and its quotas."""
    rules = adjustment.policy.presolved_rules
    for _ in range(_ROUNDS):
        held = adjustment.relaxed(most)
        broken = [rules.formulas[index] for index in rules.broken(adjustment.counts(held))]
        if not broken:
            return held, most
        lower = Tightening(adjustment, held, most, spared).quotas(broken)
        if lower is None or np.array_equal(lower, most) or adjustment.effort > _EFFORT:
            break
        most = lower
    return None


def _least_open(adjustment: Adjustment) -> Ints:
    """Quotas that leave each college only what its minimums may need.

    Under minimums on single colleges, a cutoff matching meets them if and only if this one does (Yokoi).
    """
    policy = adjustment.policy
    most = np.add.reduceat(policy.presolved.floor, policy.cells.start[:-1])
    terms = (term for formula in policy.presolved.formulas for each in formula.inequalities() for term in each.terms())
    needed = policy.cells.college[[cell for cell, weight in terms if weight < 0]]
    most[needed] = adjustment.seats[needed]
    return np.minimum(most, adjustment.seats)


def _reopened(adjustment: Adjustment, held: Ints, most: Ints) -> Ints:
    """Give a college its seats back, mend the rules at the cost of others if need be, and keep what is no worse."""
    random, queues, end = Random(0), adjustment.queues, adjustment.effort + _REOPENING_EFFORT
    for _ in range(min(_TRIES, _TRIES_EACH * int((most < adjustment.seats).sum()))):
        # A college is drawn as often as it is wanted, and much more often if by a student with no place.
        own = held[queues.student]
        wanting = (
            np.where(own == NOBODY, 10, queues.contract < own)
            * (most < adjustment.seats)[queues.college[queues.contract]]
        )
        if not wanting.any() or adjustment.effort > end:
            break
        total = np.cumsum(wanting)
        reopened = int(queues.college[queues.contract[np.searchsorted(total, random.randrange(total[-1]), "right")]])
        trial = most.copy()
        trial[reopened] = adjustment.seats[reopened]
        found = _mended(adjustment, trial, reopened)
        if found is not None and adjustment.welfare(found[0]) >= adjustment.welfare(held):
            held, most = found
    return held


def _wandered(adjustment: Adjustment) -> Ints | None:
    """Walk at random among the quotas, nearly always taking a step only if it is no further from the rules.

    Where few cutoff matchings meet them, as when everyone must be placed, this finds one long before the solver does.
    """
    if len(adjustment.contracts) < _WORTH_WALKING:
        return None
    random, seats, end = Random(0), adjustment.seats, adjustment.effort + _WALKING_EFFORT
    formulas = adjustment.policy.presolved_rules.formulas

    def tried(most: Ints) -> tuple[int, Ints, Ints]:
        held = adjustment.under(most)
        counts = adjustment.counts(held).tolist()
        return sum([each.distance(counts) for each in formulas]), most, held

    for _ in range(_WALKS):
        distance, most, held = tried(seats)
        for _ in range(_STEPS):
            if not distance or adjustment.effort > end:
                return None if distance else held
            trial, sizes = most.copy(), adjustment.sizes(held)
            for c in [random.randrange(adjustment.m) for _ in range(random.choice((1, 1, 2)))]:
                trial[c] = max(0, sizes[c] - 1) if random.random() < 0.5 else min(seats[c], trial[c] + 1)
            if not np.array_equal(trial, most) and (step := tried(trial))[0] <= distance + (random.random() < 0.02):
                distance, most, held = step
    return None
