"""The state of a lexicographic search: its incumbent, and what is proven of each level."""

from collections.abc import Callable, Collection, Iterator, Sequence

from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.levels import EnvyLevel, Level, borda


class SearchState:
    """`dual_bounds[i]` is a lower bound on the cost of level i, among the matchings that are best on those before it.

    The first `proven` levels are settled. Every allowed matching that is offered goes to `forward` too. `warm_starts`
    may be dear to make, so they are drawn only once the quick methods have failed. If it `is_exact`, no floating-point
    solver takes part. The rules are the problem's, or another `policy` on the same cells.
    """

    def __init__(
        self,
        problem: Problem,
        levels: Sequence[Level],
        require: Collection[str],
        warm_starts: Callable[[Deadline], Iterator[Candidate]] | None = None,
        forward: Callable[[Candidate], object] | None = None,
        is_exact: bool = False,
        policy: Policy | None = None,
    ) -> None:
        self.problem, self.market, self.policy = problem, problem.market, policy or problem.counted
        self.levels, self.require = levels, frozenset(require)
        self.incumbent: Candidate | None = None
        self.proven = 0
        self.infeasible = False
        self.methods: list[str] = []
        self.warm_starts, self.is_exact = warm_starts, is_exact
        self._forward = forward
        self._tie_break = borda(self.market.no_place_rank)
        self._ends = [
            (self.market.n * int(level.costs.min()), self.market.n * int(level.costs.max())) for level in levels
        ]
        self.dual_bounds = [least for least, _ in self._ends]

    def offer(self, matching: Matching) -> None:
        self.consider(Candidate(self.problem, matching, self.policy))

    def consider(self, candidate: Candidate) -> None:
        if not candidate.is_allowed:
            return
        if self._beats_incumbent(candidate) and candidate.meets(self.require):
            self.incumbent = candidate
        if self._forward is not None:
            self._forward(candidate)

    def draw_warm_starts(self, deadline: Deadline, wanted: Callable[[], bool] = lambda: True) -> None:
        drawn = iter(()) if self.warm_starts is None else self.warm_starts(deadline)
        while deadline.left and wanted() and (candidate := next(drawn, None)) is not None:
            self.consider(candidate)

    def draw_one(self, deadline: Deadline) -> None:
        """The first of the warm starts is the likeliest to be good."""
        if self.warm_starts is not None and (candidate := next(self.warm_starts(deadline), None)) is not None:
            self.consider(candidate)

    @property
    def level(self) -> Level:
        """The first level that is not settled."""
        return self.levels[self.proven]

    @property
    def minds_envy(self) -> bool:
        return "fair" in self.require or any(isinstance(level, EnvyLevel) for level in self.levels)

    @property
    def must_be_fair(self) -> bool:
        """Whether fairness is required, or is the first objective and has been attained."""
        is_attained = isinstance(self.levels[0], EnvyLevel) and self.proven > 0 and self.dual_bounds[0] == 0
        return "fair" in self.require or is_attained

    @property
    def primal_bound(self) -> int:
        """The incumbent's cost on that level. With no incumbent yet, more than any matching costs."""
        return self._ends[self.proven][1] + 1 if self.incumbent is None else self.level.value(self.incumbent)

    @property
    def is_met(self) -> bool:
        return self.dual_bounds[self.proven] >= self.primal_bound

    @property
    def is_done(self) -> bool:
        return self.infeasible or self.proven == len(self.levels)

    def raise_bound(self, bound: int) -> None:
        self.dual_bounds[self.proven] = max(self.dual_bounds[self.proven], min(bound, self.primal_bound))

    def settle(self) -> None:
        """Close the level, once its bounds have met. If there is no incumbent then, no matching exists."""
        if self.incumbent is None:
            self.infeasible = True
        else:
            self.proven += 1

    def used(self, method: str) -> None:
        if method not in self.methods:
            self.methods.append(method)

    def _beats_incumbent(self, candidate: Candidate) -> bool:
        """Of matchings that are equally good, the one that students like more is kept."""
        if self.incumbent is None:
            return True
        for level in (*self.levels, self._tie_break):
            if difference := level.value(candidate) - level.value(self.incumbent):
                return difference < 0
        return False
