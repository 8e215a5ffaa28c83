"""Where the rules bar a student whoever else is placed: she is ineligible, or a family is larger than the house."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.deadline import NEVER
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import NOBODY, Flags, Ints, tally
from quotamatch.solver.oracles.closure_moves import NO, OPEN, ClosureMoves


def barred(policy: Policy, cells: Ints) -> Flags:
    """Which of these cells have no student in any counts that meet the rules, whatever the types of the others.

    A whole college is never barred, and nor is a cell about which the solver is undecided.
    """
    is_barred = np.zeros(len(policy.cells), bool)
    if policy.cells.is_split:
        asked = np.flatnonzero(tally(cells, len(is_barred)) * (policy.cells.student_type != NOBODY)).astype(np.int32)
        moves = _from_nobody(policy)
        known = moves.known(asked)
        is_barred[asked[known == NO]] = True
        with suppress(UndecidedError):
            for cell in asked[known == OPEN].tolist():
                is_barred[cell] = not moves.can_add(cell, NEVER)
    return is_barred[cells]


@lru_cache(maxsize=2)
def _from_nobody(policy: Policy) -> ClosureMoves:
    judged = policy if policy.presolved.is_monotone else replace(policy, any_types=True)
    return ClosureMoves(judged, np.zeros(len(policy.cells), np.int64))
