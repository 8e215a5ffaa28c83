"""The cutoff matching that every student likes best, under rules on single colleges (Kamada and Kojima).

All cutoffs start at the ends of the queues. A college that holds too much raises its cutoff until the rest fit, so it
keeps the longest top segment that fits of all who ever applied. On capacities this is deferred acceptance.
"""

import numpy as np

from quotamatch.constraints.incremental.slack_circuit import Circuit, shift
from quotamatch.engines.queues import Queues
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Ints


def raised(queues: Queues, most: Ints, circuit: Circuit, effort: int) -> Ints:
    """Each student's contract or NOBODY, where college c holds at most `most[c]` and the circuit's formulas hold.

    Each formula is monotone and counts one college. `effort` is how many contracts all such runs will go through.
    """
    n = len(queues.first) - 1
    held, rejected = np.full(n, NOBODY, np.int32), np.empty(n, np.int32)
    circuit = circuit._replace(slack=circuit.slack.copy())
    room, cutoff, following = most.astype(np.int64), queues.start[1:].copy(), queues.first[:-1].copy()
    _raise_cutoffs.sized(effort)(queues, circuit, room, cutoff, following, rejected, held)
    return held


@Kernel
def _raise_cutoffs(
    queues: Queues, circuit: Circuit, room: Ints, cutoff: Ints, following: Ints, rejected: Ints, held: Ints
) -> None:
    for origin in range(len(held)):
        rejected[0], waiting = origin, 1
        while waiting:
            waiting -= 1
            s = rejected[waiting]
            x, end = following[s] + 0, queues.first[s + 1]
            while x < end and queues.entry[x] >= cutoff[queues.college[x]]:
                x += 1
            if x == end:
                continue
            c, held[s], following[s] = queues.college[x], x, x + 1
            room[c] -= 1
            shift(circuit, queues.cell[x], 1)
            first = queues.start[c]
            while cutoff[c] > first and (room[c] < 0 or circuit.slack[0] < 0 or queues.tied[cutoff[c] - 1]):
                cutoff[c] -= 1
                last, y = queues.student[cutoff[c]], queues.contract[cutoff[c]]
                if held[last] == y:
                    held[last], rejected[waiting] = NOBODY, last
                    waiting += 1
                    room[c] += 1
                    shift(circuit, queues.cell[y], -1)
