"""Stage sizes where cells are sparse: a size that is safe, and a witness that one stage cannot take everyone.

Both read only the cells of the core, which are there whatever the lists are, and the students who are placed already.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, permutations

import numpy as np

from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.policy import BlindPolicy, Policy
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import UNLIMITED, Ints, offsets
from quotamatch.remembered import remembered
from quotamatch.solver.convexity.residual import ExchangeWitness

# The search for a witness tries so many colleges, so many pairs of cells at each, and so many students in cell i.
_COLLEGES, _PAIRS, _HEAVY = 8, 30, 6


@dataclass(frozen=True, eq=False)
class SizedRows:
    """Inequality i has the terms `start[i]` to `start[i + 1]`, and counts students at the colleges `college_start[i]`
    to `college_start[i + 1]`. `whole` has the other rules, on whole colleges, whose cells begin at `first_cell`.
    """

    whole: Policy
    first_cell: Ints
    start: Ints
    cell: Ints
    weight: Ints
    bound: Ints
    heaviest: Ints
    college_start: Ints
    college: Ints

    def harmless(self, counts: Ints, room: Ints) -> int:
        """How many more students, of any sizes, break none of them, if college c has room for `room[c]`.

        One that is broken already, in a choice, stays so whoever comes.
        """
        if not len(self.bound):
            return UNLIMITED
        most = (self.bound - np.add.reduceat(self.weight * counts[self.cell], self.start[:-1])) // self.heaviest
        can_break = (most >= 0) & (most < np.add.reduceat(room[self.college], self.college_start[:-1]))
        return int(most[can_break].min(initial=UNLIMITED))


@remembered
def sized_rows(policy: Policy) -> SizedRows | None:
    """All that a stage size may know of a policy with sparse cells. None for any other policy."""
    if policy.outline is None:
        return None
    rows = policy.outline.sized
    colleges = [np.unique(policy.cells.college[list(row.cells)]).tolist() for row in rows]
    return SizedRows(
        policy.outline.whole,
        policy.cells.start[:-1],
        offsets([len(row.cells) for row in rows]),
        np.array([cell for row in rows for cell in row.cells], np.intp),
        np.array([weight for row in rows for weight in row.weights], np.int64),
        np.array([row.bound for row in rows], np.int64),
        np.array([max(row.weights) for row in rows], np.int64),
        offsets(list(map(len, colleges))),
        np.array([c for each in colleges for c in each], np.int32),
    )


def witness_in(core: BlindPolicy) -> ExchangeWitness | None:
    """A college so full that one large student fits, or two small ones, but not one of each. None if none is found."""
    start = core.cells.start.tolist()
    for c in np.flatnonzero(np.diff(start) > 1)[:_COLLEGES].tolist():
        cells = range(start[c], start[c + 1])
        clauses = [clause for clause in core.clauses if not clause.formula.support().isdisjoint(cells)]
        for i, j in islice(permutations(cells, 2), _PAIRS):
            for heavy in range(_HEAVY):
                if (found := _filled(clauses, i, j, heavy, core.n)) is not None:
                    return found
    return None


def _filled(clauses: Sequence[Clause], i: int, j: int, heavy: int, n: int) -> ExchangeWitness | None:
    """The witness whose x has `heavy` students in cell i, and as many in j as leave room for one more in i."""

    def broken(in_i: int, in_j: int) -> list[str]:
        return [clause.label for clause in clauses if not clause.formula.holds(Counter({i: in_i, j: in_j}))]

    checkpoint()
    light = bisect_left(range(n - heavy), True, key=lambda count: bool(broken(heavy + 1, count))) - 1
    if not 0 <= light <= n - heavy - 2 or broken(heavy, light + 2):
        return None
    return ExchangeWitness(+Counter({i: heavy, j: light}), i, j, j, (broken(heavy + 1, light + 1)[0],))
