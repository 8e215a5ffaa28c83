"""Where the rules bar a student whoever else is placed: she is ineligible, or a family is larger than the house."""

from contextlib import suppress

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.deadline import NEVER
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import NOBODY, Flags, Ints, tally
from quotamatch.solver.oracles.closure_moves import NO, OPEN, ClosureMoves


class Bars:
    """A cell is *barred* if no counts that meet the rules have a student in it.

    A college that the rules close to everyone is not meant. Nor is a cell about which the solver is undecided.
    """

    def __init__(self, policy: Policy) -> None:
        self._cells = policy.cells
        self._from_nobody = ClosureMoves(policy, np.zeros(len(policy.cells), np.int64))

    def of(self, cells: Ints) -> Flags:
        is_barred = np.zeros(len(self._cells), bool)
        if self._cells.is_split:
            asked = np.flatnonzero(tally(cells, len(is_barred)) * (self._cells.student_type != NOBODY)).astype(np.int32)
            known = self._from_nobody.known(asked)
            is_barred[asked[known == NO]] = True
            with suppress(UndecidedError):
                for cell in asked[known == OPEN].tolist():
                    is_barred[cell] = not self._from_nobody.can_add(cell, NEVER)
        return is_barred[cells]
