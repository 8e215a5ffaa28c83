"""The best matching under the rules and any required properties, with a proof or with a bound."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from quotamatch import progress
from quotamatch.constraints.compiler import policy_of
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.solver import welfare
from quotamatch.solver.assignment import MOST_ENTRIES, TOO_LARGE
from quotamatch.solver.backends import Backend, backend_named
from quotamatch.solver.cutoffs import Cutoffs
from quotamatch.solver.deadline import Deadline, Stop
from quotamatch.solver.menu import status_quo
from quotamatch.solver.model import Status
from quotamatch.solver.objectives import OBJECTIVES, REQUIREMENTS, Level, basic, borda, levels_of, named
from quotamatch.solver.program import program, solve_level, whole_menu
from quotamatch.solver.standing import Standing


@dataclass(frozen=True)
class Score:
    """One level's value and bound, in its own sense. There is a bound once the levels before it are proven."""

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
    incumbents: Iterable[Ints] = (),
) -> Optimum:
    """Optimise the objectives in order; with none, find any matching. Ctrl-C ends the search and sets `interrupted`.

    `incumbents` are matchings to start from, used if they qualify. An iterator is drawn from only if need be.
    """
    deadline = Deadline.after(seconds)
    levels = levels_of(market, named("objective", objectives, OBJECTIVES))
    wanted = basic(named("requirement", require, REQUIREMENTS))
    backend = backend_named(solver)
    is_lazy = isinstance(incumbents, Iterator)
    standing = Standing(market, policy_of(market), levels, wanted, incumbents if is_lazy else ())
    stopped, interrupted = "", False
    try:
        with progress.task("Optimising"):
            known = [status_quo(market)]
            known += () if is_lazy else incumbents
            _search(standing, known, backend, deadline)
    except Stop as stop:
        stopped = str(stop)
    except UndecidedError:
        stopped = "the solver could not decide whether some counts can be completed to allowed ones"
    except KeyboardInterrupt:
        stopped, interrupted = "the search was interrupted", True
    return _optimum(standing, stopped, interrupted)


def _search(standing: Standing, known: Sequence[Ints], backend: Backend, deadline: Deadline) -> None:
    for colleges in known:
        with suppress(UndecidedError):
            standing.offer(colleges)
    welfare_only = standing.require <= {"everyone-placed"} and not any(level.is_envy for level in standing.levels)
    if backend.is_default and welfare_only:
        try:
            welfare.search(standing, whole_menu(standing.market, standing.require), deadline)
        except Stop:
            standing.draw_incumbents(deadline)
            raise
        return
    relaxed = _without_complaints(standing, known, deadline) if backend.is_default else None
    whole, fixed = None, 0
    while not standing.is_done:
        if relaxed is not None:
            _inherit(standing, relaxed)
        standing.draw_incumbents(deadline, lambda: not standing.is_met)
        if not standing.is_met:
            if len(standing.market.contracts) > MOST_ENTRIES:
                raise Stop(TOO_LARGE)
            whole = whole or program(standing.market, standing.levels, standing.require, deadline)
            for fixed in range(fixed, standing.proven):  # noqa: B020
                whole.assignment.model.at_most(whole.cost(standing.levels[fixed]), standing.bounds[fixed])
            fixed = standing.proven
            solve_level(whole, standing, backend, deadline)
        standing.settle()


def _without_complaints(standing: Standing, known: Sequence[Ints], deadline: Deadline) -> Standing:
    """Solve the question without envy and claims, for its bounds and for the matchings that it suggests.

    A matching that no other betters on ranks is nonwasteful. Deferred acceptance under its counts is fair.
    """
    market = standing.market
    levels = [level for level in standing.levels if not level.is_envy]
    names = {level.objective for level in levels}
    if names <= {"placed", ""}:
        levels.append(borda(market.m))
    require = standing.require & {"everyone-placed"}
    relaxed = Standing(market, standing.policy, levels, require, standing.incumbents, forward=standing.consider)
    relaxed.methods = standing.methods
    for colleges in known:
        relaxed.offer(colleges)
    with suppress(Stop):
        welfare.search(relaxed, whole_menu(market, require), deadline.share(0.5))
    wants_fairness = "fair" in standing.require or any(level.is_envy for level in standing.levels)
    if relaxed.best is not None and wants_fairness and deadline.left:
        standing.offer(Cutoffs(market).matching(relaxed.best.counts))
    return relaxed


def _inherit(standing: Standing, relaxed: Standing) -> None:
    """A relaxation's bound on a level holds as long as the earlier levels lost nothing against it."""
    if relaxed.infeasible:
        standing.raise_bound(standing.ceiling)
    elif not standing.level.is_envy:
        settled = zip(standing.levels[: standing.proven], standing.bounds, strict=False)
        earlier = [bound for level, bound in settled if not level.is_envy]
        if len(earlier) <= relaxed.proven and earlier == relaxed.bounds[: len(earlier)]:
            standing.raise_bound(relaxed.bounds[len(earlier)])


def _optimum(standing: Standing, stopped: str, interrupted: bool) -> Optimum:
    while not standing.is_done and standing.is_met:
        standing.settle()
    best = standing.best
    scores = tuple(
        Score(
            level,
            None if best is None else level.sign * best.cost(level),
            level.sign * bound if index <= standing.proven and not standing.infeasible else None,
            index < standing.proven,
        )
        for index, (level, bound) in enumerate(zip(standing.levels, standing.bounds, strict=True))
    )
    status: Status
    if standing.is_done:
        status, stopped = "infeasible" if best is None else "optimal", ""
    else:
        status = "unknown" if best is None else "feasible"
    colleges = None if best is None else best.colleges
    methods = tuple(standing.methods)
    return Optimum(status, scores[0].value, scores[0].bound, colleges, interrupted, scores, methods, stopped)
