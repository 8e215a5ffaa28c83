"""Branch and cut on the whole program, in another process, while this one works by flows and CP-SAT.

Which of them is quicker cannot be told in advance, so they race. SCIP is the faster on rules with alternatives, such as
closed-or-open ones, and HiGHS on weighted rules and on large models.
"""

import math
from contextlib import ExitStack, suppress
from typing import Self

from quotamatch.constraints.formula import Linear
from quotamatch.deadline import Deadline, Stop
from quotamatch.errors import InputError
from quotamatch.solver.milp.backends import branch_and_cut, floating_point
from quotamatch.solver.milp.backends.apart import Apart
from quotamatch.solver.milp.backends.floating_point import Claim
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs
from quotamatch.solver.optimize.formulation.assignment import add_rules, unconstrained
from quotamatch.solver.optimize.incumbent import SearchState

# Most levels are settled sooner than a process starts. With less time left than this, one would only start.
_DELAY, _WORTHWHILE = 0.15, 0.7
# It is not asked about fewer arcs, which CP-SAT settles, or about more than it gets through in a second, or at all.
_FEWEST_ARCS, _ARCS_A_SECOND, _MOST_ARCS = 200, 10_000, 600_000
_MOST_FOR_SCIP = 10_000
# HiGHS tells nothing until it ends, so Ctrl-C would lose all its work. It runs in turns, each so many times the last.
_FIRST_TURN, _GROWTH = 4, 4
# Its proofs are in floating point, so it is asked only where the numbers leave a wide margin to its tolerances.
_LARGEST_WEIGHT, _LARGEST_COST = 10**4, 10**9


class SecondCore:
    """A race on the search's present level. Use it in a `with` block, and call `poll` now and then."""

    def __init__(self, search: SearchState, arcs: AssignmentArcs, deadline: Deadline) -> None:
        self._search, self._arcs, self._deadline = search, arcs, deadline
        self._delay, self._stack = Deadline.after(_DELAY), ExitStack()
        self._is_due = not search.is_exact and _FEWEST_ARCS <= len(arcs) <= _MOST_ARCS
        self._running: Apart[Claim] | None = None
        has_choices = not all(isinstance(formula, Linear) for formula in search.policy.presolved.formulas)
        self._solver = "SCIP" if has_choices and len(arcs) <= _MOST_FOR_SCIP else "HiGHS"
        self._turn = math.inf if self._solver == "SCIP" else _FIRST_TURN + 2 * len(arcs) / _ARCS_A_SECOND
        self._has_another_turn = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._stack:
            if self._running is None or self._search.is_met:
                return
            if kind is None or issubclass(kind, Stop):
                while self._running is not None and not self._search.is_met and self._running.wait(self._deadline):
                    self.poll()
            elif issubclass(kind, KeyboardInterrupt):
                self._take(branch_and_cut.last_claim(self._running))

    def poll(self) -> None:
        if self._running is not None and self._running.has_ended:
            running, self._running = self._running, None
            with suppress(Stop):
                self._take(claim := running.answer())
                self._is_due = self._has_another_turn and claim.status in ("feasible", "unknown")
        if self._is_due and not self._delay.left and not self._search.is_met:
            self._is_due = False
            with suppress(OSError, InputError):
                self._start()

    def _start(self) -> None:
        search = self._search
        if self._deadline.left < _WORTHWHILE + len(self._arcs) / _ARCS_A_SECOND:
            return
        built = self._built = unconstrained(search.problem, self._arcs)
        add_rules(built, search.policy.presolved)
        for level, least in zip(search.levels[: search.proven], search.dual_bounds, strict=False):
            built.model.at_most(built.cost(level), least)
        built.model.minimise(built.cost(search.level))
        model = self._model = floating_point.linearised(built.model)
        if model.largest_weight() > _LARGEST_WEIGHT or self._arcs.n * -search.level.costs.min() > _LARGEST_COST:
            return
        hint: dict[int, int] = {}
        if (best := search.incumbent) is not None:
            hint = built.hint(best.held) | dict(zip(built.counts, best.counts.tolist(), strict=True))
        self._has_another_turn = self._deadline.left > 3 * self._turn
        until = Deadline.after(self._turn) if self._has_another_turn else self._deadline
        self._turn *= _GROWTH
        self._running = self._stack.enter_context(branch_and_cut.started(self._solver, model, until, hint))

    def _take(self, claim: Claim) -> None:
        """That no matching exists is left to CP-SAT to say: HiGHS's presolve has been seen to say so wrongly."""
        search, before = self._search, (self._search.primal_bound, self._search.dual_bounds[self._search.proven])
        solution = floating_point.borne_out(claim, self._model, self._solver, self._deadline)
        if solution.values is None or solution.value is None:
            return
        search.offer(self._built.matching(solution.values))
        if solution.bound is not None and solution.bound <= search.primal_bound <= solution.value:
            search.raise_bound(solution.bound)
        if before != (search.primal_bound, search.dual_bounds[search.proven]):
            search.used(self._solver)
