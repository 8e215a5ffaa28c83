"""A short local search for counts that meet some formulas, from counts that nearly do. Its failure proves nothing."""

from typing import NamedTuple

import numpy as np

from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.incremental.slack_circuit import Circuit, shift
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints, offsets, owners

_STEPS = 64


class Terms(NamedTuple):
    """Formula f of a circuit has the terms `start[f]` to `start[f + 1]`: a weighted cell of an inequality each."""

    start: Ints
    item: Ints
    cell: Ints
    weight: Ints


def terms_by_formula(circuit: Circuit) -> Terms:
    formula = circuit.item.copy()
    while (inner := circuit.gate[formula] > 0).any():
        formula[inner] = circuit.gate[formula[inner]]
    order = np.argsort(formula, kind="stable")
    start = offsets(np.bincount(formula, minlength=len(circuit.gate)))
    return Terms(start, circuit.item[order], owners(circuit.start)[order], circuit.weight[order])


def repaired(rules: CompiledRules, terms: Terms, near: Ints, least: Ints, most: Ints) -> Ints | None:
    """Counts from `least` to `most` at which the circuit holds, a few steps from `near`."""
    counts = np.maximum(near, least)
    direction, (_, circuit) = np.zeros(len(counts), np.int64), rules.at(counts, with_balances=False)
    found = _walk.sized(len(circuit.item))(circuit, terms, least, most, counts, direction)
    return counts if found else None


@Kernel
def _walk(circuit: Circuit, terms: Terms, least: Ints, most: Ints, counts: Ints, direction: Ints) -> bool:
    """Change one count by one at a time, to help the first broken formula and leave the fewest broken. A count that has
    risen never falls, nor the reverse.
    """
    for _ in range(_STEPS):
        if circuit.slack[0] >= 0:
            return True
        formula = 1
        while circuit.slack[formula] >= 0:
            formula += 1
        best, best_step, best_slack = NOBODY, 0, 0
        for e in range(terms.start[formula], terms.start[formula + 1]):
            cell, step = terms.cell[e] + 0, -1 if terms.weight[e] > 0 else 1
            if circuit.slack[terms.item[e]] >= 0 or direction[cell] == -step:
                continue
            if least[cell] <= counts[cell] + step <= most[cell]:
                slack = _slack_after(circuit, cell, step)
                # Evening the counts out suits the balances, which the circuit leaves out.
                is_evener = best != NOBODY and step * counts[cell] < best_step * counts[best]
                if best == NOBODY or slack > best_slack or (slack == best_slack and is_evener):
                    best, best_step, best_slack = cell, step, slack
        if best == NOBODY:
            return False
        shift(circuit, best, best_step)
        counts[best] += best_step
        direction[best] = best_step
    return bool(circuit.slack[0] >= 0)


@helper
def _slack_after(circuit: Circuit, cell: int, step: int) -> int:
    shift(circuit, cell, step)
    slack = circuit.slack[0]
    shift(circuit, cell, -step)
    return slack  # type: ignore[no-any-return]
