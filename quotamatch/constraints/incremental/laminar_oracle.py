"""The oracle in closed form: floors and caps on a laminar family, and monotone rules on the totals of its trees."""

from collections.abc import Sequence

import numpy as np

from quotamatch.constraints.formula import Formula
from quotamatch.constraints.incremental.compiled_rules import CompiledRules, Forest
from quotamatch.constraints.incremental.slack_circuit import Circuit, shift
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.constraints.oracle import Oracle
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.remembered import Remembering

# A key ranks a held contract: the greater, the weaker. Its low 32 bits are its cell.
NO_KEY = -(1 << 62)
FREE = 1 << 62
CELL_BITS = 0xFFFFFFFF


class LaminarOracle(CompiledRules, Oracle, Remembering):
    """`labels` name the rules behind the formulas. With no formulas, the allowed counts are M♮-convex."""

    def __init__(self, family: LaminarFamily, formulas: Sequence[Formula], labels: Sequence[str]) -> None:
        super().__init__(family, formulas)
        self.labels = labels

    def max_counts(self, limit: Ints) -> Ints:
        (forest, circuit), found = self.at(np.zeros_like(limit)), limit.astype(np.int64)
        _most.sized(len(forest.load) + len(circuit.item))(forest, circuit, found)
        return found

    def rivals(self, counts: Ints, keys: Ints) -> Ints:
        """For each cell, what one more student there must displace, given allowed counts and each cell's weakest key.

        That is FREE if there is room; else the greatest key among the cells that could make room, or NO_KEY.
        """
        forest, circuit = self.at(counts)
        weakest, found = np.full(len(forest.load), NO_KEY, np.int64), np.empty(len(keys), np.int64)
        weakest[: len(keys)] = keys
        _rivals.sized(len(weakest) + len(circuit.item))(forest, circuit, weakest, found)
        return found


def as_laminar(oracle: Oracle) -> LaminarOracle | None:
    """The oracle if it is in closed form, which kernels and integer programs can use without asking it."""
    return oracle if isinstance(oracle, LaminarOracle) else None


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
def _rivals(forest: Forest, circuit: Circuit, weakest: Ints, found: Ints) -> None:
    for node in range(len(found), len(weakest)):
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
