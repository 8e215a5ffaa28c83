"""SCIP and HiGHS, as OR-Tools ships them.

Each solve has a process of its own. HiGHS cannot be stopped otherwise, and its library clashes with highspy's.
"""

import math
import threading
import time
from collections.abc import Mapping
from typing import Any

from quotamatch.deadline import Deadline, Stop
from quotamatch.solver.milp.backends.apart import Apart, asked_to_stop
from quotamatch.solver.milp.backends.floating_point import Claim, Runner
from quotamatch.solver.milp.model import Model

SOLVERS = ("SCIP", "HiGHS")
# A solver is told to end this much early, in seconds and as a share, since one that is killed gives nothing back.
_EARLY, _EARLY_SHARE = 0.2, 0.06
# How long one that is asked to stop has to hand back its best.
_LAST_WORDS = 0.8


def started(
    solver: str, model: Model, deadline: Deadline, hint: Mapping[int, int], presolve: bool = True
) -> Apart[Claim]:
    """Start on a model that has no conditional rows."""
    rows = [(row.variables, row.weights, row.bound, row.equality) for row in model.rows]
    # Two processes share no monotonic clock on every system.
    end = time.time() + min(deadline.left, 1e8) * (1 - _EARLY_SHARE) - _EARLY
    return Apart(_solve, solver, model.lower, model.upper, rows, model.objective, dict(hint), end, presolve)


def claim_of(running: Apart[Claim], deadline: Deadline) -> Claim:
    """Wait for the solver's claim. On Ctrl-C it has a moment to give its best so far."""
    try:
        return running.answer() if running.wait(deadline) else Claim("unknown")
    except KeyboardInterrupt:
        last = last_claim(running)
        return Claim("unknown" if last.values is None else "feasible", last.values, last.bound, interrupted=True)


def last_claim(running: Apart[Claim]) -> Claim:
    running.ask_to_stop()
    try:
        return running.answer() if running.wait(Deadline.after(_LAST_WORDS)) else Claim("unknown")
    except Stop:
        return Claim("unknown")


def runner(solver: str) -> Runner:
    def run(model: Model, deadline: Deadline, presolve: bool = True) -> Claim:
        try:
            with started(solver, model, deadline, {}, presolve) as running:
                return claim_of(running, deadline)
        except OSError as error:
            raise Stop(f"no process could be started for {solver} ({error})") from None

    return Runner(solver, run, closes_gap=True, without_presolve=lambda model, deadline: run(model, deadline, False))


def _solve(
    solver: str,
    lower: list[int],
    upper: list[int],
    rows: list[Any],
    objective: Mapping[int, int],
    hint: Mapping[int, int],
    end: float,
    presolve: bool,
) -> Claim:
    # MathOpt's own modelling classes take four times as long to import as the solver does.
    from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2
    from ortools.math_opt.core.python import solver as core
    from ortools.util.python.pybind_solve_interrupter import PySolveInterrupter

    model = _filled(model_pb2.ModelProto(), lower, upper, rows, objective)
    start = model_parameters_pb2.ModelSolveParametersProto()
    # HiGHS takes only a start that has every variable.
    if hint and (solver == "SCIP" or len(hint) == len(lower)):
        _fill(start.solution_hints.add().variable_values, hint)
    parameters = parameters_pb2.SolveParametersProto(relative_gap_tolerance=0, absolute_gap_tolerance=0.5)
    parameters.time_limit.FromMilliseconds(max(1, int(1000 * (end - time.time()))))
    if not presolve:
        parameters.presolve = parameters_pb2.EMPHASIS_OFF
    interrupter = PySolveInterrupter()
    threading.Thread(target=lambda: asked_to_stop.wait() and interrupter.interrupt(), daemon=True).start()
    kind = parameters_pb2.SOLVER_TYPE_GSCIP if solver == "SCIP" else parameters_pb2.SOLVER_TYPE_HIGHS
    no_setup, no_events = parameters_pb2.SolverInitializerProto(), callback_pb2.CallbackRegistrationProto()
    result = core.solve(model, kind, no_setup, parameters, start, None, no_events, None, interrupter)
    reason, bound = result.termination.reason, result.termination.objective_bounds.dual_bound
    if reason == result_pb2.TERMINATION_REASON_INFEASIBLE:
        return Claim("infeasible")
    if not result.solutions or not result.solutions[0].HasField("primal_solution"):
        return Claim("unknown", None, bound)
    values = list(result.solutions[0].primal_solution.variable_values.values)
    return Claim("optimal" if reason == result_pb2.TERMINATION_REASON_OPTIMAL else "feasible", values, bound)


def _filled(model: Any, lower: list[int], upper: list[int], rows: list[Any], objective: Mapping[int, int]) -> Any:
    variables, limits, matrix = model.variables, model.linear_constraints, model.linear_constraint_matrix
    variables.ids.extend(range(len(lower)))
    variables.lower_bounds.extend(lower)
    variables.upper_bounds.extend(upper)
    variables.integers.extend([True] * len(lower))
    limits.ids.extend(range(len(rows)))
    limits.lower_bounds.extend(bound if is_equality else -math.inf for _, _, bound, is_equality in rows)
    limits.upper_bounds.extend(row[2] for row in rows)
    entries = [(index, *term) for index, row in enumerate(rows) for term in sorted(zip(row[0], row[1], strict=True))]
    for place, field in enumerate((matrix.row_ids, matrix.column_ids, matrix.coefficients)):
        field.extend(entry[place] for entry in entries)
    _fill(model.objective.linear_coefficients, objective)
    return model


def _fill(vector: Any, values: Mapping[int, int]) -> None:
    vector.ids.extend(sorted(values))
    vector.values.extend(values[variable] for variable in sorted(values))
