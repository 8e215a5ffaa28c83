"""Welfare against fairness by the ε-constraint method: the best Borda score with at most k envious students."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from quotamatch import progress
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.solver.milp.backends.registry import backend_named
from quotamatch.solver.milp.model import Status, ones
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.formulation.program import program, solve_level
from quotamatch.solver.optimize.heuristics.envy_search import fairer_than
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import borda, levels_of
from quotamatch.solver.optimize.solve import optimum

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


def curve(market: Market, deadline: Deadline, warm_starts: Sequence[Ints] = ()) -> list[CurvePoint]:
    """Points for a few caps on envy, from none up to that of the best matching. Ctrl-C gives those known so far."""
    if len(market.contracts) > MOST_CONTRACTS or not deadline.left:
        return []
    known = _Known(market)
    with suppress(Stop, UndecidedError, KeyboardInterrupt), progress.task("Tracing welfare against fairness"):
        known.add_all(warm_starts)
        _solve_end(known, market.n, deadline.share(1 / 2))
        best = known.best(market.n)
        if best is not None and best.envious:
            for fairer in fairer_than(market, best, deadline.share(0.6)):
                known.add(fairer)
            _solve_end(known, 0, deadline.share(1 / 2))
            caps = {math.ceil(best.envious * share) for share in _SHARES} - {best.envious}
            _solve_between(known, sorted(caps, reverse=True), deadline)
    return known.points()


@dataclass(frozen=True)
class _Known:
    """The allowed matchings found, with score and envy; and a bound on the score for each cap, -1 if infeasible."""

    market: Market
    found: list[tuple[int, int, Candidate]] = field(default_factory=list)
    bounds: dict[int, int | None] = field(default_factory=dict)

    def add_all(self, matchings: Iterable[Ints]) -> None:
        for colleges in matchings:
            self.add(Candidate(self.market, colleges))

    def add(self, candidate: Candidate) -> None:
        if candidate.is_allowed:
            self.found.append((-candidate.cost(borda(self.market.m)), candidate.envious, candidate))

    def best(self, cap: int) -> Candidate | None:
        within = [each for each in self.found if each[1] <= cap]
        return max(within, key=lambda each: (each[0], -each[1]))[2] if within else None

    def bound(self, cap: int) -> int | None:
        """The best bound on the score under this cap. One that is proven under a looser cap holds too."""
        return min((x for looser, x in self.bounds.items() if looser >= cap and x is not None), default=None)

    def points(self) -> list[CurvePoint]:
        top = self.best(self.market.n)
        if top is None or not self.bounds:
            return []
        return [self._point(cap) for cap in sorted({min(cap, top.envious) for cap in self.bounds})]

    def _point(self, cap: int) -> CurvePoint:
        best, bound = self.best(cap), self.bound(cap)
        if best is None:
            return (
                CurvePoint(cap, "infeasible", None, None, None)
                if bound == -1
                else CurvePoint(cap, "unknown", None, bound, None)
            )
        score = -best.cost(borda(self.market.m))
        return CurvePoint(cap, "optimal" if score == bound else "feasible", score, bound, best.envious)


class _Capped(SearchState):
    """A search that takes only the matchings within a cap on envy."""

    def __init__(self, known: _Known, cap: int) -> None:
        super().__init__(known.market, policy_of(known.market), [borda(known.market.m)], ())
        self._known, self._cap = known, cap
        self.incumbent = known.best(cap)
        if (bound := known.bound(cap)) is not None:
            self.raise_bound(-bound)

    def consider(self, candidate: Candidate) -> None:
        self._known.add(candidate)
        self.incumbent = self._known.best(self._cap)


def _solve_end(known: _Known, cap: int, deadline: Deadline) -> None:
    """Solve for a cap of zero, or of all students. `optimum` has faster methods for these than the whole program."""
    starts = [candidate.colleges for _, _, candidate in known.found]
    found = optimum(known.market, ["borda"], [] if cap else ["fair"], seconds=deadline.left, warm_starts=starts)
    known.add_all([] if found.colleges is None else [found.colleges])
    known.bounds[cap] = -1 if found.status == "infeasible" else found.bound
    if found.interrupted:
        raise KeyboardInterrupt


def _solve_between(known: _Known, caps: Sequence[int], deadline: Deadline) -> None:
    """Solve for the caps in between. They descend, so one program serves all, with a tighter row for each."""
    whole = program(known.market, levels_of(known.market, ["envy"]), (), deadline)
    for done, cap in enumerate(caps):
        deadline.check()
        whole.assignment.model.at_most(ones(whole.envious), cap, name="envy")
        search = _Capped(known, cap)
        try:
            with suppress(Stop):
                solve_level(whole, search, backend_named("ortools"), deadline.share(1 / (len(caps) - done)))
        finally:
            known.bounds[cap] = -search.dual_bounds[0]
