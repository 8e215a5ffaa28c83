"""Whether the rules let a student take the seat of one whom they tell apart from her.

Under caps that is Kimura's swap, which adds her new contract beside her present one. A closure counts the students
there are and would count her twice, so under lower bounds she gives up her present seat.
"""

import numpy as np

from quotamatch.constraints.incremental.laminar_moves import Neighbours
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.incremental.move_conditions import moved
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import NEVER, Deadline
from quotamatch.market.arrays import NOBODY, Flags, Ints
from quotamatch.solver.oracles.closure import allows_in_time, oracle_of


def gives_up_her_seat(policy: Policy) -> bool:
    return policy.cells.is_split and not policy.presolved.is_monotone


def can_replace(policy: Policy, counts: Ints, into: Ints, out: Ints, own: Ints, deadline: Deadline = NEVER) -> Flags:
    """For students of the cells `own`, whether each can enter `into` in place of a student of `out`."""
    if not len(into):
        return np.zeros(0, bool)
    if policy.closed_form is None:
        deadline.check()
    oracle = oracle_of(policy)
    if isinstance(oracle, LaminarOracle):
        return Neighbours(oracle, counts).fit(into, out, own if gives_up_her_seat(policy) else None)

    def fits(to: int, source: int, left: int) -> bool:
        deadline.check()
        after = moved(counts, to, source, left)
        # Most often the rules are met again as soon as the other student takes the seat that she leaves.
        if policy.allows(moved(after, in_return(policy, source, left))):
            return True
        return allows_in_time(policy, after, deadline)

    distinct, which = np.unique(np.stack([into, out, own], axis=1), axis=0, return_inverse=True)
    return np.array([fits(*each) for each in distinct.tolist()])[which.ravel()]


def in_return(policy: Policy, out: int, own: int) -> int:
    """The cell that a student of `out` would enter at the college of `own`."""
    cells = policy.cells
    return NOBODY if own == NOBODY else int(cells.start[cells.college[own]] + cells.student_type[out])
