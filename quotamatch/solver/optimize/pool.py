"""What all the searches of a command know together. Every figure is read from here, so that no two disagree."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from quotamatch.deadline import NO_TIME, Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.justified_envy import envious_students
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.solver.milp.model import Status
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.objectives import levels_of
from quotamatch.solver.optimize.warm_starts import WarmStarts

# The objectives on which bounds are shared, besides envy.
WELFARE = ("placed", "borda")
# A status, the best value found, and a bound on the best there is.
Known = tuple[Status, int | None, int | None]


class Pool:
    """Allowed matchings, and bounds on an objective among the matchings with at most so many envious students.

    A cap of 0 on envy means fair, and one of n is no cap.
    """

    def __init__(
        self, problem: Problem, matchings: Iterable[Matching] = (), warm_starts: WarmStarts | None = None
    ) -> None:
        self.problem, self.market, self.warm_starts = problem, problem.market, warm_starts or WarmStarts({})
        self.candidates: list[Candidate] = []
        self._levels = dict(zip(WELFARE, levels_of(problem, WELFARE), strict=True))
        self._bounds: dict[tuple[str, int], int] = {}
        self._envy: dict[Candidate, int] = {}
        self._least_envy = [0]
        self._seen: set[int] = set()
        for matching in matchings:
            self.add(Candidate(problem, matching))

    def add(self, candidate: Candidate) -> None:
        if (key := hash(candidate.colleges.tobytes())) not in self._seen and candidate.is_allowed:
            self._seen.add(key)
            self.candidates.append(candidate)

    def draw(self, deadline: Deadline) -> Iterator[Candidate]:
        for matching in self.warm_starts(deadline):
            self.add(candidate := Candidate(self.problem, matching))
            yield candidate

    def record(self, objective: str, most_envy: int, bound: int) -> None:
        self._bounds[objective, most_envy] = min(bound, self._bounds.get((objective, most_envy), bound))

    def record_least_envy(self, least: int) -> None:
        """More than n says that no matching is allowed at all."""
        self._least_envy.append(least)

    def envy(self, candidate: Candidate) -> int | None:
        """Its envious students; None if that takes a solver, and no search has asked one."""
        if candidate not in self._envy:
            with suppress(UndecidedError):
                self._envy[candidate] = len(envious_students(candidate, NO_TIME))
        return self._envy.get(candidate)

    def best(self, objective: str, most_envy: int) -> Candidate | None:
        """Of those that are equally good, the one with the least envy."""
        n, level = self.market.n, self._levels[objective]
        ranked = sorted(self.candidates, key=lambda each: (level.value(each), self._envy_at_most(each)))
        return next((each for each in ranked if most_envy >= n or self._envy_at_most(each) <= most_envy), None)

    def known(self, objective: str, most_envy: int) -> Known:
        """What follows for one optimum from all the matchings and all the bounds."""
        bound: int | None
        if objective == "envy":
            fewest = min((x for x in map(self.envy, self.candidates) if x is not None), default=None)
            value, bound = fewest if fewest is not None and fewest <= most_envy else None, self.least_envy
        else:
            best = self.best(objective, most_envy)
            value = None if best is None else -self._levels[objective].value(best)
            bound = self.bound(objective, most_envy)
        if value is None:
            return ("infeasible", None, None) if self.least_envy > most_envy else ("unknown", None, bound)
        return "optimal" if value == bound else "feasible", value, bound

    @property
    def least_envy(self) -> int:
        """A lower bound. Here and in `bound`, a solver's claim is dropped if a matching refutes it."""
        if max(self._least_envy) == 0:
            return 0
        fewest = min(map(self._envy_at_most, self.candidates), default=self.market.n + 1)
        return max(least for least in self._least_envy if least <= fewest)

    def bound(self, objective: str, most_envy: int) -> int | None:
        """An upper bound. One that is proven under a looser cap holds too, and so does one on the other objective."""
        m, implied = self.market.no_place_rank, []
        fewest_points = max(1, m - int(self.problem.applicants.ranks().max(initial=0)))
        for (proven_for, looser), bound in self._bounds.items():
            if looser >= most_envy and not self._is_refuted(proven_for, looser, bound):
                converted = bound * m if objective == "borda" else bound // fewest_points
                implied.append(bound if proven_for == objective else converted)
        return min(implied, default=None)

    def _is_refuted(self, objective: str, most_envy: int, bound: int) -> bool:
        beyond = (each for each in self.candidates if -self._levels[objective].value(each) > bound)
        return any(self._envy_at_most(each) <= most_envy for each in beyond)

    def _envy_at_most(self, candidate: Candidate) -> int:
        return self.market.n if (envy := self.envy(candidate)) is None else envy
