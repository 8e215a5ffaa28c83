"""Formulas as arrays of slacks, kept up to date as counts change. A change touches only that count's inequalities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import AtLeast, Formula, Linear
from quotamatch.kernels import helper
from quotamatch.market.arrays import NOBODY, Ints, offsets


class Circuit(NamedTuple):
    """Items are inequalities and gates. One holds while its `slack` is not negative, and feeds the item `gate`.

    Item 0 is the conjunction of the formulas, and items 1, 2, ... are those formulas in order. Count v weighs
    `weight[e]` in `item[e]`, for e from `start[v]` to `start[v + 1]`.
    """

    start: Ints
    item: Ints
    weight: Ints
    gate: Ints
    slack: Ints


def circuit_of(formulas: Sequence[Formula], size: int) -> Circuit:
    """The circuit on `size` counts, all zero. A balance has slack 0 until its caller sets it with `add_slack`."""
    items: list[Formula] = [AtLeast(len(formulas), tuple(formulas))]
    gate = [NOBODY]
    slack: list[int] = []
    cells: list[int] = []
    weights: list[int] = []
    owner: list[int] = []
    for index, each in enumerate(items):  # The list grows as gates are opened.
        slack.append(each.bound if isinstance(each, Linear) else -each.k if isinstance(each, AtLeast) else 0)
        if isinstance(each, Linear):
            cells += each.cells
            weights += each.weights
            owner += [index] * len(each.cells)
        elif isinstance(each, AtLeast):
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


@helper
def shift(circuit: Circuit, count: int, amount: int) -> None:
    """Add `amount` to one count. Afterwards all formulas hold if `circuit.slack[0] >= 0`."""
    for e in range(circuit.start[count], circuit.start[count + 1]):
        add_slack(circuit, circuit.item[e], -amount * circuit.weight[e])


@helper
def add_slack(circuit: Circuit, item: int, change: int) -> None:
    """Change an item's slack, and those of the gates above it for as long as a truth value flips."""
    slack = circuit.slack
    while item != NOBODY:
        held = slack[item] >= 0
        slack[item] += change
        if held == (slack[item] >= 0):
            break
        change = -1 if held else 1
        item = circuit.gate[item]
