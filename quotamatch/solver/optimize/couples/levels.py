"""Optima with couples. Local search moves one student at a time, so the integer program does all but the start."""

from contextlib import suppress
from functools import partial

from quotamatch import progress
from quotamatch.deadline import Deadline, Stop
from quotamatch.evaluation.blocking import seats_of
from quotamatch.solver.milp.backends.registry import Backend
from quotamatch.solver.optimize.couples.rounding import by_rounded_flow
from quotamatch.solver.optimize.formulation.assignment import MOST_ARCS, TOO_LARGE
from quotamatch.solver.optimize.formulation.program import Program, program, solve_by_cpsat, solve_in_turn
from quotamatch.solver.optimize.formulation.stable_entries import could_be_stable, leaves_each_an_entry
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.second_core import SecondCore
from quotamatch.solver.optimize.whole_program import settle_by_bounds

# With fewer entries the program is solved sooner than a mechanism is run.
_SMALL = 500


def by_joint_program(search: SearchState, backend: Backend, deadline: Deadline) -> None:
    """Prove each level in turn, or raise Stop."""
    entries = search.problem.applicants.entries
    if len(entries) >= _SMALL:
        _head_start(search, deadline)
    if settle_by_bounds(search, None):
        return
    if len(entries) > MOST_ARCS:
        raise Stop(TOO_LARGE)
    with progress.task("Building the integer program"):
        whole = program(search.problem, search.levels, search.require, deadline)
    by_default = partial(solve_by_cpsat if "stable" in search.require else _race, whole, search, deadline)
    solve_in_turn(whole, search, backend, deadline, partial(settle_by_bounds, search, None), by_default)


def _head_start(search: SearchState, deadline: Deadline) -> None:
    entries, seats = search.problem.applicants.entries, seats_of(search.market, search.policy)
    deadline.check()
    if "stable" not in search.require:
        with suppress(Stop), progress.task("Solving by flows"):
            by_rounded_flow(search, deadline.share(0.5))
    elif not leaves_each_an_entry(entries, could_be_stable(entries, seats)):
        search.raise_bound(search.primal_bound)
    search.draw_warm_starts(deadline.share(0.4), lambda: not search.is_met)


def _race(whole: Program, search: SearchState, deadline: Deadline) -> None:
    """Without stability the linear relaxation is nearly whole, which suits branch and cut."""
    with SecondCore(search, whole.assignment.arcs, deadline) as rival:

        def meanwhile() -> bool:
            rival.poll()
            return search.is_met

        solve_by_cpsat(whole, search, deadline, meanwhile)
