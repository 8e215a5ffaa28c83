"""The Pyomo back end."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from quotamatch.deadline import NEVER, Deadline, Stop
from quotamatch.errors import InputError, quoted, suggestion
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
    concrete.variable = pyomo.Var(list(bounds), within=pyomo.Integers, bounds=lambda _, name: bounds[name])
    variables = [concrete.variable[name] for name in bounds]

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
    concrete, variables = model_of(model, deadline=deadline)
    deadline.check()
    solver = library().SolverFactory(name)
    # Some solvers take whole seconds only. None stops before the deadline, so that a cut search is seen as one.
    limit = int(deadline.left) + 1
    with _quiet(), catching_interrupts(partial(_cancel, solver)) as interrupted:
        try:
            results = solver.solve(concrete, timelimit=limit, options=dict(options), load_solutions=False)
            status = _STATUS.get(str(results.solver.termination_condition), "unknown")
            if status == "infeasible" or not len(results.solution):
                return Claim(status, interrupted=interrupted.is_set())
            concrete.solutions.load_from(results)
        except Exception as error:  # Each solver's own library raises its own errors, as for a missing licence.
            raise Stop(f"{name} failed ({error})") from error
    # A variable that is in no row has no value.
    values = [low if x.value is None else x.value for x, low in zip(variables, model.lower, strict=True)]
    bound = results.problem.lower_bound
    return Claim(
        status, values, bound if name.endswith("highs") and isinstance(bound, float) else None, interrupted.is_set()
    )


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
