"""The best that each metric can be, overall and among fair matchings."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from quotamatch import progress
from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Ints
from quotamatch.solver.optimize.solve import Optimum, optimum

# Each metric's objective, and 1 if more is better.
OBJECTIVES = {"placed": ("placed", 1), "borda": ("borda", 1), "students_with_envy": ("envy", -1)}
_UNKNOWN = Optimum("unknown", None, None, None)
# The easy searches come first, so that the hard ones inherit the time that they leave.
_SEARCHES = (
    ("placed", "overall"),
    ("borda", "overall"),
    ("placed", "fair"),
    ("borda", "fair"),
    ("students_with_envy", "overall"),
)


@dataclass(frozen=True, eq=False)
class OptimaSearch:
    """The searches for those optima. Each result is put in `found` at once, so that it survives Ctrl-C."""

    matching: EvaluatedMatching
    solver: str
    warm_starts: Sequence[Ints] = ()
    found: dict[tuple[str, str], Optimum] = field(default_factory=dict)

    def run(self, deadline: Deadline) -> None:
        # On a large market a search has steps that cannot be cut short. The next one is likely to be as late.
        lateness = 0.0
        for done, (metric, among) in enumerate(_SEARCHES):
            if deadline.left <= lateness or self.best(metric, among).status in ("optimal", "infeasible"):
                continue
            # Once a fair matching is known, the last search needs no time.
            remaining = len(_SEARCHES) - done - self._has_fair_matching
            seconds, began = (deadline.left - lateness) / remaining, time.monotonic()
            with progress.task(f"Seeking the best {metric.replace('_', ' ')} ({among})"):
                self.found[metric, among] = found = optimum(
                    self.matching.market,
                    [OBJECTIVES[metric][0]],
                    ["fair"] if among == "fair" else [],
                    solver=self.solver,
                    seconds=seconds,
                    warm_starts=[self.matching.colleges, *self.warm_starts, *self.matchings],
                )
            lateness = max(lateness, time.monotonic() - began - seconds)
            if found.interrupted:
                raise KeyboardInterrupt

    @property
    def matchings(self) -> list[Ints]:
        """Those found so far."""
        return [each.colleges for each in self.found.values() if each.colleges is not None]

    def best(self, metric: str, among: str) -> Optimum:
        """What is known of one optimum: its own search's result, tightened by what the other searches imply."""
        if any(x.status == "infeasible" and pool in ("overall", among) for (_, pool), x in self.found.items()):
            return Optimum("infeasible", None, None, None)
        own = self.found.get((metric, among), _UNKNOWN)
        if metric == "students_with_envy":
            if self._has_fair_matching:
                return Optimum("optimal", 0, 0, None)
            return own if own.bound is not None else replace(own, bound=0)
        bounds = [x.bound for x in (own, self.found.get((metric, "overall"), _UNKNOWN)) if x.bound is not None]
        values = [x.value for x in (own, self.found.get((metric, "fair"), _UNKNOWN)) if x.value is not None]
        bound, value = min(bounds, default=None), max(values, default=None)
        return Optimum("unknown" if value is None else "optimal" if value == bound else "feasible", value, bound, None)

    @property
    def _has_fair_matching(self) -> bool:
        if self.found.get(("students_with_envy", "overall"), _UNKNOWN).value == 0:
            return True
        return any(among == "fair" and each.colleges is not None for (_, among), each in self.found.items())
