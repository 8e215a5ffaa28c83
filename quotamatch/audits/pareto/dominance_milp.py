"""The integer program whose solutions are the dominating matchings made of some live arcs."""

import numpy as np

from quotamatch.audits.pareto.improvements import Improvements
from quotamatch.constraints.presolve import Presolved
from quotamatch.deadline import TIME_IS_UP, Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import NOBODY, Flags, Ints, tally
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.model import ones
from quotamatch.solver.optimize.formulation.assignment import add_rules, unconstrained

# Building and loading a model cannot be cut short, so its size is held to what the time left can take.
_ARCS_A_SECOND = 20_000
_ALWAYS_BUILT = 2_000
_MOST_ARCS = 2_000_000


class Dominance:
    """`variable[a]` is 1 where arc a is taken. Dead arcs have NOBODY there, and so do the `settled` ones, each of
    which is the only live arc of its student.
    """

    def __init__(self, improvements: Improvements, rules: Presolved, live: Flags, deadline: Deadline) -> None:
        deadline.check()
        self.improvements, arcs = improvements, improvements.arcs
        self.settled = live & (np.bincount(arcs.student[live], minlength=arcs.n)[arcs.student] == 1)
        self._open = live & ~self.settled
        if (size := np.count_nonzero(self._open)) > min(_ALWAYS_BUILT + _ARCS_A_SECOND * deadline.left, _MOST_ARCS):
            raise UndecidedError(f"{size:,} contracts remain open, too many for the solver in the time left.")
        self.variable = np.where(self._open, np.cumsum(self._open) - 1, NOBODY)
        fixed = tally(arcs.cell[self.settled], len(arcs.cells))
        self.assignment = unconstrained(improvements.matching.problem, arcs.only(self._open), fixed)
        if not (self.settled & improvements.better).any():
            self.assignment.model.at_least(ones(self.variable[self._open & improvements.better].tolist()), 1)
        add_rules(self.assignment, rules)

    def solve(self, deadline: Deadline) -> Ints | None:
        """The arc that each student takes in some solution, or None if there is none."""
        deadline.check()
        hint = self.assignment.hint(self.improvements.matching.held)
        solution = cpsat.solve(self.assignment.model, seconds=deadline.left, hint=hint)
        if solution.status == "infeasible":
            return None
        if solution.values is None:
            raise Stop(TIME_IS_UP)
        taken = self.settled.copy()
        taken[self._open] = solution.values[: len(self.assignment.arcs)]
        return np.flatnonzero(taken)
