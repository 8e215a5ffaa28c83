"""The best matching under the rules and any required properties, with a proof or with a bound."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from quotamatch import progress
from quotamatch.deadline import Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends.registry import Backend, backend_named
from quotamatch.solver.milp.model import Status
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.couples.levels import by_joint_program
from quotamatch.solver.optimize.flow import lexicographic
from quotamatch.solver.optimize.formulation.arcs import ON_ARCS
from quotamatch.solver.optimize.formulation.program import all_arcs
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.levels import EnvyLevel, Level
from quotamatch.solver.optimize.objectives import basic, levels_of
from quotamatch.solver.optimize.pool import WELFARE, Pool
from quotamatch.solver.optimize.whole_program import by_whole_program, settle_by_bounds

# The exact check of a matching can ask a solver, and has no deadline of its own. It is cut off this much past the
# limit: a share of it, and seconds.
_GRACE_SHARE, GRACE = 0.02, 0.1


@dataclass(frozen=True)
class Score:
    """One level's value and bound in its own sense, not as costs. It has a bound once those before are proven."""

    level: Level
    value: int | None
    bound: int | None
    proven: bool


@dataclass(frozen=True, eq=False)
class Optimum:
    """`value` and `bound` are the first objective's, in its own sense. `matching` is the best found.

    `stopped` says, as a clause, why an answer is not proven.
    """

    status: Status
    value: int | None
    bound: int | None
    matching: Matching | None
    interrupted: bool = False
    scores: tuple[Score, ...] = ()
    methods: tuple[str, ...] = ()
    stopped: str = ""


def optimum(
    problem: Problem,
    objectives: Sequence[str],
    require: Sequence[str] = (),
    *,
    solver: str = "ortools",
    seconds: float = 60,
    pool: Pool | None = None,
    by: Callable[[Problem, Sequence[str]], list[Level]] = levels_of,
) -> Optimum:
    """Optimise the objectives in order; with none, find any matching. Ctrl-C ends the search and sets `interrupted`.

    The search starts from what the `pool` knows, and adds to it what it finds. `by` makes the levels.
    """
    deadline, cut_off = Deadline.after(seconds), Deadline.after(seconds * (1 + _GRACE_SHARE) + GRACE)
    levels = by(problem, objectives)
    wanted = basic(problem, require)
    backend, pool = backend_named(solver), pool or Pool(problem)
    search = SearchState(problem, levels, wanted, pool.draw, is_exact=backend.is_exact)
    stopped, interrupted = "", False
    try:
        with progress.task("Optimising"), cut_off.enforced():
            _inherit(search, pool)
            _search(search, pool, backend, deadline)
    except Stop as stop:
        stopped = stop.clause
    except UndecidedError:
        stopped = "the solver could not decide whether some counts can be completed to allowed ones"
    except KeyboardInterrupt:
        stopped, interrupted = "the search was interrupted", True
    settle_by_bounds(search, None)
    _bequeath(search, pool)
    return _optimum(search, stopped, interrupted)


def _search(search: SearchState, pool: Pool, backend: Backend, deadline: Deadline) -> None:
    if settle_by_bounds(search, None):
        return
    try:
        if not ON_ARCS.covers(search.problem.features):
            by_joint_program(search, backend, deadline)
        elif backend.is_default and not search.minds_envy and search.require <= {"everyone-placed"}:
            lexicographic.minimise(search, all_arcs(search.problem, search.require), deadline)
        else:
            by_whole_program(search, pool, backend, deadline)
    except UndecidedError:
        search.draw_warm_starts(deadline, lambda: not settle_by_bounds(search, None))
        raise


def _inherit(search: SearchState, pool: Pool) -> None:
    market, level = search.market, search.level
    pool.add(Candidate(search.problem, search.problem.status_quo))
    for candidate in pool.candidates:
        with suppress(UndecidedError):
            search.consider(candidate)
    most_envy = 0 if "fair" in search.require else market.n
    if pool.least_envy > most_envy:
        search.raise_bound(search.primal_bound)
    elif isinstance(level, EnvyLevel):
        search.raise_bound(pool.least_envy)
    elif level.objective in WELFARE and (bound := pool.bound(level.objective, most_envy)) is not None:
        search.raise_bound(-bound)


def _bequeath(search: SearchState, pool: Pool) -> None:
    if search.incumbent is not None:
        pool.add(search.incumbent)
    if search.require <= {"fair"}:
        first, most_envy = search.levels[0], 0 if search.require else search.market.n
        if search.infeasible:
            pool.record_least_envy(most_envy + 1)
        elif isinstance(first, EnvyLevel):
            pool.record_least_envy(search.dual_bounds[0])
        elif first.objective in WELFARE:
            pool.record(first.objective, most_envy, -search.dual_bounds[0])


def _optimum(search: SearchState, stopped: str, interrupted: bool) -> Optimum:
    best = search.incumbent
    scores = tuple(
        Score(
            level,
            None if best is None else level.sign * level.value(best),
            level.sign * bound if index <= search.proven and not search.infeasible else None,
            index < search.proven,
        )
        for index, (level, bound) in enumerate(zip(search.levels, search.dual_bounds, strict=True))
    )
    status: Status
    if search.is_done:
        status, stopped = "infeasible" if best is None else "optimal", ""
    else:
        status = "unknown" if best is None else "feasible"
    matching = None if best is None else best.held
    methods = tuple(search.methods)
    return Optimum(status, scores[0].value, scores[0].bound, matching, interrupted, scores, methods, stopped)
