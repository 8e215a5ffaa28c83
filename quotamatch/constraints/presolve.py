"""From rules as written to their class: what is left once they are simplified, and how much of that nests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.formula import (
    AtLeast,
    Balance,
    Formula,
    Linear,
    conjuncts,
    inequalities,
    is_monotone,
    simplified,
)
from quotamatch.constraints.incremental import slack_circuit
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle, forest
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints

Labelled = tuple[str, Formula | Balance]
SUPPLY = "the number of students"


@dataclass(frozen=True, eq=False)
class Presolved:
    """Counts are allowed exactly when each is from `floor` to `cap` and the `coupling` hold."""

    floor: Ints
    cap: Ints
    coupling: tuple[Labelled, ...]

    @cached_property
    def is_monotone(self) -> bool:
        """Whether the form of the rules shows them to be hereditary."""
        return not self.floor.any() and all(is_monotone(formula) for _, formula in self.coupling)


def presolve(rules: Sequence[Labelled], upper: Sequence[int]) -> Presolved:
    """The rules on counts from zero to `upper`."""
    floor, cap = [0] * len(upper), list(upper)
    coupling = list(rules)
    for _ in range(8):  # A bound found in one pass can settle a disjunction in the next. Stopping early is safe.
        before = list(coupling)
        coupling = [rule for rule in coupling if not _absorbed(rule[1], floor, cap)]
        coupling = [
            (label, part)
            for label, formula in coupling
            for part in ([formula] if isinstance(formula, Balance) else conjuncts(simplified(formula, cap)))
        ]
        if not coupling or coupling == before:
            break
    return Presolved(np.array(floor, np.int64), np.array(cap, np.int64), tuple(coupling))


def _absorbed(formula: Formula | Balance, floor: list[int], cap: list[int]) -> bool:
    """Tighten the single cells' bounds by a formula, and say whether they now express all of it."""
    if not isinstance(formula, Linear):
        return False
    if min(formula.weights) > 0:
        for cell, weight in zip(formula.cells, formula.weights, strict=True):
            cap[cell] = min(cap[cell], formula.bound // weight)
    elif len(formula.cells) == 1:
        cell = formula.cells[0]
        floor[cell] = max(floor[cell], min(UNLIMITED, -(formula.bound // -formula.weights[0])))
    return len(formula.cells) == 1


def laminar_form(presolved: Presolved, supply: Sequence[Linear]) -> LaminarOracle | None:
    """Counters for the rules, or for their downward closure if they have minimums; None if there is no such form.

    A set of cells with a cap or a minimum becomes a node of the forest if no other rule tells its cells apart. The
    rules that remain then see only the totals of whole trees, so the least completion of each tree is the one to test.
    """
    rules = list(presolved.coupling)
    if not presolved.is_monotone:
        rules += [(SUPPLY, each) for each in supply]
    bounds: dict[tuple[int, ...], list[tuple[str, Linear]]] = defaultdict(list)
    residual: list[tuple[str, Formula]] = []
    for label, formula in rules:
        if isinstance(formula, Linear) and set(formula.weights) in ({1}, {-1}):
            bounds[formula.cells].append((label, formula))
        elif not isinstance(formula, Balance) and is_monotone(formula):
            residual.append((label, formula))
        else:
            return None

    sets = sorted(bounds, key=len)
    trees = _Trees(presolved, sets, [each for _, formula in residual for each in inequalities(formula)])
    for index, cells in enumerate(sets):
        floor = max([-each.bound for _, each in bounds[cells] if each.weights[0] < 0], default=0)
        cap = min([each.bound for _, each in bounds[cells] if each.weights[0] > 0], default=UNLIMITED)
        if not trees.nest(index, cells, floor, min(cap, UNLIMITED)):
            if floor:
                return None
            residual.append(min(bounds[cells], key=lambda rule: rule[1].bound))
    trees.join_alike()
    formulas = tuple(trees.on_roots(formula) for _, formula in residual)
    size = len(presolved.cap)
    # A floor past the number of students cannot be met either way, and this keeps weighted needs within 64 bits.
    floors = [min(floor, supply[0].bound + 1) for floor in trees.floor]
    built = forest(size, trees.parent, floors, trees.cap, formulas)
    return LaminarOracle(
        size, built, slack_circuit.build(formulas, len(built.parent)), formulas, tuple(x for x, _ in residual)
    )


class _Trees:
    """A forest that grows upwards. A root's column says how each inequality outside the forest weighs its cells."""

    def __init__(self, presolved: Presolved, sets: Sequence[tuple[int, ...]], others: Sequence[Linear]) -> None:
        self.floor: list[int] = presolved.floor.tolist()
        self.cap: list[int] = presolved.cap.tolist()
        self.parent = [NOBODY] * len(self.cap)
        self.column: dict[int, dict[int, int]] = defaultdict(dict)
        for index, cells in enumerate(sets):
            for cell in cells:
                self.column[cell][index] = 1
        for index, each in enumerate(others, len(sets)):
            for cell, weight in zip(each.cells, each.weights, strict=True):
                self.column[cell][index] = weight
        self._above = list(range(len(self.cap)))

    def nest(self, index: int, cells: Sequence[int], floor: int, cap: int) -> bool:
        roots = list(dict.fromkeys(map(self._root, cells)))
        if any(self.column[root] != self.column[roots[0]] for root in roots):
            return False
        del self.column[self._join(roots, floor, cap)][index]
        return True

    def join_alike(self) -> None:
        alike = defaultdict(list)
        for root, column in self.column.items():
            if column:
                alike[tuple(column.items())].append(root)
        for roots in alike.values():
            if len(roots) > 1:
                self._join(roots, 0, UNLIMITED)

    def on_roots(self, formula: Formula) -> Formula:
        if isinstance(formula, AtLeast):
            return AtLeast(formula.k, tuple([self.on_roots(part) for part in formula.parts]))
        weights = dict(sorted(zip(map(self._root, formula.cells), formula.weights, strict=True)))
        return Linear(tuple(weights), tuple(weights.values()), formula.bound)

    def _join(self, roots: Sequence[int], floor: int, cap: int) -> int:
        node = len(self.parent)
        self.parent.append(NOBODY)
        self._above.append(node)
        self.floor.append(floor)
        self.cap.append(cap)
        for root in roots:
            self.parent[root] = self._above[root] = node
            self.column[node] = self.column.pop(root)
        return node

    def _root(self, node: int) -> int:
        above = self._above
        while above[node] != node:
            above[node] = above[above[node]]
            node = above[node]
        return node
