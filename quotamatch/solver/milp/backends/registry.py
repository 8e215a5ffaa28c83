"""The solvers that `--solver` can name, behind one interface."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from quotamatch.deadline import Deadline
from quotamatch.errors import InputError, choose, quoted, suggestion
from quotamatch.solver.milp.backends import branch_and_cut, cpsat, floating_point, pulp_backend, pyomo_backend
from quotamatch.solver.milp.model import Model, Solution

DEFAULT = "ortools"
_OF_ORTOOLS = {name.lower(): name for name in ("CP-SAT", *branch_and_cut.SOLVERS)}
_FAMILIES = {"pulp": pulp_backend.runner, "pyomo": pyomo_backend.runner}


@dataclass(frozen=True)
class Backend:
    """`solve` takes a model, a deadline, values to start from, and a known lower bound on the objective.

    One that `is_default` comes with flows and local search. Unless it `is_exact`, branch and cut works beside it.
    """

    name: str
    solve: Callable[[Model, Deadline, Mapping[int, int], int], Solution]
    is_default: bool = False
    is_exact: bool = False


def backend_named(name: object) -> Backend:
    """The back end that `--solver` names. Fails at once if it is not installed."""
    family, _, solver = name.strip().partition(":") if isinstance(name, str) else ("", "", "")
    if family.lower() == DEFAULT:
        chosen = choose("solver of OR-Tools", solver.strip().lower() or "cp-sat", list(_OF_ORTOOLS))
        if chosen == "cp-sat":
            return Backend("CP-SAT", by_cpsat, is_default=True, is_exact=bool(solver))
        return Backend(_OF_ORTOOLS[chosen], partial(_by_milp, branch_and_cut.runner(_OF_ORTOOLS[chosen])))
    if family.lower() not in _FAMILIES:
        nearest = suggestion(str(name), [DEFAULT, "pulp:HiGHS", "pulp:CBC", "pyomo:highs"])
        raise InputError(
            f"Unknown solver {quoted(str(name))}.{nearest} "
            "The choices are ortools, ortools:NAME, pulp:NAME, pyomo:NAME."
        )
    runner = _FAMILIES[family.lower()](solver.strip())
    return Backend(runner.name, partial(_by_milp, runner))


def by_cpsat(
    model: Model,
    deadline: Deadline,
    hint: Mapping[int, int],
    least: int,
    *,
    with_lp: bool = True,
    most: int | None = None,
    meanwhile: Callable[[], bool] | None = None,
) -> Solution:
    """`most` is a known upper bound on the objective."""
    most = model.extent(model.objective.items())[1] if most is None else most
    within = (least, max(least, most)) if model.objective else None
    # Probing every cutoff would take most of the time limit.
    return cpsat.solve(
        model,
        seconds=deadline.left,
        hint=hint,
        within=within,
        with_lp=with_lp,
        brief_presolve=True,
        meanwhile=meanwhile,
    )


def _by_milp(
    runner: floating_point.Runner, model: Model, deadline: Deadline, hint: Mapping[int, int], least: int
) -> Solution:
    return floating_point.solve(model, runner, deadline)
