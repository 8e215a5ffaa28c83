"""Welfare against fairness by the ε-constraint method: the best Borda score with at most k envious students."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from quotamatch import progress
from quotamatch.deadline import Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.solver.milp.model import Status, ones
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.formulation.program import program, solve_by_cpsat
from quotamatch.solver.optimize.heuristics.envy_search import fairer_than
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.levels import borda
from quotamatch.solver.optimize.objectives import levels_of
from quotamatch.solver.optimize.pool import Pool
from quotamatch.solver.optimize.solve import GRACE, optimum

# Past this, CP-SAT spends a report's time limit on reading the model.
MOST_CONTRACTS = 20_000
# The caps between the two ends, as shares of the envy at the best score. The curve bends most near no envy.
_SHARES = (1 / 2, 1 / 4, 1 / 10)


@dataclass(frozen=True)
class CurvePoint:
    most_envy: int
    status: Status
    borda: int | None
    bound: int | None
    students_with_envy: int | None


def curve(pool: Pool, deadline: Deadline) -> list[CurvePoint]:
    """Points for a few caps on envy, from none up to that of the best matching. Ctrl-C gives those known so far."""
    market, caps = pool.market, [pool.market.n]
    if len(pool.problem.contracts) > MOST_CONTRACTS or not deadline.left:
        return []
    with suppress(Stop, UndecidedError, KeyboardInterrupt), progress.task("Tracing welfare against fairness"):
        _solve_end(pool, market.n, deadline.share(1 / 2))
        # The searches stop themselves at the deadline. This is for counting envy, which can take a solver.
        with Deadline(deadline.end + GRACE).enforced():
            best = pool.best("borda", market.n)
            if best is not None and best.envious:
                for fairer in fairer_than(best, deadline.share(0.5)):
                    pool.add(fairer)
                between = sorted({math.ceil(best.envious * share) for share in _SHARES} - {best.envious}, reverse=True)
                caps += [0, *between]
                _solve_end(pool, 0, deadline.share(2 / 3))
                _solve_between(pool, between, deadline)
    top = pool.best("borda", market.n)
    if top is None or (most := pool.envy(top)) is None:
        return []
    return [_point(pool, cap) for cap in sorted({min(cap, most) for cap in caps})]


def _point(pool: Pool, cap: int) -> CurvePoint:
    best = pool.best("borda", cap)
    return CurvePoint(cap, *pool.known("borda", cap), None if best is None else pool.envy(best))


class _Capped(SearchState):
    """A search that takes only the matchings within a cap on envy."""

    def __init__(self, pool: Pool, cap: int) -> None:
        super().__init__(pool.problem, [borda(pool.market.m)], ())
        self._pool, self._cap = pool, cap
        self.incumbent = pool.best("borda", cap)
        if (bound := pool.bound("borda", cap)) is not None:
            self.raise_bound(-bound)

    def consider(self, candidate: Candidate) -> None:
        if candidate.is_allowed and candidate.envious <= self._cap:
            self._pool.add(candidate)
            super().consider(candidate)


def _solve_end(pool: Pool, cap: int, deadline: Deadline) -> None:
    """Solve for a cap of zero, or of all students. `optimum` has faster methods for these than the whole program."""
    if optimum(pool.problem, ["borda"], [] if cap else ["fair"], seconds=deadline.left, pool=pool).interrupted:
        raise KeyboardInterrupt


def _solve_between(pool: Pool, caps: Sequence[int], deadline: Deadline) -> None:
    """Solve for the caps in between. They descend, so one program serves all, with a tighter row for each."""
    whole = program(pool.problem, levels_of(pool.problem, ["envy"]), (), deadline)
    for done, cap in enumerate(caps):
        deadline.check()
        whole.assignment.model.at_most(ones(whole.envious), cap, name="envy")
        search = _Capped(pool, cap)
        try:
            with suppress(Stop):
                solve_by_cpsat(whole, search, deadline.share(1 / (len(caps) - done)))
        finally:
            if search.is_met and search.incumbent is None:
                pool.record_least_envy(cap + 1)
            else:
                pool.record("borda", cap, -search.dual_bounds[0])
