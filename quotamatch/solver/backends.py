"""The solvers that `--solver` can name, behind one interface."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from quotamatch.errors import InputError, quoted, suggestion
from quotamatch.solver import cpsat, milp, pulp_backend, pyomo_backend
from quotamatch.solver.deadline import Deadline
from quotamatch.solver.model import Model, Solution

DEFAULT = "ortools"
_FAMILIES = {"pulp": pulp_backend.runner, "pyomo": pyomo_backend.runner}


@dataclass(frozen=True)
class Backend:
    """`solve` takes a model, a deadline, values to start from, and a known lower bound on the objective."""

    name: str
    solve: Callable[[Model, Deadline, Mapping[int, int], int], Solution]
    is_default: bool = False


def backend_named(name: object) -> Backend:
    """Fails at once if the solver is not installed."""
    family, _, solver = name.strip().partition(":") if isinstance(name, str) else ("", "", "")
    if family.lower() == DEFAULT and not solver:
        return Backend("CP-SAT", _by_cpsat, is_default=True)
    if family.lower() not in _FAMILIES:
        nearest = suggestion(str(name), [DEFAULT, "pulp:HiGHS", "pulp:CBC", "pyomo:highs"])
        raise InputError(
            f"Unknown solver {quoted(str(name))}.{nearest} The choices are ortools, pulp:NAME, pyomo:NAME."
        )
    runner = _FAMILIES[family.lower()](solver.strip())
    return Backend(runner.name, partial(_by_milp, runner))


def _by_cpsat(model: Model, deadline: Deadline, hint: Mapping[int, int], least: int) -> Solution:
    most = max(least, model.extent(model.objective.items())[1])
    return cpsat.solve(model, seconds=deadline.left, hint=hint, within=(least, most) if model.objective else None)


def _by_milp(runner: milp.Runner, model: Model, deadline: Deadline, hint: Mapping[int, int], least: int) -> Solution:
    return milp.solve(model, runner, deadline)
