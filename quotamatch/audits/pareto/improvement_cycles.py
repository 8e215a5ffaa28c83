"""The improvement graph. Any matching within a laminar family's quotas differs from the present one by its cycles.

Its nodes are the family's, and one for the world outside. A student's arc leads from her cell to the arc's cell; a node
with room leads to its parent, and a parent to each child that is above its floor.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.audits.pareto.improvements import Improvements
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets


@dataclass(frozen=True, eq=False)
class Graph:
    """The first edges are the students' arcs listed in `moves`, and the others join the family's nodes."""

    moves: Ints
    tail: Ints
    head: Ints
    size: int

    @cached_property
    def _adjacent(self) -> tuple[Ints, Ints, Ints]:
        """Where each node's edges start; and, in that order, the edges and their heads."""
        start = offsets(np.bincount(self.tail, minlength=self.size))
        edge, head = np.empty((2, len(self.tail)), np.int32)
        _group.sized(len(edge))(self.tail, self.head, start.copy(), edge, head)
        return start, edge, head

    @cached_property
    def on_a_cycle(self) -> Flags:
        """For each of the `moves`, whether it lies on a cycle."""
        start, _, head = self._adjacent
        component, number, low, path, waiting = np.full((5, self.size), NOBODY, np.int32)
        _components.sized(len(head))(start, head, start.copy(), number, low, path, waiting, component)
        return np.equal(component.take(self.tail[: len(self.moves)]), component.take(self.head[: len(self.moves)]))

    def cycles(self, through: Flags, most: int) -> Iterator[Ints]:
        """The arcs of a shortest cycle through each of up to `most` arcs of `through`. No student is twice in one."""
        seeds = np.flatnonzero(self.on_a_cycle & through[self.moves])
        start, edge, head = self._adjacent
        for seed in seeds[:: max(1, -(-len(seeds) // most))].tolist():
            arrival, queue = np.full((2, self.size), NOBODY, np.int32)
            source, node = int(self.head[seed]), int(self.tail[seed])
            arrival[source] = seed
            _search.sized(len(edge))(start, edge, head, source, node, arrival, queue)
            cycle = [seed]
            while node != source:
                cycle.append(int(arrival[node]))
                node = int(self.tail[cycle[-1]])
            yield self.moves[[each for each in cycle if each < len(self.moves)]]


def graph(improvements: Improvements, family: LaminarFamily, live: Flags) -> Graph | None:
    """The graph of the live arcs; None if the present matching breaks a quota of the family."""
    arcs, totals = improvements.arcs, family.totals(improvements.counts)
    if (totals < family.floor).any() or (totals > family.cap).any():
        return None
    outside = len(family.parent)

    def nodes(cells: Ints) -> Ints:
        return np.where(cells == NOBODY, np.int32(outside), cells)

    moves = np.flatnonzero(live & improvements.move)
    up, down, parent = np.flatnonzero(totals < family.cap), np.flatnonzero(totals > family.floor), nodes(family.parent)
    tail = np.concatenate([nodes(improvements.cell).take(arcs.student[moves]), up, parent[down]], dtype=np.int32)
    head = np.concatenate([nodes(arcs.cell[moves]), parent[up], down], dtype=np.int32)
    return Graph(moves, tail, head, outside + 1)


def prune(improvements: Improvements, families: list[LaminarFamily], live: Flags) -> list[Graph]:
    """Strike out the moves that lie on no cycle. Returns the graphs that this used."""
    graphs = []
    for family in families:
        if (found := graph(improvements, family, live)) is not None:
            live[found.moves[~found.on_a_cycle]] = False
            graphs.append(found)
    return graphs


@Kernel
def _group(tail: Ints, head: Ints, cursor: Ints, edge: Ints, grouped_head: Ints) -> None:
    for e in range(len(tail)):
        edge[cursor[tail[e]]] = e
        grouped_head[cursor[tail[e]]] = head[e]
        cursor[tail[e]] += 1


@Kernel
def _components(
    start: Ints, head: Ints, cursor: Ints, number: Ints, low: Ints, path: Ints, waiting: Ints, component: Ints
) -> None:
    """Tarjan's strongly connected components, with `path` in place of recursion."""
    seen = waiters = 0
    for root in range(len(number)):
        depth = 0 if number[root] == NOBODY else -1
        path[0] = root
        while depth >= 0:
            node = path[depth]
            if number[node] == NOBODY:
                number[node] = low[node] = seen
                waiting[waiters] = node
                seen, waiters = seen + 1, waiters + 1
            if cursor[node] < start[node + 1]:
                other = head[cursor[node]]
                if number[other] == NOBODY:
                    depth += 1
                    path[depth] = other
                else:
                    if component[other] == NOBODY:
                        low[node] = min(low[node], low[other])
                    cursor[node] += 1
                continue
            depth -= 1
            while low[node] == number[node] and component[node] == NOBODY:
                waiters -= 1
                component[waiting[waiters]] = node


@Kernel
def _search(start: Ints, edge: Ints, head: Ints, source: int, target: int, arrival: Ints, queue: Ints) -> None:
    queue[0] = source
    done, length = 0, 1
    while arrival[target] == NOBODY:
        for e in range(start[queue[done]], start[queue[done] + 1]):
            if arrival[head[e]] == NOBODY:
                arrival[head[e]] = edge[e]
                queue[length] = head[e]
                length += 1
        done += 1
