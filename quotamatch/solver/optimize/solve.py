"""The best matching under the rules and any required properties, with a proof or with a bound."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from quotamatch import progress
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.solver.milp.backends.registry import Backend, backend_named
from quotamatch.solver.milp.model import Status
from quotamatch.solver.optimize.flow import lexicographic
from quotamatch.solver.optimize.formulation.arcs import status_quo
from quotamatch.solver.optimize.formulation.assignment import MOST_ARCS, TOO_LARGE
from quotamatch.solver.optimize.formulation.program import all_arcs, program, solve_level
from quotamatch.solver.optimize.heuristics.fill_empty_seats import fill_empty_seats
from quotamatch.solver.optimize.heuristics.quota_search import WORTH_CLIMBING, climb
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import OBJECTIVES, REQUIREMENTS, Level, basic, borda, levels_of, named


@dataclass(frozen=True)
class Score:
    """One level's value and bound as the user reads them, not as costs. It has a bound once those before are proven."""

    level: Level
    value: int | None
    bound: int | None
    proven: bool


@dataclass(frozen=True, eq=False)
class Optimum:
    """`value` and `bound` are the first objective's, in its own sense. `colleges` is the best matching found.

    `stopped` says, as a clause, why an answer is not proven.
    """

    status: Status
    value: int | None
    bound: int | None
    colleges: Ints | None
    interrupted: bool = False
    scores: tuple[Score, ...] = ()
    methods: tuple[str, ...] = ()
    stopped: str = ""


def optimum(
    market: Market,
    objectives: Sequence[str],
    require: Sequence[str] = (),
    *,
    solver: str = "ortools",
    seconds: float = 60,
    warm_starts: Iterable[Ints] = (),
) -> Optimum:
    """Optimise the objectives in order; with none, find any matching. Ctrl-C ends the search and sets `interrupted`.

    `warm_starts` are matchings to start from, used if they qualify. An iterator is drawn from only if need be.
    """
    deadline = Deadline.after(seconds)
    levels = levels_of(market, named("objective", objectives, OBJECTIVES))
    wanted = basic(named("requirement", require, REQUIREMENTS))
    backend = backend_named(solver)
    is_lazy = isinstance(warm_starts, Iterator)
    search = SearchState(market, policy_of(market), levels, wanted, warm_starts if is_lazy else ())
    stopped, interrupted = "", False
    try:
        with progress.task("Optimising"):
            known = [status_quo(market)]
            known += () if is_lazy else warm_starts
            _search(search, known, backend, deadline)
    except Stop as stop:
        stopped = stop.clause
    except UndecidedError:
        stopped = "the solver could not decide whether some counts can be completed to allowed ones"
    except KeyboardInterrupt:
        stopped, interrupted = "the search was interrupted", True
    return _optimum(search, stopped, interrupted)


def _search(search: SearchState, known: Sequence[Ints], backend: Backend, deadline: Deadline) -> None:
    market = search.market
    for colleges in known:
        with suppress(UndecidedError):
            search.offer(colleges)
    minds_envy = "fair" in search.require or any(level.is_envy for level in search.levels)
    if backend.is_default and not minds_envy and search.require <= {"everyone-placed"}:
        lexicographic.minimise(search, all_arcs(market, search.require), deadline)
        return
    relaxed = _relaxation(search, known)
    # Another solver is left to prove what it can. Flows then only give it a fair start and a bound to fall back on.
    is_settled = partial(_settle_by_bounds, search, relaxed if backend.is_default else None)
    try:
        if backend.is_default or (minds_envy and len(market.contracts) >= WORTH_CLIMBING):
            with suppress(Stop):
                lexicographic.minimise(relaxed, all_arcs(market, relaxed.require), deadline.share(0.5))
            relaxed.draw_warm_starts(deadline, lambda: not relaxed.is_done)
            if relaxed.incumbent is not None and minds_envy and deadline.left:
                climb(search, relaxed.incumbent.counts, deadline.share(0.3), is_settled)
            elif relaxed.incumbent is not None and not is_settled():
                search.offer(fill_empty_seats(market, relaxed.incumbent.colleges, deadline.share(0.3)))
        search.draw_warm_starts(deadline, lambda: not is_settled())
        if not is_settled():
            _by_program(search, backend, deadline, is_settled)
    finally:
        _settle_by_bounds(search, relaxed)


def _by_program(search: SearchState, backend: Backend, deadline: Deadline, is_settled: Callable[[], bool]) -> None:
    if len(search.market.contracts) > MOST_ARCS:
        raise Stop(TOO_LARGE)
    whole, fixed = program(search.market, search.levels, search.require, deadline), 0
    while not is_settled():
        for index in range(fixed, search.proven):
            whole.assignment.model.at_most(whole.cost(search.levels[index]), search.dual_bounds[index])
        fixed = search.proven
        solve_level(whole, search, backend, deadline)


def _relaxation(search: SearchState, known: Sequence[Ints]) -> SearchState:
    """The same search without envy and claims, to be solved for its bounds and for the matchings that it suggests.

    Borda breaks its ties, because a matching that no other betters on ranks is nonwasteful.
    """
    market = search.market
    levels = [level for level in search.levels if not level.is_envy]
    if all(level.objective in ("placed", "") for level in levels):
        levels.append(borda(market.m))
    require = search.require & {"everyone-placed"}
    relaxed = SearchState(market, search.policy, levels, require, search.warm_starts, forward=search.consider)
    relaxed.methods = search.methods
    for colleges in known:
        with suppress(UndecidedError):
            relaxed.offer(colleges)
    return relaxed


def _settle_by_bounds(search: SearchState, relaxed: SearchState | None) -> bool:
    """Settle the levels whose bounds are met, and say whether that is all of them.

    The relaxation's bound on a level carries over only if both searches have the same optima on the earlier levels.
    """
    while not search.is_done:
        if relaxed is not None and relaxed.infeasible:
            search.raise_bound(search.primal_bound)
        elif relaxed is not None and not search.level.is_envy:
            settled = zip(search.levels[: search.proven], search.dual_bounds, strict=False)
            earlier = [bound for level, bound in settled if not level.is_envy]
            if len(earlier) <= relaxed.proven and earlier == relaxed.dual_bounds[: len(earlier)]:
                search.raise_bound(relaxed.dual_bounds[len(earlier)])
        if not search.is_met:
            return False
        search.settle()
    return True


def _optimum(search: SearchState, stopped: str, interrupted: bool) -> Optimum:
    _settle_by_bounds(search, None)
    best = search.incumbent
    scores = tuple(
        Score(
            level,
            None if best is None else level.sign * best.cost(level),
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
    colleges = None if best is None else best.colleges
    methods = tuple(search.methods)
    return Optimum(status, scores[0].value, scores[0].bound, colleges, interrupted, scores, methods, stopped)
