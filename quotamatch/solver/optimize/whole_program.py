"""Optima that involve envy or claims, and those that another solver is asked for.

Deferred acceptance and the mechanisms give matchings, and flows within the students' windows a bound. If those do not
meet, the whole program is solved on one core while annealing goes on with the other.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from quotamatch import progress
from quotamatch.deadline import Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import Flags, Ints
from quotamatch.solver.milp.backends.registry import Backend
from quotamatch.solver.optimize.flow import lexicographic
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs
from quotamatch.solver.optimize.formulation.assignment import MOST_ARCS, TOO_LARGE
from quotamatch.solver.optimize.formulation.program import all_arcs, program, solve_by_cpsat, solve_in_turn
from quotamatch.solver.optimize.heuristics.annealing import annealing, can_gain
from quotamatch.solver.optimize.heuristics.fill_empty_seats import fill_empty_seats
from quotamatch.solver.optimize.heuristics.under_quotas import large_stable_under, stable_under
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.levels import borda
from quotamatch.solver.optimize.pool import Pool
from quotamatch.solver.optimize.windows import within_windows

# With fewer contracts the integer program is most often solved at once, so it has these seconds to itself.
_SMALL, _ALONE = 500, 0.5
# With more contracts than this for each second left, CP-SAT would do little but read them, so annealing comes first.
_CONTRACTS_A_SECOND = 4_000
# The same for deferred acceptance on three copies of each, which cannot be cut short.
_COPIED_A_SECOND = 50_000


def by_whole_program(search: SearchState, pool: Pool, backend: Backend, deadline: Deadline) -> None:
    """Prove each level in turn, or raise Stop. Another solver is left to prove what it can: flows then only give it a
    start, and a bound to fall back on.
    """
    is_small = len(search.problem.contracts) < _SMALL
    relaxed, kept = None, None

    def is_settled() -> bool:
        return settle_by_bounds(search, relaxed if backend.is_default else None)

    try:
        deadline.check()
        if not backend.is_default or (search.minds_envy and not is_small):
            search.draw_one(deadline.share(0.7))
        if backend.is_default or (search.minds_envy and not is_small):
            if search.minds_envy:
                _offer_stable(search, search.policy.presolved.cap, deadline)
            if is_settled():
                return
            arcs = all_arcs(search.problem, search.require)
            if search.must_be_fair:
                with progress.task("Narrowing each student's window"):
                    kept = within_windows(search.problem, arcs, deadline.share(0.2))
                arcs = arcs.only(kept)
            relaxed = _relaxation(search, pool, None if kept is None else arcs)
            with suppress(Stop):
                lexicographic.minimise(relaxed, arcs, deadline.share(0.2 if search.minds_envy else 0.5))
            if relaxed.incumbent is not None and not is_settled() and deadline.left:
                pool.add(relaxed.incumbent)
                if search.minds_envy:
                    _offer_stable(search, relaxed.incumbent.counts, deadline)
                else:
                    search.offer(fill_empty_seats(search.problem, relaxed.incumbent.held, deadline.share(0.3)))
        if not is_settled():
            _by_program(search, backend, deadline, is_settled, kept)
    finally:
        settle_by_bounds(search, relaxed)


def _offer_stable(search: SearchState, quota: Ints, deadline: Deadline) -> None:
    market, quota = search.market, np.minimum(quota, search.market.n)
    if deadline.left:
        search.offer(stable_under(search.problem, quota))
    if market.has_ties and len(search.problem.contracts) < _COPIED_A_SECOND * deadline.left:
        search.offer(large_stable_under(search.problem, quota))


def _by_program(
    search: SearchState, backend: Backend, deadline: Deadline, is_settled: Callable[[], bool], kept: Flags | None
) -> None:
    contracts = len(search.problem.contracts)
    side_work = _side_work(search, deadline if backend.is_default else deadline.share(0.3))
    is_hopeless = contracts > min(MOST_ARCS, _SMALL + _CONTRACTS_A_SECOND * deadline.left)
    if is_hopeless if backend.is_default else contracts >= _SMALL:
        for _ in side_work:
            if is_settled():
                break
    if is_settled():
        return
    if contracts > MOST_ARCS:
        raise Stop(TOO_LARGE)
    if contracts > _SMALL + 5 * _CONTRACTS_A_SECOND * deadline.left and deadline.left:
        raise Stop("the time left is too short for an integer program of this size")
    with progress.task("Building the integer program"):
        whole = program(search.problem, search.levels, search.require, deadline)
    for arc in [] if kept is None else np.flatnonzero(~kept).tolist():
        whole.assignment.model.upper[arc] = 0
    alone = Deadline.after(_ALONE if contracts < _SMALL else 0)

    def meanwhile() -> bool:
        if not alone.left:
            next(side_work, None)
        return search.is_met or not deadline.left

    by_default = partial(solve_by_cpsat, whole, search, deadline, meanwhile)
    solve_in_turn(whole, search, backend, deadline, is_settled, by_default)


def _side_work(search: SearchState, deadline: Deadline) -> Iterator[None]:
    """Annealing, with a pause for the warm starts. It yields about ten times a second, except during that pause."""
    patience = Deadline.after(min(10, 0.15 * deadline.left))
    steps = annealing(search, deadline) if search.minds_envy and can_gain(search) else iter(())
    yield from _in_slices(steps, patience)
    search.draw_warm_starts(deadline.share(0.25), lambda: not (search.is_done or search.is_met))
    yield from _in_slices(steps, deadline)
    search.draw_warm_starts(deadline.share(0.8), lambda: not (search.is_done or search.is_met))


def _in_slices(steps: Iterator[None], deadline: Deadline) -> Iterator[None]:
    began = time.monotonic()
    for _ in steps:
        if not deadline.left:
            return
        if time.monotonic() - began > 0.1:
            yield
            began = time.monotonic()


def _relaxation(search: SearchState, pool: Pool, windows: AssignmentArcs | None) -> SearchState:
    """The same search without envy and claims, to be solved for its bounds and for the matchings that it suggests.

    Borda breaks its ties, because a matching that no other betters on ranks is nonwasteful.
    """
    market = search.market
    levels = [level for level in search.levels if level.is_separable]
    if all(level.objective in ("placed", "") for level in levels):
        levels.append(borda(market.m))
    require, warm_starts = search.require & {"everyone-placed"}, None if search.minds_envy else search.warm_starts
    relaxed = SearchState(search.problem, levels, require, warm_starts, search.consider, search.is_exact, search.policy)
    relaxed.methods = search.methods
    for candidate in pool.candidates:
        if windows is None or windows.taken_by(candidate.held).sum() == market.n:
            with suppress(UndecidedError):
                relaxed.consider(candidate)
    return relaxed


def settle_by_bounds(search: SearchState, relaxed: SearchState | None) -> bool:
    """Settle the levels whose bounds are met, and say whether that is all of them.

    The relaxation's bound on a level carries over only if both searches have the same optima on the earlier levels.
    """
    while not search.is_done:
        if relaxed is not None and relaxed.infeasible:
            search.raise_bound(search.primal_bound)
        elif relaxed is not None and search.level.is_separable:
            settled = zip(search.levels[: search.proven], search.dual_bounds, strict=False)
            earlier = [bound for level, bound in settled if level.is_separable]
            if len(earlier) <= relaxed.proven and earlier == relaxed.dual_bounds[: len(earlier)]:
                search.raise_bound(relaxed.dual_bounds[len(earlier)])
        if not search.is_met:
            return False
        search.settle()
    return True
