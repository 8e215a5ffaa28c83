"""The closure of caps with least intakes, such as "closed, or at least three" at each college.

Any counts then have one least completion: each cell by itself rises to the next count that it may have. The caps hold
for some completion only if they hold for that one.
"""

from collections.abc import Sequence

import numpy as np

from quotamatch.constraints.formula import Formula
from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.incremental.slack_circuit import Circuit, shift
from quotamatch.constraints.normal_form import Gap, as_gap
from quotamatch.constraints.oracle import Oracle
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import NEVER, Deadline
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import Flags, Ints


def by_least_intakes(policy: Policy) -> "LeastIntakeOracle | None":
    """None if some lower bound is on more than one cell."""
    caps, gaps = [], []
    for formula in policy.presolved.formulas:
        if formula.is_monotone():
            caps.append(formula)
        elif (gap := as_gap(formula)) is not None and len(gap.cells) == 1:
            gaps.append(gap)
        else:
            return None
    return LeastIntakeOracle(policy, caps, gaps)


class LeastIntakeOracle(Oracle):
    # Its stages, and so its matchings, are to be those of the `SolverOracle` on the same rules.
    is_asked_sparingly = True

    def __init__(self, policy: Policy, caps: Sequence[Formula], gaps: Sequence[Gap]) -> None:
        self._floor, self._upper = policy.presolved.floor, np.minimum(policy.presolved.cap, policy.n)
        self._caps = CompiledRules.on_cells(len(policy.cells), [*caps, *policy.supply])
        # Row r holds each cell's r-th gap, lowest first, so that one pass takes a count across them all.
        self._gaps: list[tuple[Ints, Ints]] = []
        taken = [0] * len(policy.cells)
        for (cell,), below, above in sorted(gaps):
            if taken[cell] == len(self._gaps):
                self._gaps.append((np.zeros(len(taken), np.int64), np.zeros(len(taken), np.int64)))
            for row, count in zip(self._gaps[taken[cell]], (below, above), strict=True):
                row[cell] = min(count, policy.n + 1)
            taken[cell] += 1

    def allows(self, counts: Ints, deadline: Deadline = NEVER) -> bool:
        return self._circuit_at(self._completed(counts)) is not None

    def with_room(self, counts: Ints, cells: Ints) -> Ints:
        least, raised = self._completed(counts), self._completed(counts + 1)
        if (circuit := self._circuit_at(least)) is None:
            return cells[:0]
        cells = cells[raised[cells] <= self._upper[cells]]
        fits = np.empty(len(cells), bool)
        _try_each.sized(len(circuit.item))(circuit, cells, raised - least, fits)
        return cells[fits]

    def _completed(self, counts: Ints) -> Ints:
        least = np.maximum(counts, self._floor)
        for below, above in self._gaps:
            np.maximum(least, above * (least > below), out=least)
        return least

    def _circuit_at(self, counts: Ints) -> Circuit | None:
        """None if the counts break a cap."""
        if (counts > self._upper).any():
            return None
        circuit = self._caps.at(counts)[1]
        return circuit if circuit.slack[0] >= 0 else None


@Kernel
def _try_each(circuit: Circuit, cells: Ints, step: Ints, fits: Flags) -> None:
    for index in range(len(cells)):
        cell = cells[index]
        shift(circuit, cell, step[cell])
        fits[index] = circuit.slack[0] >= 0
        shift(circuit, cell, -step[cell])
