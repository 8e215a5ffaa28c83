"""How many students the rules on sizes cannot tell apart, where cells are sparse.

Only the heaviest type of each inequality counts, and that has a cell whatever the lists are. So the answer depends on
the students who are placed already, and on nobody's list.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.market.arrays import UNLIMITED, Ints, offsets


@dataclass(frozen=True, eq=False)
class SizedRows:
    """Inequality i has the terms `start[i]` to `start[i + 1]`, and counts students at the colleges `college_start[i]`
    to `college_start[i + 1]`.
    """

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


@lru_cache(maxsize=2)
def sized_rows(policy: Policy) -> SizedRows:
    assert policy.outline is not None
    rows = policy.outline.sized
    colleges = [np.unique(policy.cells.college[list(row.cells)]).tolist() for row in rows]
    return SizedRows(
        offsets([len(row.cells) for row in rows]),
        np.array([cell for row in rows for cell in row.cells], np.int32),
        np.array([weight for row in rows for weight in row.weights], np.int64),
        np.array([row.bound for row in rows], np.int64),
        np.array([max(row.weights) for row in rows], np.int64),
        offsets(list(map(len, colleges))),
        np.array([c for each in colleges for c in each], np.int32),
    )
