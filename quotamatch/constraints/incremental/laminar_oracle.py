"""The incremental oracle: counters on a forest of nested bounds, and a circuit on its roots for the other rules.

A node's load is its count if it is a cell, else the sum of its children's needs; its need is the greater of its load
and its floor. Counts are allowed while every need fits its cap and the circuit holds on the roots' needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from quotamatch.constraints.formula import Formula, inequalities
from quotamatch.constraints.incremental.slack_circuit import Circuit, shift
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints, offsets

# A key ranks a held contract: the greater, the weaker. Its low 32 bits are its cell.
NO_KEY = -(1 << 62)
FREE = 1 << 62
CELL_BITS = 0xFFFFFFFF
# A node's children are compared one by one, so a wide node is split into a tournament of this width.
_WIDTH = 8


class Oracle(Protocol):
    """A hereditary set of counts."""

    def allows(self, counts: Ints) -> bool: ...


class Forest(NamedTuple):
    """Cells are the first nodes. `upward` lists all nodes, children before parents.

    `root[root_start[f]:root_start[f + 1]]` are the roots that formula f of the circuit counts.
    """

    parent: Ints
    floor: Ints
    cap: Ints
    child_start: Ints
    child: Ints
    upward: Ints
    root_start: Ints
    root: Ints
    load: Ints


def forest(size: int, parent: list[int], floor: list[int], cap: list[int], formulas: Sequence[Formula]) -> Forest:
    """The arrays of a forest on `size` cells, given with children before parents. Loads are left at zero."""
    parent = list(parent)
    children: list[list[int]] = [[] for _ in parent]
    upward = list(range(size))
    for node, above in enumerate(parent[: len(floor)]):
        if above != NOBODY:
            children[above].append(node)
    for node in range(size, len(floor)):
        while len(children[node]) > _WIDTH:
            heats = [children[node][first : first + _WIDTH] for first in range(0, len(children[node]), _WIDTH)]
            children[node] = list(range(len(parent), len(parent) + len(heats)))
            for heat, members in zip(children[node], heats, strict=True):
                for member in members:
                    parent[member] = heat
            parent += [node] * len(heats)
            children += heats
            upward += children[node]
        upward.append(node)
    added = len(parent) - len(floor)
    roots = [sorted({root for each in inequalities(formula) for root in each.cells}) for formula in formulas]
    return Forest(
        np.array(parent, np.int32),
        np.array(floor + [0] * added, np.int64),
        np.array(cap + [UNLIMITED] * added, np.int64),
        offsets(list(map(len, children))),
        np.array([node for members in children for node in members], np.int32),
        np.array(upward, np.int32),
        offsets(list(map(len, roots))),
        np.array([root for counted in roots for root in counted], np.int32),
        np.zeros(len(parent), np.int64),
    )


@dataclass(frozen=True, eq=False)
class LaminarOracle:
    """`formulas` are the circuit's, on the forest's roots, and `labels` name their rules."""

    size: int
    forest: Forest
    circuit: Circuit
    formulas: tuple[Formula, ...]
    labels: tuple[str, ...]

    @property
    def is_nested(self) -> bool:
        return not self.formulas

    def at(self, counts: Ints) -> tuple[Forest, Circuit]:
        """Fresh counters that hold these counts."""
        loaded = self.forest._replace(load=np.zeros_like(self.forest.load))
        loaded.load[: self.size] = counts
        circuit = self.circuit._replace(slack=self.circuit.slack.copy())
        _load.sized(len(loaded.load) + len(circuit.item))(loaded, circuit)
        return loaded, circuit

    def allows(self, counts: Ints) -> bool:
        loaded, circuit = self.at(counts)
        return bool(circuit.slack[0] >= 0 and (np.maximum(loaded.load, loaded.floor) <= self.reach).all())

    @cached_property
    def reach(self) -> Ints:
        """The most that each node can hold, under its own cap and those inside it."""
        reach: list[int] = self.forest.cap.tolist()
        inside = [0] * len(reach)
        parent = self.forest.parent.tolist()
        for node in self.forest.upward.tolist():
            if node >= self.size:
                reach[node] = min(reach[node], inside[node])
            if parent[node] != NOBODY:
                inside[parent[node]] += reach[node]
        return np.array(reach, np.int64)

    @cached_property
    def spans(self) -> tuple[Ints, Ints, Ints]:
        """The cells in an order in which each node's stand together, with where each node's begin and end."""
        parent, upward = self.forest.parent.tolist(), self.forest.upward.tolist()
        width = [1] * self.size + [0] * (len(parent) - self.size + 1)
        for node in upward:
            width[parent[node]] += width[node]
        first, end = [0] * len(parent), [0] * (len(parent) + 1)
        for node in reversed(upward):
            first[node] = end[node] = end[parent[node]]
            end[parent[node]] += width[node]
        begin = np.array(first, np.int32)
        return np.argsort(begin[: self.size]).astype(np.int32), begin, begin + np.array(width[:-1], np.int32)

    def most(self, limit: int) -> Ints:
        """The greatest count, up to a limit, that each cell may have while the others are empty."""
        loaded, circuit = self.at(np.zeros(self.size, np.int64))
        found = np.full(self.size, limit, np.int64)
        _most.sized(len(loaded.load) + len(circuit.item))(loaded, circuit, found)
        return found

    def rivals(self, counts: Ints, keys: Ints) -> Ints:
        """For each cell, what one more student there must displace, given allowed counts and each cell's weakest key.

        That is FREE if there is room; else the greatest key among the cells that could make room, or NO_KEY.
        """
        loaded, circuit = self.at(counts)
        weakest = np.full(len(loaded.load), NO_KEY, np.int64)
        weakest[: self.size] = keys
        found = np.empty(self.size, np.int64)
        _rivals.sized(len(weakest) + len(circuit.item))(loaded, circuit, weakest, found)
        return found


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


@helper
def weakest_child(forest: Forest, weakest: Ints, node: int) -> int:
    """The greatest key whose removal lowers a node's load. A child at or under its floor frees nothing."""
    key = NO_KEY
    for e in range(forest.child_start[node], forest.child_start[node + 1]):
        child = forest.child[e]
        key = max(key, weakest[child] if forest.load[child] > forest.floor[child] else NO_KEY)
    return key


