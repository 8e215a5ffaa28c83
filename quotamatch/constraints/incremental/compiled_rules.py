"""Rules as arrays for kernels: counters on a laminar family, and a circuit on its roots for all other rules.

A node's *load* is its count if it is a cell, and else the sum of its children's needs. Its *need* is the greater of its
load and its floor, so that seats stay held for a minimum that is not yet met. Counts are allowed while every need fits
its cap and the circuit holds on the roots' needs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import Formula
from quotamatch.constraints.incremental.balance_trees import balances_in
from quotamatch.constraints.incremental.slack_circuit import Circuit, add_slack, circuit_of, shift
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.deadline import NEVER, Deadline
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints, offsets, tally


class Forest(NamedTuple):
    """A laminar family with each node's load. Node v has the children `child[child_start[v]:child_start[v + 1]]`.

    Formula f of the circuit counts the roots `root[root_start[f]:root_start[f + 1]]`.
    """

    load: Ints
    parent: Ints
    floor: Ints
    cap: Ints
    child_start: Ints
    child: Ints
    root_start: Ints
    root: Ints


class CompiledRules:
    """The `formulas` count the roots of the `family`. `circuit` holds their slacks with nobody placed."""

    def __init__(self, family: LaminarFamily, formulas: Sequence[Formula]) -> None:
        self.family, self.formulas = family, formulas
        self.circuit, self.balances = circuit_of(formulas, len(family.parent)), balances_in(formulas)
        roots = _flattened([sorted(formula.support()) for formula in formulas])
        start = offsets(tally(family.parent, len(family.parent)))
        child = np.argsort(family.parent, kind="stable")[len(family.parent) - start[-1] :].astype(np.int32)
        self._arrays = family.parent, family.floor, family.cap, start, child, *roots

    @staticmethod
    def on_cells(size: int, formulas: Sequence[Formula], cap: Ints | None = None) -> "CompiledRules":
        """Rules to be met as they stand: no seat is held, and a minimum is a formula like any other."""
        zeros = np.zeros(size, np.int64)
        return CompiledRules(LaminarFamily.of_cells(zeros, zeros + UNLIMITED if cap is None else cap), formulas)

    def at(self, counts: Ints, with_balances: bool = True) -> tuple[Forest, Circuit]:
        """Fresh arrays that hold these counts."""
        forest = Forest(np.zeros(len(self.family.parent), np.int64), *self._arrays)
        forest.load[: len(counts)] = counts
        circuit = Circuit(*self.circuit[:-1], self.circuit.slack.copy())
        _load.sized(len(forest.load) + len(circuit.item))(forest, circuit)
        if with_balances and self.balances:
            listed = counts.tolist()
            for item, balance in self.balances.items():
                add_slack(circuit, item, balance.slack(listed))
        return forest, circuit

    def allows(self, counts: Ints, deadline: Deadline = NEVER) -> bool:
        forest, circuit = self.at(counts)
        return bool(circuit.slack[0] >= 0 and (np.maximum(forest.load, forest.floor) <= self.family.reach).all())

    def broken(self, counts: Ints) -> Ints:
        """The indices of the formulas that do not hold."""
        return np.flatnonzero(self.at(counts)[1].slack[1 : len(self.formulas) + 1] < 0)


def _flattened(rows: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    return offsets(list(map(len, rows))), np.array([entry for row in rows for entry in row], np.int32)


@helper
def change(forest: Forest, circuit: Circuit, cell: int, step: int) -> None:
    """Add one student to a cell (step 1) or take one away (step -1)."""
    node = cell
    while True:
        load = forest.load[node]
        forest.load[node] = load + step
        if min(load, load + step) < forest.floor[node]:
            return
        if forest.parent[node] == NOBODY:
            shift(circuit, node, step)
            return
        node = forest.parent[node]


@helper
def has_room(forest: Forest, circuit: Circuit, cell: int) -> bool:
    """Whether counts that are allowed stay so with one more student in a cell. Balances are not looked at."""
    node = cell
    while forest.load[node] >= forest.floor[node]:
        if forest.load[node] >= forest.cap[node]:
            return False
        if forest.parent[node] == NOBODY:
            shift(circuit, node, 1)
            allowed = circuit.slack[0] >= 0
            shift(circuit, node, -1)
            return bool(allowed)
        node = forest.parent[node]
    return True


@Kernel
def _load(forest: Forest, circuit: Circuit) -> None:
    load, parent, floor = forest.load, forest.parent, forest.floor
    for node in range(len(load)):
        need = max(load[node], floor[node])
        if parent[node] != NOBODY:
            load[parent[node]] += need
        elif need:
            shift(circuit, node, need)
