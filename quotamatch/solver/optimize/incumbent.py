"""The state of a lexicographic search: its incumbent, and what is proven of each level."""

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.objectives import Level, borda


class SearchState:
    """`dual_bounds[i]` is a lower bound on the cost of level i, among the matchings that are best on those before it.

    The first `proven` levels are settled. Every allowed matching that is offered goes to `forward` too. `warm_starts`
    may be dear to make, so they are drawn only once the quick methods have failed. If it `is_exact`, no floating-point
    solver takes part.
    """

    def __init__(
        self,
        market: Market,
        policy: Policy,
        levels: Sequence[Level],
        require: Collection[str],
        warm_starts: Callable[[Deadline], Iterator[Candidate]] | None = None,
        forward: Callable[[Candidate], object] | None = None,
        is_exact: bool = False,
    ) -> None:
        self.market, self.policy, self.levels, self.require = market, policy, levels, frozenset(require)
        self.incumbent: Candidate | None = None
        self.proven = 0
        self.infeasible = False
        self.methods: list[str] = []
        self.warm_starts, self.is_exact = warm_starts, is_exact
        self._forward = forward
        self._tie_break = borda(market.no_place_rank)
        self._ends = [_ends(level, market.n) for level in levels]
        self.dual_bounds = [least for least, _ in self._ends]

    def offer(self, colleges: Ints) -> None:
        self.consider(Candidate(self.market, colleges, self.policy))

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
        return "fair" in self.require or any(level.is_envy for level in self.levels)

    @property
    def must_be_fair(self) -> bool:
        """Whether fairness is required, or is the first objective and has been attained."""
        return "fair" in self.require or (self.levels[0].is_envy and self.proven > 0 and self.dual_bounds[0] == 0)

    @property
    def primal_bound(self) -> int:
        """The incumbent's cost on that level. With no incumbent yet, more than any matching costs."""
        return self._ends[self.proven][1] + 1 if self.incumbent is None else self.incumbent.cost(self.level)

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
            if difference := candidate.cost(level) - self.incumbent.cost(level):
                return difference < 0
        return False


def _ends(level: Level, n: int) -> tuple[int, int]:
    costs = np.array([0, 1]) if level.is_envy else level.costs
    return n * int(costs.min()), n * int(costs.max())