@helper
def rival(forest: Forest, circuit: Circuit, weakest: Ints, cell: int) -> int:
    """One entry of `LaminarOracle.rivals`. `weakest` holds each cell's key, and `weakest_child` of each other node."""
    node, key = cell, NO_KEY
    while True:
        if forest.load[node] < forest.floor[node]:
            return FREE
        key = max(key, weakest[node])
        if forest.load[node] >= forest.cap[node]:
            return key
        if forest.parent[node] == NOBODY:
            break
        node = forest.parent[node]
    if circuit.start[node] == circuit.start[node + 1]:
        return FREE
    shift(circuit, node, 1)
    key = FREE if circuit.slack[0] >= 0 else _rival_root(forest, circuit, weakest, node, key)
    shift(circuit, node, -1)
    return key


@helper
def _rival_root(forest: Forest, circuit: Circuit, weakest: Ints, root: int, key: int) -> int:
    """Whoever makes room is counted by every broken formula, so the shortest of those is searched."""
    first, end = 0, len(forest.root)
    for e in range(circuit.start[root], circuit.start[root + 1]):
        item = circuit.item[e]
        while circuit.gate[item] != 0:
            item = circuit.gate[item]
        if circuit.slack[item] < 0 and forest.root_start[item] - forest.root_start[item - 1] < end - first:
            first, end = forest.root_start[item - 1], forest.root_start[item]
    for e in range(first, end):
        other = forest.root[e]
        if weakest[other] > key and forest.load[other] > forest.floor[other]:
            shift(circuit, other, -1)
            if circuit.slack[0] >= 0:
                key = weakest[other]
            shift(circuit, other, 1)
    return key


@Kernel
def _load(forest: Forest, circuit: Circuit) -> None:
    for node in forest.upward:
        need = max(forest.load[node], forest.floor[node])
        if forest.parent[node] == NOBODY:
            shift(circuit, node, need)
        else:
            forest.load[forest.parent[node]] += need


@Kernel
def _rivals(forest: Forest, circuit: Circuit, weakest: Ints, found: Ints) -> None:
    for node in forest.upward:
        if node >= len(found):
            weakest[node] = weakest_child(forest, weakest, node)
    for cell in range(len(found)):
        found[cell] = rival(forest, circuit, weakest, cell)


@Kernel
def _most(forest: Forest, circuit: Circuit, found: Ints) -> None:
    for cell in range(len(found)):
        node, absorbed = cell, 0
        while True:
            absorbed += max(0, forest.floor[node] - forest.load[node])
            found[cell] = min(found[cell], absorbed + forest.cap[node] - max(forest.floor[node], forest.load[node]))
            if forest.parent[node] == NOBODY:
                break
            node = forest.parent[node]
        low, high = 0, found[cell] - absorbed
        while low < high:
            middle = (low + high + 1) // 2
            shift(circuit, node, middle)
            low, high = (middle, high) if circuit.slack[0] >= 0 else (low, middle - 1)
            shift(circuit, node, -middle)
        found[cell] = absorbed + high
