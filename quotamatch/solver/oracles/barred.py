"""Where the rules bar a student whoever else is placed: she is ineligible, or a family is larger than the house."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import NOBODY, Flags, Ints, tally
from quotamatch.remembered import remembered
from quotamatch.solver.oracles.closure import oracle_of
from quotamatch.solver.oracles.closure_moves import NO, OPEN, ClosureMoves

_AT_ONCE = 32


def barred(policy: Policy, cells: Ints) -> Flags:
    """Which of these cells have no student in any counts that meet the rules, whatever the types of the others.

    A whole college is never barred, and nor is a cell about which the solver is undecided.
    """
    is_barred = np.zeros(len(policy.cells), bool)
    if policy.cells.is_split:
        asked = np.flatnonzero(tally(cells, len(is_barred)) * (policy.cells.student_type != NOBODY)).astype(np.int32)
        judged = _with_any_types(policy)
        known = ClosureMoves(judged, np.zeros(len(is_barred), np.int64)).known(asked)
        is_barred[asked[known == NO]] = True
        with suppress(UndecidedError):
            for cell in _without_room(judged, asked[known == OPEN]):
                is_barred[cell] = True
    return is_barred[cells]


def _without_room(policy: Policy, cells: Ints) -> Iterator[int]:
    """Few are barred, so cells that lie far apart are tried together, and one by one only if they do not all fit."""
    stride = -(-len(cells) // _AT_ONCE)
    for batch in (cells[first::stride] for first in range(stride)):
        if not oracle_of(policy).allows(tally(batch, len(policy.cells))):
            alone = (tally(cell, len(policy.cells)) for cell in batch[:, None])
            yield from batch[[not oracle_of(policy).allows(counts) for counts in alone]].tolist()


@remembered
def _with_any_types(policy: Policy) -> Policy:
    return policy if policy.presolved.is_monotone else replace(policy, any_types=True)
