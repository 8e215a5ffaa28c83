"""The CP-SAT back end."""

import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from quotamatch.deadline import checkpoint
from quotamatch.errors import InputError
from quotamatch.solver.milp.model import Model, Solution, Status

_STATUS: dict[str, Status] = {"OPTIMAL": "optimal", "FEASIBLE": "feasible", "INFEASIBLE": "infeasible"}
_LOWEST = -(1 << 63)
_POLL, _GLANCE, _SHORT_TRY = 0.1, 0.01, 0.1
_PLAIN = 10**6
_TOO_WIDE = "The rules hold numbers too large for the solver. Use fewer digits in them."


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with the best that was found until then."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution


class Overflow(InputError):
    """Some sum of a model could pass 64 bits."""


def solve(
    model: Model,
    *,
    work: float | None = None,
    seconds: float | None = None,
    hint: Mapping[int, int] | None = None,
    within: tuple[int, int] | None = None,
    with_lp: bool = True,
    brief_presolve: bool = False,
    is_easy: bool = False,
    meanwhile: Callable[[], bool] | None = None,
) -> Solution:
    """Solve on one thread. A limit of `work` gives the same answer on one platform and version; `seconds` does not.

    With `within`, only solutions whose objective is in that range count. Without `with_lp` it only learns clauses.
    `meanwhile` is called again and again while the solver runs, for other work, and ends the solve by returning True.
    A model that `is_easy` is likely to take less time than starting a thread does. The answer is the same.
    """
    checkpoint()
    began = time.monotonic()
    end = math.inf if seconds is None else began + seconds
    # The solver takes an empty range for an invalid model, and gives no range to an objective with no terms.
    if within is not None and (within[0] > within[1] or not (model.objective or within[0] <= 0 <= within[1])):
        return Solution("infeasible")
    # The helper module is the solver without the expression classes, whose import brings in pandas.
    from ortools.sat.python import cp_model_helper as sat

    parameters = sat.SatParameters()
    # With more workers on few cores, none of them runs the full linear relaxation that proves these models.
    parameters.num_workers = 1
    parameters.linearization_level = 2 if with_lp else 0
    if brief_presolve:
        parameters.max_presolve_iterations = 1
        parameters.cp_model_probing_level = parameters.symmetry_level = 0
    if max(model.largest_weight(), max(model.upper, default=0), -min(model.lower, default=0)) > _PLAIN:
        # With large numbers, the presolve that compares rows cuts off solutions and so proves wrong optima: see
        # github.com/google/or-tools/issues/5293. It was seen here from 10^10.
        parameters.presolve_inclusion_work_limit = 0
    parameters.catch_sigint_signal = False
    parameters.absolute_gap_limit = 0
    if work is not None:
        parameters.max_deterministic_time = work
    try:
        proto = _proto(sat.CpModelProto(), model, hint or {}, end)
    except TypeError as error:  # The bindings' word for an integer that does not fit.
        raise Overflow(_TOO_WIDE) from error
    if proto is None:
        return Solution("unknown")
    if within is not None and model.objective:
        proto.objective.domain.extend(within)
    if is_easy and (response := _at_once(sat, parameters, proto)) is not None:
        return _solution(model, response)
    # The solver overruns its limit by about as long as it takes to copy the model.
    now = time.monotonic()
    parameters.max_time_in_seconds = max(end - now - (now - began), 0.0)
    solver = sat.SolveWrapper()
    solver.set_parameters(parameters)
    # Python sees Ctrl-C only while its main thread is outside the solver.
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, proto)
        is_interrupted = False
        try:
            # Polars sets Ctrl-C to resume waits, so one without a timeout would not end on it.
            while not wait([running], _POLL if meanwhile is None else _GLANCE).done:
                checkpoint()
                if meanwhile is not None and meanwhile():
                    break
        except KeyboardInterrupt:
            is_interrupted = True
        finally:
            # A request to stop is lost if the solver has not yet begun.
            while not running.done():
                solver.stop_search()
                wait([running], _GLANCE)
    if is_interrupted:
        raise Interrupted(_solution(model, running.result()))
    return _solution(model, running.result())


def _at_once(sat: Any, parameters: Any, proto: Any) -> Any:
    """The response of a short try on this thread; None if the clock may have had a part in it."""
    began, solver = time.monotonic(), sat.SolveWrapper()
    parameters.max_time_in_seconds = _SHORT_TRY
    solver.set_parameters(parameters)
    response = solver.solve(proto)
    # The solver stops as soon as one more step like its longest would pass the limit, which may be at half of it.
    return response if time.monotonic() - began < _SHORT_TRY / 3 else None


def _proto(proto: Any, model: Model, hint: Mapping[int, int], end: float) -> Any:
    """None if the clock passes `end` first."""

    def is_late() -> bool:
        checkpoint()
        return time.monotonic() > end

    for index, bounds in enumerate(zip(model.lower, model.upper, strict=True), 1):
        if index % 1000 == 0 and is_late():
            return None
        proto.variables.add().domain.extend(bounds)
    for index, row in enumerate(model.rows, 1):
        if index % 1000 == 0 and is_late():
            return None
        constraint = proto.constraints.add()
        if row.when is not None:
            constraint.enforcement_literal.append(row.when)
        linear = constraint.linear
        linear.vars.extend(row.variables)
        linear.coeffs.extend(row.weights)
        linear.domain.extend([row.bound if row.equality else _LOWEST, row.bound])
    if model.objective:
        proto.objective.vars.extend(list(model.objective))
        proto.objective.coeffs.extend(list(model.objective.values()))
    if hint:
        proto.solution_hint.vars.extend(list(hint))
        proto.solution_hint.values.extend(list(hint.values()))
    return proto


def _solution(model: Model, response: Any) -> Solution:
    if response.status.name == "MODEL_INVALID":
        raise Overflow(_TOO_WIDE) from ValueError(response.solution_info)
    status = _STATUS.get(response.status.name, "unknown")
    if status == "infeasible":
        return Solution(status)
    # A solve that stops before its search begins reports a bound of zero, which proves nothing.
    bound = response.inner_objective_lower_bound if model.objective else 0
    if status == "unknown":
        return Solution(status, bound=bound if bound and math.isfinite(response.best_objective_bound) else None)
    values = list(response.solution)
    value = sum(weight * values[variable] for variable, weight in model.objective.items())
    return Solution(status, values, value, value if status == "optimal" else bound if bound < value else None)
