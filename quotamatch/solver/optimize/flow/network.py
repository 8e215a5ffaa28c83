"""The part of the rules that a flow can carry: floors and caps on nested sets of cells."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.formula import Balance, Formula, Linear, conjuncts
from quotamatch.constraints.laminar import nest
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.solver.milp.model import Model, ones


@dataclass(frozen=True, eq=False)
class Network:
    """The nodes are the cells and then the `sets`, children before parents. A root's parent is NOBODY.

    An array with one more item than there are nodes keeps the last for the sink, which NOBODY then indexes.
    """

    n: int
    sets: tuple[tuple[int, ...], ...]
    parent: Ints
    floor: Ints
    cap: Ints

    @classmethod
    def of_cells(cls, n: int, floor: Ints, cap: Ints) -> "Network":
        return cls(n, (), np.full(len(cap), NOBODY, np.int32), np.minimum(floor, n + 1), np.minimum(cap, n))

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.parent) - len(self.sets)

    @cached_property
    def head(self) -> Ints:
        """For each node and the sink, the first node at or above it whose own bounds can matter."""
        parent, floor, cap = self.parent.tolist(), self.floor.tolist(), self.cap.tolist()
        head, most = [NOBODY] * (len(parent) + 1), [self.n] * (len(parent) + 1)
        for node in reversed(range(len(parent))):
            above = parent[node]
            head[node] = node if floor[node] > 0 or cap[node] < most[above] else head[above]
            most[node] = min(cap[node], most[above])
        return np.array(head, np.int32)

    def add_to(self, model: Model, counts: Iterable[int]) -> None:
        """Hold the variables of the cells' counts to the bounds."""
        variables = list(counts)
        children: list[list[int]] = [[] for _ in range(len(self.parent) + 1)]
        for node, above in enumerate(self.parent.tolist()):
            if node >= self.size:
                variables.append(model.integer(*model.extent(ones(children[node]))))
                model.equal([*ones(children[node]), (variables[node], -1)], 0)
            model.confine(variables[node], int(self.floor[node]), int(self.cap[node]))
            children[above].append(variables[node])


def nested(base: Network, formulas: Iterable[Formula | Balance]) -> tuple[Network, tuple[Formula | Balance, ...]]:
    """The network with as many of the formulas as nest, smaller sets first; and the formulas that are left."""
    n, size = base.n, base.size
    floor, cap = base.floor.tolist(), base.cap.tolist()
    bounds = {cells: (floor[node], cap[node]) for node, cells in enumerate(base.sets, size)}
    del floor[size:], cap[size:]
    rest: list[Formula | Balance] = []
    for formula in formulas:
        for part in [formula] if isinstance(formula, Balance) else conjuncts(formula):
            if not isinstance(part, Linear) or len(set(part.weights)) != 1:
                rest.append(part)
                continue
            weight = part.weights[0]
            low, high = (0, part.bound // weight) if weight > 0 else (-(part.bound // -weight), n)
            low, high = min(low, n + 1), max(high, -1)
            if len(part.cells) == 1:
                cell = part.cells[0]
                floor[cell], cap[cell] = max(floor[cell], low), min(cap[cell], high)
            else:
                known = bounds.get(part.cells, (0, n))
                bounds[part.cells] = max(known[0], low), min(known[1], high)

    smallest_first = sorted(bounds, key=len)
    parent, sets = nest(smallest_first, size)
    inside = set(sets)
    for cells in smallest_first:
        low, high = bounds[cells]
        if cells in inside:
            floor.append(low)
            cap.append(high)
        else:
            rest += [Linear(cells, (1,) * len(cells), high)] if high < n else []
            rest += [Linear(cells, (-1,) * len(cells), -low)] if low else []
    arrays = np.array(parent, np.int32), np.array(floor, np.int64), np.array(cap, np.int64)
    return Network(n, tuple(sets), *arrays), tuple(rest)
