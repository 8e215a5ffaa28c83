"""OR-Tools' min-cost flow. It has no time limit and is deaf to Ctrl-C, so a large problem gets a process of its own."""

import pickle
import subprocess
import sys
from typing import NamedTuple

import numpy as np

from quotamatch.deadline import TIME_IS_UP, Deadline, Stop
from quotamatch.market.arrays import Ints

# Fewer arcs than this take a second or so.
_APART_FROM = 500_000
_CHILD = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import _run; pickle.dump(_run(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
)


class FlowProblem(NamedTuple):
    tail: Ints
    head: Ints
    capacity: Ints
    cost: Ints
    supply: Ints


def solve(problem: FlowProblem, deadline: Deadline) -> Ints | None:
    """The flow on each arc, or None if the supplies cannot be met."""
    deadline.check()
    status, flows = _run(problem) if len(problem.tail) < _APART_FROM else _run_apart(problem, deadline)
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
    sent = pickle.dumps(sys.path) + pickle.dumps(problem)
    try:
        # -P keeps the working directory, which may hold the user's own modules, off the path.
        command = [sys.executable, "-P", "-c", _CHILD]
        done = subprocess.run(command, input=sent, capture_output=True, timeout=min(deadline.left, 1e6), check=False)
    except subprocess.TimeoutExpired:
        raise Stop(TIME_IS_UP) from None
    except OSError:
        return _run(problem)
    if done.returncode:
        raise Stop(f"the flow solver's process ended with status {done.returncode}")
    answer: tuple[str, Ints | None] = pickle.loads(done.stdout)
    return answer
