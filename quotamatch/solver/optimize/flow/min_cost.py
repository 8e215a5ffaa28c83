"""The cheapest matching within the quotas of a laminar family, by min-cost flow, and its reduced costs."""

import numpy as np

from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.deadline import Deadline, Stop
from quotamatch.market.arrays import NOBODY, Ints, paired, tally
from quotamatch.solver.milp.backends import min_cost_flow
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs


def largest_cost(arcs: AssignmentArcs, family: LaminarFamily) -> int:
    """The largest arc cost that is safe in 64 bits. The solver's cost scaling multiplies costs by the number of nodes,
    and its potentials may fall by that factor again.
    """
    nodes = arcs.n + len(family.parent) + 2
    return (1 << 61) // (nodes * min(nodes, 8 * (len(family.parent) + 2)))


def cheapest(arcs: AssignmentArcs, family: LaminarFamily, cost: Ints, deadline: Deadline) -> Ints | None:
    """The arc that each student takes, or None if no matching is within the quotas."""
    if (family.floor > family.cap).any() or not arcs.serves_everyone:
        return None
    n, nodes = arcs.n, len(family.parent)
    bounding = _bounding_nodes(family)
    head = bounding[arcs.cell]
    kept = _undominated(arcs, bounding[: family.size], head, cost)
    bounded = np.flatnonzero(bounding[:-1] == np.arange(nodes))
    # In the solver's numbering the sink is 0, and then come the nodes and the students.
    above = bounding[family.parent[bounded]] + 1
    floor = family.floor[bounded]
    supply = np.concatenate([[-n], -family.floor, np.ones(n, np.int64)])
    np.add.at(supply, above, floor)
    flows = min_cost_flow.solve(
        min_cost_flow.FlowProblem(
            np.concatenate([arcs.student[kept] + nodes + 1, bounded + 1]).astype(np.int32),
            np.concatenate([head[kept] + 1, above]).astype(np.int32),
            np.concatenate([np.ones(len(kept), np.int64), family.cap[bounded] - floor]),
            np.concatenate([cost[kept], np.zeros(len(bounded), np.int64)]),
            supply,
        ),
        deadline,
    )
    if flows is None:
        return None
    used = kept[flows[: len(kept)] > 0]
    taken = np.empty(n, np.int64)
    taken[arcs.student[used]] = used
    return taken


def _bounding_nodes(family: LaminarFamily) -> Ints:
    """For each node, and last for the sink, the first node at or above it whose own bounds can matter."""
    parent, floor, cap = family.parent.tolist(), family.floor.tolist(), family.cap.tolist()
    head, most = [NOBODY] * (len(parent) + 1), [family.n] * (len(parent) + 1)
    for node in reversed(range(len(parent))):
        above = parent[node]
        head[node] = node if floor[node] > 0 or cap[node] < most[above] else head[above]
        most[node] = min(cap[node], most[above])
    return np.array(head, np.int32)


def _undominated(arcs: AssignmentArcs, head_of_cell: Ints, head: Ints, cost: Ints) -> Ints:
    """The arcs that the flow needs: of a student's arcs that count against the same quotas, only the cheapest."""
    heads, number = np.unique(np.append(head_of_cell, NOBODY), return_inverse=True)
    if 5 * len(heads) > 4 * len(head_of_cell):
        return np.arange(len(arcs))
    if arcs.n * len(heads) <= 4 * len(arcs):
        key, keys = arcs.student.astype(np.int64) * len(heads) + number[arcs.cell], arcs.n * len(heads)
    else:
        key, keys = np.unique(paired(arcs.student, head + 1), return_inverse=True)[1], len(arcs)
    least = np.full(keys, np.iinfo(np.int64).max)
    np.minimum.at(least, key, cost)
    best = np.flatnonzero(cost == least[key])
    chosen = np.full(keys, NOBODY)
    chosen[key[best[::-1]]] = best[::-1]
    return np.asarray(chosen[chosen != NOBODY])


def reduced_costs(
    arcs: AssignmentArcs, family: LaminarFamily, cost: Ints, taken: Ints, deadline: Deadline
) -> tuple[Ints, Ints]:
    """The reduced costs of the arcs and of the nodes, given the cheapest matching `taken`.

    Any matching within the quotas costs as much as that one, plus the reduced costs of its arcs, plus each node's
    reduced cost times the change in its load. None of those terms is negative. The potentials are shortest distances in
    the residual graph (Bellman-Ford), where a student is an arc between cells.
    """
    load = family.totals(tally(arcs.cell[taken], family.size))
    held = taken[arcs.student]
    extra, source = cost - cost[held], arcs.cell[held]
    up, down = np.flatnonzero(load < family.cap), np.flatnonzero(load > family.floor)
    tail = np.concatenate([source, up, family.parent[down]])
    head = np.concatenate([arcs.cell, family.parent[up], down])
    length = np.concatenate([extra, np.zeros(len(up) + len(down), np.int64)])
    distance = np.zeros(len(load) + 1, np.int64)
    changed = np.ones(len(distance), bool)
    for _ in range(len(distance) + 1):
        deadline.check()
        active, before = np.flatnonzero(changed[tail]), distance.copy()
        np.minimum.at(distance, head[active], before[tail[active]] + length[active])
        changed = distance < before
        if not changed.any():
            return extra + distance[source] - distance[arcs.cell], distance[:-1] - distance[family.parent]
    raise Stop("the flow solver's answer failed the exact check")
