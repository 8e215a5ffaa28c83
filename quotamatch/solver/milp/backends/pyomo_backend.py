"""The Pyomo back end."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

from quotamatch.deadline import NEVER, Deadline, Stop
from quotamatch.errors import InputError, quoted, suggestion
from quotamatch.solver.milp.backends import time_limits
from quotamatch.solver.milp.backends.floating_point import Claim, Runner, catching_interrupts
from quotamatch.solver.milp.model import Model, Status
from quotamatch.solver.milp.names import safe_names

# What each solver calls the relative gap at which it may stop.
_GAP = {"highs": "mip_rel_gap", "cbc": "ratioGap", "glpk": "mipgap", "gurobi": "MIPGap", "scip": "limits/gap"}
_HOW = {"highs": "pip install highspy", "gurobi": "pip install gurobipy"}
# Every variable is bounded, so no model is unbounded.
_STATUS: dict[str, Status] = {"optimal": "optimal", "infeasible": "infeasible", "infeasibleOrUnbounded": "infeasible"}


def library() -> Any:
    try:
        import pyomo.environ as pyomo
    except ImportError:
        raise InputError("Pyomo is not installed. Install it with: pip install 'quotamatch[pyomo]'") from None
    return pyomo


def model_of(model: Model, maximise: bool = False, deadline: Deadline = NEVER) -> tuple[Any, list[Any]]:
    """A model and its variables, for a model without conditional rows. To `maximise` is to negate the objective."""
    pyomo = library()
    concrete = pyomo.ConcreteModel("quotamatch")
    bounds = dict(zip(safe_names(model.names, "aux"), zip(model.lower, model.upper, strict=True), strict=True))
    concrete.variable = pyomo.Var(list(bounds), within=pyomo.Integers, bounds=lambda _, name: bounds[name], dense=False)
    variables = []
    for name in bounds:
        deadline.check()
        variables.append(concrete.variable[name])

    def total(indices: Sequence[int], weights: Sequence[int]) -> Any:
        return pyomo.quicksum(weight * variables[index] for index, weight in zip(indices, weights, strict=True))

    concrete.objective = pyomo.Objective(
        expr=total(list(model.objective), [-weight if maximise else weight for weight in model.objective.values()]),
        sense=pyomo.maximize if maximise else pyomo.minimize,
    )
    names = safe_names((row.name for row in model.rows), "row")
    concrete.row = pyomo.Constraint(names)
    for name, row in zip(names, model.rows, strict=True):
        deadline.check()
        terms = total(row.variables, row.weights)
        concrete.row[name] = terms == row.bound if row.equality else terms <= row.bound
    return concrete, variables


@cache
def runner(name: str) -> Runner:
    pyomo, name = library(), name.lower() or "highs"
    known = [each for each in pyomo.SolverFactory if not each.startswith("_")]
    # Pyomo would take any other name for a program to run.
    if name not in known:
        raise InputError(f"Pyomo has no solver {quoted(name)}.{suggestion(name, known)} Try pyomo:highs.")
    maker = name.removeprefix("appsi_").partition("_")[0]
    with _quiet():
        try:
            is_there = bool(pyomo.SolverFactory(name).available(exception_flag=False))
        except Exception:  # Some of Pyomo's plugins raise where others answer no.
            is_there = False
    if not is_there:
        how = _HOW.get(maker, "install the solver as its maker describes, and put it on the PATH")
        raise InputError(f"Pyomo cannot find the solver {name}. To get it: {how}. Or use pyomo:highs or ortools.")
    options: dict[str, Any] = {_GAP[maker]: 0} if maker in _GAP else {}
    again = partial(_run, name, options | {"presolve": "off"}) if maker == "highs" else None
    return Runner(f"Pyomo with {name}", partial(_run, name, options), bool(options), again)


def _run(name: str, options: dict[str, Any], model: Model, deadline: Deadline) -> Claim:
    solver, is_highs = library().SolverFactory(name), name.endswith("highs")
    # Pyomo writes a file about as fast as it builds a model, and is slower to fill a solver in memory.
    slowness = 3 if hasattr(solver, "set_instance") else 1
    (concrete, variables), handover = time_limits.built(partial(model_of, model, False), deadline, slowness)

    def solve(seconds: float) -> Claim:
        with _attempting(name), catching_interrupts(partial(_cancel, solver)) as interrupted:
            results = solver.solve(concrete, timelimit=seconds, options=dict(options), load_solutions=False)
            ending = str(results.solver.termination_condition)
            status, bound = _STATUS.get(ending, "unknown"), results.problem.lower_bound
            if status == "infeasible" or ending == "intermediateNonInteger" or not _loaded(concrete, solver, results):
                return Claim(status, interrupted=interrupted.is_set())
        # A variable that is in no row has no value.
        values = [low if x.value is None else x.value for x, low in zip(variables, model.lower, strict=True)]
        return Claim(status, values, bound if is_highs and isinstance(bound, float) else None, interrupted.is_set())

    if not is_highs:
        return time_limits.solved(solve, deadline, handover)
    with _attempting(name):
        solver.set_instance(concrete)
    deadline.check()
    # HiGHS gets what is left after the handover. It stops no sooner, so that a cut search is seen as one.
    return solve(deadline.left)


def _loaded(concrete: Any, solver: Any, results: Any) -> bool:
    """Give the variables the solver's values, if it has any. They get the exact check, whatever Pyomo makes of them.

    After Ctrl-C its status is "unknown". Pyomo then refuses to load the results, and appsi_highs leaves them empty.
    """
    if len(results.solution):
        results.solver.status = library().SolverStatus.ok
        concrete.solutions.load_from(results)
        return True
    if hasattr(solver, "load_vars") and str(results.solver.termination_condition) == "unknown":
        with suppress(RuntimeError):
            solver.load_vars()
            return True
    return False


@contextmanager
def _attempting(name: str) -> Iterator[None]:
    from pyomo.common.tempfiles import TempfileManager

    # Pyomo would leave its files behind if the solver is killed.
    with _quiet(), TempfileManager:
        try:
            yield
        except Exception as error:  # Each solver's own library raises its own errors, as for a missing licence.
            raise Stop(f"{name} failed ({error})") from error


def _cancel(solver: Any) -> None:
    """Pyomo offers no way to stop a solver, and HiGHS would swallow the exception, so HiGHS is told directly."""
    cancel = getattr(getattr(solver, "_solver_model", None), "cancelSolve", None)
    if cancel is None:
        raise KeyboardInterrupt
    cancel()


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs its warnings to standard output, where the results go."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
