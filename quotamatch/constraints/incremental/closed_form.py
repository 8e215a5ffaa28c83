"""Finding the closed form of some rules: which of them make a laminar family, and what is left for its roots."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.constraints.presolve import Presolved
from quotamatch.market.arrays import NOBODY, UNLIMITED

# The label of the rule that no more students are placed than there are.
SUPPLY = "the number of students"
# Kernels compare a node's children one by one, so a wider node is split into a tournament.
_WIDTH = 8


def closed_form_of(presolved: Presolved, supply: Sequence[Linear]) -> LaminarOracle | None:
    """The oracle of the rules, or of their downward closure if they have minimums; None if it has no closed form.

    A set of cells with a cap or a minimum joins the family if no other rule tells its cells apart. The other rules then
    see only the totals of whole trees, and if they are monotone, it is enough to test the least way to meet the floors.
    """
    rules = list(presolved.coupling)
    if not presolved.is_monotone:
        rules += [(SUPPLY, each) for each in supply]
    bounds: dict[tuple[int, ...], list[tuple[str, Linear]]] = defaultdict(list)
    residual: list[tuple[str, Formula]] = []
    for label, formula in rules:
        if isinstance(formula, Linear) and set(formula.weights) in ({1}, {-1}):
            bounds[formula.cells].append((label, formula))
        elif formula.is_monotone():
            residual.append((label, formula))
        else:
            return None
    sets = sorted(bounds, key=len)
    trees = _Trees(presolved, sets, [each for _, formula in residual for each in formula.inequalities()])
    for index, cells in enumerate(sets):
        floor = max([-each.bound for _, each in bounds[cells] if each.weights[0] < 0], default=0)
        cap = min([each.bound for _, each in bounds[cells] if each.weights[0] > 0], default=UNLIMITED)
        if not trees.nest(index, cells, floor, min(cap, UNLIMITED)):
            if floor:
                return None
            residual.append(min(bounds[cells], key=lambda rule: rule[1].bound))
    trees.join_alike()
    formulas = [each.reweighted(lambda x: {trees.root(cell): w for cell, w in x.terms()}) for _, each in residual]
    # A floor past the number of students cannot be met either way, and this keeps weighted needs within 64 bits.
    floors = np.array([min(floor, supply[0].bound + 1) for floor in trees.floor], np.int64)
    family = LaminarFamily(len(presolved.cap), np.array(trees.parent, np.int32), floors, np.array(trees.cap, np.int64))
    return LaminarOracle(family, formulas, [label for label, _ in residual])


class _Trees:
    """A forest that grows upwards. A root's `column` holds its cells' weight in each rule that is not yet in it."""

    def __init__(self, presolved: Presolved, sets: Sequence[tuple[int, ...]], others: Sequence[Linear]) -> None:
        self.floor: list[int] = presolved.floor.tolist()
        self.cap: list[int] = presolved.cap.tolist()
        self.parent = [NOBODY] * len(self.cap)
        self.column: dict[int, dict[int, int]] = defaultdict(dict)
        for index, cells in enumerate(sets):
            for cell in cells:
                self.column[cell][index] = 1
        for index, each in enumerate(others, len(sets)):
            for cell, weight in each.terms():
                self.column[cell][index] = weight
        self._above = list(range(len(self.cap)))

    def nest(self, index: int, cells: Sequence[int], floor: int, cap: int) -> bool:
        """Make the set of this index a node, unless another rule tells its cells apart."""
        roots = sorted(set(map(self.root, cells)))
        if any(self.column[root] != self.column[roots[0]] for root in roots):
            return False
        del self.column[self._join(roots, floor, cap)][index]
        return True

    def join_alike(self) -> None:
        """Put the roots that all remaining rules weigh alike under one."""
        alike = defaultdict(list)
        for root, column in self.column.items():
            if column:
                alike[tuple(column.items())].append(root)
        for roots in alike.values():
            if len(roots) > 1:
                self._join(sorted(roots), 0, UNLIMITED)

    def root(self, node: int) -> int:
        above = self._above
        while above[node] != node:
            above[node] = above[above[node]]
            node = above[node]
        return node

    def _join(self, roots: Sequence[int], floor: int, cap: int) -> int:
        while len(roots) > _WIDTH:
            roots = [self._join(roots[first : first + _WIDTH], 0, UNLIMITED) for first in range(0, len(roots), _WIDTH)]
        node = len(self.parent)
        for column, value in ((self.parent, NOBODY), (self._above, node), (self.floor, floor), (self.cap, cap)):
            column.append(value)
        for root in roots:
            self.parent[root] = self._above[root] = node
            self.column[node] = self.column.pop(root)
        return node
