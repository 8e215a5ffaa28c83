"""The PuLP back end, for PuLP 3 and 4."""

import inspect
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache, partial
from tempfile import TemporaryDirectory
from typing import Any

from quotamatch.deadline import NEVER, Deadline, Stop
from quotamatch.errors import InputError, quoted, suggestion
from quotamatch.solver.milp.backends import time_limits
from quotamatch.solver.milp.backends.floating_point import Claim, Runner, catching_interrupts
from quotamatch.solver.milp.model import Model, Status
from quotamatch.solver.milp.names import safe_names

# PuLP 3 ships CBC, and PuLP 4 finds one that is installed.
_CBC = ("PULP_CBC_CMD", "COIN_CMD")
_HOW = {"highs": "pip install highspy", "coin_cmd": "pip install 'pulp[cbc]'", "gurobi": "pip install gurobipy"}


def library() -> Any:
    try:
        import pulp
    except ImportError:
        raise InputError("PuLP is not installed. Install it with: pip install 'quotamatch[pulp]'") from None
    return pulp


def problem_of(model: Model, maximise: bool = False, deadline: Deadline = NEVER) -> tuple[Any, list[Any]]:
    """A problem and its variables, for a model without conditional rows. To `maximise` is to negate the objective."""
    pulp = library()
    problem = pulp.LpProblem("quotamatch", pulp.LpMaximize if maximise else pulp.LpMinimize)
    variables = []
    for name, lower, upper in zip(safe_names(model.names, "aux"), model.lower, model.upper, strict=True):
        deadline.check()
        variables.append(problem.add_variable(name, lower, upper, "Integer"))

    def total(indices: Sequence[int], weights: Sequence[int]) -> Any:
        terms = [(variables[index], weight) for index, weight in zip(indices, weights, strict=True)]
        return getattr(pulp, "lpSum_vars_coefs", pulp.LpAffineExpression)(terms)

    problem += total(list(model.objective), [-weight if maximise else weight for weight in model.objective.values()])
    for name, row in zip(safe_names((row.name for row in model.rows), "row"), model.rows, strict=True):
        deadline.check()
        terms = total(row.variables, row.weights)
        problem += (terms == row.bound if row.equality else terms <= row.bound), name
    return problem, variables


@cache
def runner(name: str) -> Runner:
    pulp = library()
    known = {each.casefold(): each for each in pulp.listSolvers()}
    wanted = {"": ("HiGHS", *_CBC), "cbc": _CBC, "pulp_cbc_cmd": _CBC}.get(name.casefold(), (name,))
    names = [known[each.casefold()] for each in wanted if each.casefold() in known]
    if not names:
        nearest = suggestion(name, ["CBC", *known.values()])
        raise InputError(f"PuLP has no solver {quoted(name)}.{nearest} It knows {', '.join(known.values())}.")
    for each in names:
        with _quiet(), suppress(pulp.PulpSolverError):
            if (solver := pulp.getSolver(each, msg=False)).available():
                closes_gap = "gapRel" in inspect.signature(type(solver)).parameters
                options: dict[str, Any] = {"gapRel": 0} if closes_gap else {}
                again = partial(_run, each, options | {"presolve": "off"}) if each == "HiGHS" else None
                return Runner(f"PuLP with {each}", partial(_run, each, options), closes_gap, again)
    how = _HOW.get(names[-1].casefold(), "install the solver as its maker describes, and put it on the PATH")
    raise InputError(f"PuLP cannot find the solver {names[-1]}. To get it: {how}. Or use pulp:HiGHS or ortools.")


def _run(name: str, given: dict[str, Any], model: Model, deadline: Deadline) -> Claim:
    (problem, variables), handover = time_limits.built(partial(problem_of, model, False), deadline, slowness=1)

    def solve(seconds: float) -> Claim:
        options = {"msg": False, "timeLimit": seconds, **given}
        with _quiet(), _interruptible(name, options) as interrupted, TemporaryDirectory() as folder:
            try:
                solver = library().getSolver(name, **options)
                # PuLP leaves its files behind if the solver is killed.
                solver.tmpDir = folder
                if name == "HiGHS":
                    solver.callSolver = partial(_call_highs, solver.callSolver, deadline)
                outcome = problem.solve(solver)
            except Exception as error:  # Each solver's own library raises its own errors, as for a missing licence.
                raise Stop(f"{name} failed ({error})") from error
        status, found, bound = _reading(name, problem, outcome)
        # A variable that is in no row has no value.
        values = [low if x.varValue is None else x.varValue for x, low in zip(variables, model.lower, strict=True)]
        return Claim(status, values if found else None, bound, interrupted.is_set())

    return solve(deadline.left) if name == "HiGHS" else time_limits.solved(solve, deadline, handover)


def _call_highs(call: Callable[..., Any], deadline: Deadline, problem: Any, **options: Any) -> Any:
    """HiGHS gets what is left after the handover. It stops no sooner, so that a cut search is seen as one."""
    problem.solverModel.setOptionValue("time_limit", deadline.left)
    return call(problem, **options)


def _reading(name: str, problem: Any, outcome: Any) -> tuple[Status, bool, float | None]:
    """The status, whether there are values, and the bound."""
    if hasattr(outcome, "has_solution"):
        word, found, bound = outcome.status.name, outcome.has_solution, outcome.best_bound
    else:
        word = {1: "Optimal" if problem.sol_status == 1 else "", -1: "Infeasible"}.get(outcome, "")
        found, bound = problem.sol_status in (1, 2), None
    if name == "HiGHS":
        bound = problem.solverModel.getInfo().mip_dual_bound
    return "optimal" if word == "Optimal" else "infeasible" if word == "Infeasible" else "unknown", found, bound


@contextmanager
def _interruptible(name: str, options: dict[str, Any]) -> Iterator[threading.Event]:
    """HiGHS hears of Ctrl-C through a callback, and then stops with the best that it has."""
    if name != "HiGHS":
        yield threading.Event()
        return
    import highspy

    def poll(kind: Any, message: Any, progress: Any, orders: Any, data: Any) -> None:
        orders.user_interrupt = interrupted.is_set()

    options |= {"callbackTuple": (poll, None), "callbacksToActivate": [highspy.cb.kCallbackMipInterrupt]}
    with catching_interrupts() as interrupted:
        yield interrupted


@contextmanager
def _quiet() -> Iterator[None]:
    """PuLP 3 warns of what PuLP 4 drops, and both are served here. Some solvers print a banner among the results."""
    with warnings.catch_warnings(), redirect_stdout(sys.stderr):
        warnings.simplefilter("ignore", DeprecationWarning)
        yield
