"""A formula as arrays, kept up to date as counts change. A change touches only the inequalities of that count."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import AtLeast, Formula, Linear
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints, offsets


class Circuit(NamedTuple):
    """Items are inequalities and gates. One holds while its `slack` is not negative.

    Item 0 is the conjunction of the formulas, and items 1, 2, ... are those formulas in order. Count v weighs
    `weight[e]` in `item[e]`, for e from `start[v]` to `start[v + 1]`.
    """

    start: Ints
    item: Ints
    weight: Ints
    gate: Ints
    slack: Ints


def build(formulas: Sequence[Formula], size: int) -> Circuit:
    """The circuit on `size` counts, all zero."""
    items: list[Formula] = [AtLeast(len(formulas), tuple(formulas))]
    gate = [NOBODY]
    slack: list[int] = []
    cells: list[int] = []
    weights: list[int] = []
    owner: list[int] = []
    for index, each in enumerate(items):  # The list grows as gates are opened.
        if isinstance(each, Linear):
            slack.append(each.bound)
            cells += each.cells
            weights += each.weights
            owner += [index] * len(each.cells)
        else:
            slack.append(-each.k)
            items += each.parts
            gate += [index] * len(each.parts)
    for index in range(len(items) - 1, 0, -1):
        slack[gate[index]] += slack[index] >= 0
    cell = np.array(cells, np.int32)
    order = np.argsort(cell, kind="stable")
    return Circuit(
        offsets(np.bincount(cell, minlength=size)),
        np.array(owner, np.int32)[order],
        np.array(weights, np.int64)[order],
        np.array(gate, np.int32),
        np.array(slack, np.int64),
    )


def at(circuit: Circuit, counts: Ints) -> Circuit:
    """A copy with these counts added."""
    copy = circuit._replace(slack=circuit.slack.copy())
    _shift_all.sized(len(circuit.item))(copy, counts.astype(np.int64, copy=False))
    return copy


@helper
def shift(circuit: Circuit, count: int, amount: int) -> None:
    """Add `amount` to one count. Afterwards all formulas hold if `circuit.slack[0] >= 0`."""
    slack = circuit.slack
    for e in range(circuit.start[count], circuit.start[count + 1]):
        item = circuit.item[e]
        change = -amount * circuit.weight[e]
        while item != NOBODY:
            held = slack[item] >= 0
            slack[item] += change
            if held == (slack[item] >= 0):
                break
            change = -1 if held else 1
            item = circuit.gate[item]


@Kernel
def _shift_all(circuit: Circuit, counts: Ints) -> None:
    for count in range(len(counts)):
        if counts[count]:
            shift(circuit, count, counts[count])
