"""A short local search for counts that meet some formulas, from counts that nearly do. Its failure proves nothing."""

from typing import NamedTuple

import numpy as np

from quotamatch.constraints.incremental import slack_circuit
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


def terms_by_formula(built: Circuit) -> Terms:
    formula = built.item.copy()
    while (inner := built.gate[formula] > 0).any():
        formula[inner] = built.gate[formula[inner]]
    order = np.argsort(formula, kind="stable")
    start = offsets(np.bincount(formula, minlength=len(built.gate)))
    return Terms(start, built.item[order], owners(built.start)[order], built.weight[order])


def repaired(built: Circuit, terms: Terms, near: Ints, least: Ints, most: Ints) -> Ints | None:
    """Counts from `least` to `most` at which the circuit holds, a few steps from `near`."""
    counts = np.maximum(near, least)
    direction = np.zeros(len(counts), np.int64)
    found = _walk.sized(len(built.item))(slack_circuit.at(built, counts), terms, least, most, counts, direction)
    return counts if found else None


@Kernel
def _walk(built: Circuit, terms: Terms, least: Ints, most: Ints, counts: Ints, direction: Ints) -> bool:
    """Each step helps the first broken formula and leaves the fewest broken. No count turns back."""
    for _ in range(_STEPS):
        if built.slack[0] >= 0:
            return True
        formula = 1
        while built.slack[formula] >= 0:
            formula += 1
        best, best_step, best_slack = NOBODY, 0, 0
        for e in range(terms.start[formula], terms.start[formula + 1]):
            cell, step = terms.cell[e] + 0, -1 if terms.weight[e] > 0 else 1
            if built.slack[terms.item[e]] >= 0 or direction[cell] == -step:
                continue
            if least[cell] <= counts[cell] + step <= most[cell]:
                slack = _slack_after(built, cell, step)
                # Evening the counts out suits the balances, which the circuit leaves out.
                is_evener = best != NOBODY and step * counts[cell] < best_step * counts[best]
                if best == NOBODY or slack > best_slack or (slack == best_slack and is_evener):
                    best, best_step, best_slack = cell, step, slack
        if best == NOBODY:
            return False
        shift(built, best, best_step)
        counts[best] += best_step
        direction[best] = best_step
    return bool(built.slack[0] >= 0)


@helper
def _slack_after(built: Circuit, cell: int, step: int) -> int:
    shift(built, cell, step)
    slack = built.slack[0]
    shift(built, cell, -step)
    return slack  # type: ignore[no-any-return]
