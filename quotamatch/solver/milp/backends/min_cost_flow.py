"""OR-Tools' min-cost flow. It has no time limit and is deaf to Ctrl-C, so a large problem gets a process of its own."""

from typing import NamedTuple

import numpy as np

from quotamatch.deadline import Deadline, Stop, checkpoint
from quotamatch.market.arrays import Ints
from quotamatch.solver.milp.backends.apart import Apart

# Fewer arcs than this take a second or so, and are solved in place if there are `_AMPLE` seconds for that many.
_APART_FROM, _AMPLE = 500_000, 10
# Fewer than this are solved sooner than a process starts.
_QUICK = 50_000


class FlowProblem(NamedTuple):
    tail: Ints
    head: Ints
    capacity: Ints
    cost: Ints
    supply: Ints


def solve(problem: FlowProblem, deadline: Deadline) -> Ints | None:
    """The flow on each arc, or None if the supplies cannot be met."""
    deadline.check()
    is_long = len(problem.tail) >= min(_APART_FROM, max(_QUICK, _APART_FROM * deadline.left / _AMPLE))
    status, flows = _run_apart(problem, deadline) if is_long else _run(problem)
    if status not in ("OPTIMAL", "INFEASIBLE"):
        raise Stop(f"the flow solver gave up ({status})")
    return flows


def _run(problem: FlowProblem) -> tuple[str, Ints | None]:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(problem.tail, problem.head, problem.capacity, problem.cost)
    solver.set_nodes_supplies(np.arange(len(problem.supply), dtype=np.int32), problem.supply)
    status = solver.solve().name
    return status, solver.flows(arcs) if status == "OPTIMAL" else None


def _run_apart(problem: FlowProblem, deadline: Deadline) -> tuple[str, Ints | None]:
    try:
        running = Apart(_run, problem)
    except OSError:
        return _run(problem)
    with running:
        while not running.wait(Deadline(min(deadline.end, Deadline.after(0.1).end))):
            deadline.check()
            checkpoint()
        return running.answer()
