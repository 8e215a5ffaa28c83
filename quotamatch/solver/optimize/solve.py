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
from quotamatch.solver.optimize.formulation.assignment import MOST_ENTRIES, TOO_LARGE
from quotamatch.solver.optimize.formulation.program import program, solve_level, whole_menu
from quotamatch.solver.optimize.heuristics.fill_empty_seats import without_waste
from quotamatch.solver.optimize.heuristics.quota_search import WORTH_CLIMBING, climb
from quotamatch.solver.optimize.incumbent import Ledger
from quotamatch.solver.optimize.objectives import OBJECTIVES, REQUIREMENTS, Level, basic, borda, levels_of, named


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
    ledger = Ledger(market, policy_of(market), levels, wanted, incumbents if is_lazy else ())
    stopped, interrupted = "", False
    try:
        with progress.task("Optimising"):
            known = [status_quo(market)]
            known += () if is_lazy else incumbents
            _search(ledger, known, backend, deadline)
    except Stop as stop:
        stopped = stop.clause
    except UndecidedError:
        stopped = "the solver could not decide whether some counts can be completed to allowed ones"
    except KeyboardInterrupt:
        stopped, interrupted = "the search was interrupted", True
    return _optimum(ledger, stopped, interrupted)


def _search(ledger: Ledger, known: Sequence[Ints], backend: Backend, deadline: Deadline) -> None:
    market = ledger.market
    for colleges in known:
        with suppress(UndecidedError):
            ledger.offer(colleges)
    minds_envy = "fair" in ledger.require or any(level.is_envy for level in ledger.levels)
    if backend.is_default and not minds_envy and ledger.require <= {"everyone-placed"}:
        lexicographic.search(ledger, whole_menu(market, ledger.require), deadline)
        return
    relaxed = _without_complaints(ledger, known)
    # Another solver is left to prove what it can. Flows then only give it a fair start and a bound to fall back on.
    is_settled = partial(_settle_by_bounds, ledger, relaxed if backend.is_default else None)
    try:
        if backend.is_default or (minds_envy and len(market.contracts) >= WORTH_CLIMBING):
            with suppress(Stop):
                lexicographic.search(relaxed, whole_menu(market, relaxed.require), deadline.share(0.5))
            relaxed.draw_incumbents(deadline, lambda: not relaxed.is_done)
            if relaxed.best is not None and minds_envy and deadline.left:
                climb(ledger, relaxed.best.counts, deadline.share(0.3), is_settled)
            elif relaxed.best is not None and not is_settled():
                ledger.offer(without_waste(market, relaxed.best.colleges, deadline.share(0.3)))
        ledger.draw_incumbents(deadline, lambda: not is_settled())
        if not is_settled():
            _by_program(ledger, backend, deadline, is_settled)
    finally:
        _settle_by_bounds(ledger, relaxed)


def _by_program(ledger: Ledger, backend: Backend, deadline: Deadline, is_settled: Callable[[], bool]) -> None:
    if len(ledger.market.contracts) > MOST_ENTRIES:
        raise Stop(TOO_LARGE)
    whole, fixed = program(ledger.market, ledger.levels, ledger.require, deadline), 0
    while not is_settled():
        for index in range(fixed, ledger.proven):
            whole.assignment.model.at_most(whole.cost(ledger.levels[index]), ledger.bounds[index])
        fixed = ledger.proven
        solve_level(whole, ledger, backend, deadline)


def _without_complaints(ledger: Ledger, known: Sequence[Ints]) -> Ledger:
    """The question without envy and claims, to be solved for its bounds and for the matchings that it suggests.

    Borda breaks its ties, because a matching that no other betters on ranks is nonwasteful.
    """
    market = ledger.market
    levels = [level for level in ledger.levels if not level.is_envy]
    if all(level.objective in ("placed", "") for level in levels):
        levels.append(borda(market.m))
    require = ledger.require & {"everyone-placed"}
    relaxed = Ledger(market, ledger.policy, levels, require, ledger.incumbents, forward=ledger.consider)
    relaxed.methods = ledger.methods
    for colleges in known:
        with suppress(UndecidedError):
            relaxed.offer(colleges)
    return relaxed


def _settle_by_bounds(ledger: Ledger, relaxed: Ledger | None) -> bool:
    """Settle the levels whose bounds are met, and say whether that is all of them.

    A relaxation's bound on a level holds as long as the earlier levels lost nothing against it.
    """
    while not ledger.is_done:
        if relaxed is not None and relaxed.infeasible:
            ledger.raise_bound(ledger.ceiling)
        elif relaxed is not None and not ledger.level.is_envy:
            settled = zip(ledger.levels[: ledger.proven], ledger.bounds, strict=False)
            earlier = [bound for level, bound in settled if not level.is_envy]
            if len(earlier) <= relaxed.proven and earlier == relaxed.bounds[: len(earlier)]:
                ledger.raise_bound(relaxed.bounds[len(earlier)])
        if not ledger.is_met:
            return False
        ledger.settle()
    return True


def _optimum(ledger: Ledger, stopped: str, interrupted: bool) -> Optimum:
    _settle_by_bounds(ledger, None)
    best = ledger.best
    scores = tuple(
        Score(
            level,
            None if best is None else level.sign * best.cost(level),
            level.sign * bound if index <= ledger.proven and not ledger.infeasible else None,
            index < ledger.proven,
        )
        for index, (level, bound) in enumerate(zip(ledger.levels, ledger.bounds, strict=True))
    )
    status: Status
    if ledger.is_done:
        status, stopped = "infeasible" if best is None else "optimal", ""
    else:
        status = "unknown" if best is None else "feasible"
    colleges = None if best is None else best.colleges
    methods = tuple(ledger.methods)
    return Optimum(status, scores[0].value, scores[0].bound, colleges, interrupted, scores, methods, stopped)
