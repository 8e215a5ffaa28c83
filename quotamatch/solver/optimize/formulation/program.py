"""The rules, requirements and objectives as one integer program, and its solution level by level on any back end."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from quotamatch import progress
from quotamatch.deadline import TIME_IS_UP, Deadline, Stop
from quotamatch.evaluation.blocking import seats_of
from quotamatch.market.arrays import NOBODY
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.backends.registry import Backend, by_cpsat
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs, arcs_of
from quotamatch.solver.optimize.formulation.assignment import Assignment, add_rules, arcs_of_entries, unconstrained
from quotamatch.solver.optimize.formulation.blocking import BlockingRows, Layout
from quotamatch.solver.optimize.formulation.move_indicators import MoveIndicators
from quotamatch.solver.optimize.formulation.stability import StabilityRows
from quotamatch.solver.optimize.formulation.stable_entries import (
    could_be_stable,
    last_entries,
    leaves_each_an_entry,
    open_entries,
)
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.levels import EnvyLevel, Level


@dataclass(frozen=True, eq=False)
class Program:
    """`envious` has a variable for each student if envy is an objective and is not forbidden."""

    assignment: Assignment
    envious: Sequence[int]
    indicators: MoveIndicators | None

    def on_arcs(self, level: Level) -> list[tuple[int, int]]:
        return self.assignment.cost(level)


def all_arcs(problem: Problem, require: Collection[str]) -> AssignmentArcs:
    return arcs_of(problem, "everyone-placed" in require)


def program(
    problem: Problem, levels: Sequence[Level], require: Collection[str], deadline: Deadline, as_written: bool = False
) -> Program:
    """The program of `optimize`. New rows go here, after the builders that mechanisms share."""
    deadline.check()
    built = allowed_matchings(problem, all_arcs(problem, require), as_written)
    counts_envy = any(isinstance(level, EnvyLevel) for level in levels) and "fair" not in require
    if not counts_envy and set(require) <= {"everyone-placed"}:
        return Program(built, [], None)
    if "stable" in require:
        _forbid_blocking(built, prunes=not as_written)
        return Program(built, [], None)
    stability = StabilityRows(built, deadline)
    whole = Program(built, [], stability.indicators)
    if counts_envy or "fair" in require:
        whole = with_envy_rows(built, stability, counts_envy)
    if "nonwasteful" in require:
        stability.forbid_claims()
    if "weakly-nonwasteful" in require:
        stability.forbid_strong_claims()
    return whole


def allowed_matchings(problem: Problem, arcs: AssignmentArcs, as_written: bool = False) -> Assignment:
    """Mechanisms solve this, so its rows and their order decide released matchings and must stay as they are."""
    built = unconstrained(problem, arcs)
    add_rules(built, problem.counted.presolved, problem.counted.clauses if as_written else None)
    return built


def with_envy_rows(built: Assignment, stability: StabilityRows, is_counted: bool) -> Program:
    """Envy is forbidden, unless it `is_counted`. Mechanisms solve this too."""
    students = range(built.market.n if is_counted else 0)
    envious = [built.model.binary(f"envious {built.student_name(s)}") for s in students]
    stability.forbid_envy(envious if is_counted else None)
    return Program(built, envious, stability.indicators)


def _forbid_blocking(built: Assignment, prunes: bool) -> None:
    problem, model = built.problem, built.model
    entries, seats = problem.applicants.entries, seats_of(problem.market, problem.counted)
    variable = np.where(entries.is_joint, NOBODY, arcs_of_entries(entries, built.arcs)[:, 0])
    variable[np.flatnonzero(entries.is_joint)[list(built.joint)]] = list(built.joint.values())
    alive = (variable != NOBODY) & (could_be_stable(entries, seats) if prunes else True)
    for each in variable[(variable != NOBODY) & ~alive].tolist():
        model.upper[each] = 0
    if leaves_each_an_entry(entries, alive):  # Otherwise the model has no solution as it is.
        layout, options = Layout(entries, seats), defaultdict[int, dict[int, int]](dict)
        for entry in open_entries(entries, alive):
            options[layout.applicant[entry]][entry] = int(variable[entry])
        BlockingRows(model, layout, options, last_entries(entries, alive)).forbid(range(len(entries)))


def solve_in_turn(
    whole: Program,
    search: SearchState,
    backend: Backend,
    deadline: Deadline,
    is_settled: Callable[[], bool],
    by_default: Callable[[], None],
) -> None:
    """Solve each level, with those before it held at their optima. `by_default` does so for the default back end."""
    fixed = 0
    while not is_settled():
        for index in range(fixed, search.proven):
            whole.assignment.model.at_most(search.levels[index].terms(whole), search.dual_bounds[index])
        fixed = search.proven
        if backend.is_default:
            by_default()
        else:
            with progress.task(f"Waiting for {backend.name}"):
                solve_level(whole, search, backend, deadline)


def solve_by_cpsat(
    whole: Program, search: SearchState, deadline: Deadline, meanwhile: Callable[[], bool] | None = None
) -> None:
    """As `solve_level`, in two parts of the time: first without the LP relaxation, which is fastest on the clauses that
    fairness and claims mostly are; then, if still open, with it, for its bound.
    """

    def solve(with_lp: bool, until: Deadline) -> None:
        most = None if search.incumbent is None else search.primal_bound
        backend = Backend("CP-SAT", partial(by_cpsat, with_lp=with_lp, most=most, meanwhile=meanwhile))
        with progress.task("Solving the integer program"):
            solve_level(whole, search, backend, until)

    with suppress(Stop):
        solve(False, deadline.share(0.4))
    solve(True, deadline)


def solve_level(whole: Program, search: SearchState, backend: Backend, deadline: Deadline) -> None:
    """Prove the optimum of the search's present level, adding lazy constraints as needed, or raise Stop."""
    built, model = whole.assignment, whole.assignment.model
    model.minimise(search.level.terms(whole))
    search.used(backend.name)
    while not search.is_met:
        deadline.check()
        hint = {} if search.incumbent is None else built.hint(search.incumbent.held)
        try:
            solution = backend.solve(model, deadline, hint, search.dual_bounds[search.proven])
        except cpsat.Interrupted as interrupted:
            if interrupted.solution.values is not None:
                search.offer(built.matching(interrupted.solution.values))
            if interrupted.solution.bound is not None:
                search.raise_bound(interrupted.solution.bound)
            raise
        if solution.values is not None:
            search.offer(built.matching(solution.values))
        claimed = solution.bound
        overstated = solution.status == "infeasible" or (claimed is not None and claimed > search.primal_bound)
        if search.incumbent is not None and overstated:
            raise Stop("the solver's claim is refuted by a matching that passes the exact check")
        if solution.status == "infeasible":
            search.raise_bound(search.primal_bound)
        elif claimed is not None:
            search.raise_bound(claimed)
        if search.is_met:
            return
        if solution.values is None or solution.status != "optimal":
            raise Stop(solution.doubt or TIME_IS_UP)
        if whole.indicators is None or not whole.indicators.cut(solution.values, deadline):
            raise Stop("the solver's answer failed the exact check")
        search.used("cuts for the downward closure")
