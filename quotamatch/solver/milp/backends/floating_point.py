"""Floating-point solvers: big-M rows in place of conditional ones, and an exact check of whatever they claim."""

import math
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from operator import mul

from quotamatch.deadline import Deadline
from quotamatch.errors import InputError
from quotamatch.solver.milp.backends.cpsat import Interrupted
from quotamatch.solver.milp.model import Model, Row, Solution, Status

# Solvers allow a variable to miss a whole number by 1e-6. Times a larger coefficient, that is a whole student.
TRUSTED = 10**6
# Solvers refuse larger coefficients, and soon after a float no longer holds every whole number.
_LARGEST = 10**15
TOO_FINE = (
    f"the rules need coefficients above {TRUSTED:,}, where a floating-point solver's tolerances can change the answer; "
    "the default solver, ortools, is exact"
)


@dataclass(frozen=True)
class Claim:
    """What a solver says of a model to minimise."""

    status: Status
    values: Sequence[float] | None = None
    bound: float | None = None
    interrupted: bool = False


@dataclass(frozen=True)
class Runner:
    """`closes_gap` says that the solver was told not to stop near the optimum.

    `without_presolve` is for HiGHS, whose presolve (seen in 1.16.1) can call a feasible model infeasible.
    """

    name: str
    run: Callable[[Model, Deadline], Claim]
    closes_gap: bool
    without_presolve: Callable[[Model, Deadline], Claim] | None = None


@contextmanager
def catching_interrupts(cancel: Callable[[], object] = lambda: None) -> Iterator[threading.Event]:
    """Turn Ctrl-C into an event and a call, for a solver that can stop with the best that it has."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def handle(*_: object) -> None:
        interrupted.set()
        cancel()

    before = signal.signal(signal.SIGINT, handle)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, before)


def linearised(model: Model) -> Model:
    """The same model in lowest terms and without conditional rows. Each big-M is the least that the bounds allow."""
    plain = replace(model, rows=[]).copy()
    for row in model.rows:
        is_lowest = (1 in row.weights or -1 in row.weights) and abs(row.bound) <= TRUSTED
        if row.when is None and row.variables and (row.equality or is_lowest):
            plain.rows.append(row)
            continue
        terms = [(v, w) for v, w in zip(row.variables, row.weights, strict=True) if model.lower[v] or model.upper[v]]
        divisor = math.gcd(*(weight for _, weight in terms)) or 1
        terms, bound = [(v, weight // divisor) for v, weight in terms], row.bound // divisor
        least, most = model.extent(terms)
        if least > bound or (row.equality and row.bound):
            # Every format wants a variable in a row, and none can do without a row that cannot be met.
            never = plain.integer(0, 0, "never") if row.when is None else row.when
            plain.at_most([(never, 1)], -1 if row.when is None else 0, name=row.name)
        elif most > bound and row.when is None:
            plain.at_most(terms, bound, name=row.name)
        elif most > bound and row.when is not None:
            plain.at_most([*terms, (row.when, most - bound)], most, name=row.name)
    if plain.largest_weight() > _LARGEST:
        raise InputError(
            f"The rules need coefficients above {_LARGEST:,}, which floating point cannot hold. "
            "Round the numbers in the rules, or use the default solver, ortools."
        )
    return plain


def solve(model: Model, runner: Runner, deadline: Deadline) -> Solution:
    plain = linearised(model)
    found = _checked(plain, runner, deadline)
    while found.status == "optimal" and found.value is not None and plain.objective and not runner.closes_gap:
        plain.at_most(plain.objective.items(), found.value - 1, name="better")
        better = _checked(plain, runner, deadline)
        if better.status == "infeasible":
            break
        found = better if better.values is not None else replace(found, status="feasible", bound=None)
    return found


def _checked(model: Model, runner: Runner, deadline: Deadline) -> Solution:
    if not model.rows:
        values = [model.lower[v] if model.objective.get(v, 0) > 0 else model.upper[v] for v in range(len(model.lower))]
        claim = Claim("optimal", values)
    else:
        claim = runner.run(model, deadline)
    if claim.status == "infeasible" and not claim.interrupted and runner.without_presolve is not None:
        claim = runner.without_presolve(model, deadline)
    return borne_out(claim, model, runner.name, deadline)


def borne_out(claim: Claim, model: Model, solver: str, deadline: Deadline) -> Solution:
    """What is to be believed of a claim: values that meet every row, and proofs finished in time."""
    doubt = TOO_FINE if model.largest_weight() > TRUSTED else ""
    # Several solvers report a search that was cut short as optimal, or as infeasible.
    is_proof = not doubt and not claim.interrupted and deadline.left > 0
    bound = None
    if claim.bound is not None and math.isfinite(claim.bound) and not doubt:
        bound = math.ceil(claim.bound - 1e-3 - 1e-9 * abs(claim.bound))
    whole = None if claim.values is None else [round(value) for value in claim.values]
    if claim.status == "infeasible":
        solution = Solution("infeasible") if is_proof else Solution("unknown", doubt=doubt)
    elif whole is None or not _meets(model, whole):
        is_cut_short = claim.interrupted or not deadline.left or (whole is None and claim.bound is not None)
        failure = "" if is_cut_short else f"{solver} gave no answer that holds exactly"
        solution = Solution("unknown", bound=bound if whole is None else None, doubt=doubt or failure)
    else:
        value = sum(weight * whole[variable] for variable, weight in model.objective.items())
        if claim.status == "optimal" and is_proof:
            solution = Solution("optimal", whole, value, value)
        else:
            solution = Solution("feasible", whole, value, None if bound is None else min(bound, value), doubt)
    if claim.interrupted:
        raise Interrupted(solution)
    return solution


def _meets(model: Model, values: Sequence[int]) -> bool:
    def holds(row: Row) -> bool:
        total: int = sum(map(mul, row.weights, map(values.__getitem__, row.variables)))
        return total == row.bound if row.equality else total <= row.bound

    within = all(low <= x <= high for low, x, high in zip(model.lower, values, model.upper, strict=True))
    return within and all(map(holds, model.rows))
