"""Judging moves against the rules. A move adds a student to some cells and takes one from some; NOBODY is no cell."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.incremental.balance_trees import BalanceTrees, balance_trees, shift_balances
from quotamatch.constraints.incremental.compiled_rules import CompiledRules, Forest, change
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.constraints.oracle import steps_of
from quotamatch.kernels import Kernel, as_python, helper
from quotamatch.market.arrays import NOBODY, Flags, Ints


class RuleState(NamedTuple):
    """Some rules at some counts, for kernels that `recount` cells."""

    forest: Forest
    circuit: Circuit
    trees: BalanceTrees
    reach: Ints

    @staticmethod
    def of(rules: CompiledRules, counts: Ints) -> "RuleState":
        return RuleState(*rules.at(counts), balance_trees(rules.balances, counts), rules.family.reach)


class MoveEvaluator:
    """Tries moves from some counts, which need not meet the rules themselves. A move costs only what it touches."""

    def __init__(self, rules: CompiledRules, counts: Ints) -> None:
        self._rules, self._counts = rules, counts

    def allowed(self, into: Sequence[Ints], out: Sequence[Ints]) -> Flags:
        """For each move i, whether the rules hold with one more in each `into[_][i]`, one fewer in each `out[_][i]`."""
        # Most moves are into a full cell, which needs no closer look.
        allowed = np.append(self._counts < self._rules.family.reach[: len(self._counts)], True).take(into[0])
        for each in out:
            allowed |= each == into[0]
        if len(moves := np.flatnonzero(allowed)):
            cells = np.column_stack([each[moves] for each in (*out, *into)]).astype(np.int32, copy=False)
            steps, found = np.array([-1] * len(out) + [1] * len(into)), np.empty(len(moves), np.int8)
            _try_each.sized(len(moves))(self._state, self._overfull, cells.ravel(), steps, found)
            allowed[moves] = found
        return allowed

    def violated(self, into: int, *out: int) -> tuple[int, ...]:
        """The indices of the formulas that one move breaks, or breaks further."""
        steps = steps_of(into, *out)
        state, slack = self._in_python, self._in_python.circuit.slack
        touched = sorted(set[int]().union(*(self.counting[cell] for cell, _ in steps)))
        before = [min(slack[index + 1], 0) for index in touched]
        for cell, step in steps:
            recount(state, cell, step)
        found = tuple(index for index, least in zip(touched, before, strict=True) if slack[index + 1] < least)
        for cell, step in steps:
            recount(state, cell, -step)
        return found

    def first_to_fit(self, cells: Ints, optional: Flags) -> int | None:
        """Add a student to each cell in turn, leaving out the `optional` ones that do not fit. The first that does."""
        index = _first_to_fit.sized(len(cells))(RuleState.of(self._rules, self._counts), cells, optional)
        return None if index == NOBODY else index

    @cached_property
    def counting(self) -> list[set[int]]:
        """For each root of the rules' family, and last for NOBODY, the indices of the formulas that count it."""
        counting: list[set[int]] = [set() for _ in range(len(self._rules.family.parent) + 1)]
        for index, formula in enumerate(self._rules.formulas):
            for cell in formula.support():
                counting[cell].add(index)
        return counting

    @cached_property
    def _state(self) -> RuleState:
        return RuleState.of(self._rules, self._counts)

    @cached_property
    def _in_python(self) -> RuleState:
        return RuleState(*map(as_python, self._state))

    @cached_property
    def _overfull(self) -> int:
        forest = self._state.forest
        return int((np.maximum(forest.load, forest.floor) > self._state.reach).sum())


@helper
def recount(state: RuleState, cell: int, step: int) -> None:
    change(state.forest, state.circuit, cell, step)
    shift_balances(state.trees, state.circuit, cell, step)


@helper
def overfull_above(state: RuleState, cell: int) -> int:
    """How many nodes, from a cell up, need more than they can hold."""
    forest, node, over = state.forest, cell, 0
    while node != NOBODY:
        over += 1 if max(forest.load[node], forest.floor[node]) > state.reach[node] else 0
        node = forest.parent[node]
    return over


@Kernel
def _try_each(state: RuleState, overfull: int, cells: Ints, steps: Ints, allowed: Ints) -> None:
    for move in range(len(allowed)):
        first, over = move * len(steps), overfull
        for i in range(len(steps)):
            if cells[first + i] != NOBODY:
                over -= overfull_above(state, cells[first + i])
                recount(state, cells[first + i], steps[i])
                over += overfull_above(state, cells[first + i])
        allowed[move] = 1 if over == 0 and state.circuit.slack[0] >= 0 else 0
        for i in range(len(steps)):
            if cells[first + i] != NOBODY:
                recount(state, cells[first + i], -steps[i])


@Kernel
def _first_to_fit(state: RuleState, cells: Ints, optional: Flags) -> int:
    for index in range(len(cells)):
        recount(state, cells[index], 1)
        if optional[index]:
            if state.circuit.slack[0] >= 0 and overfull_above(state, cells[index]) == 0:
                return index
            recount(state, cells[index], -1)
    return NOBODY
