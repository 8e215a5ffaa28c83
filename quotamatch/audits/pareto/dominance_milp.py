"""The integer program whose solutions are the dominating matchings made of some live options."""

from dataclasses import dataclass

import numpy as np

from quotamatch.audits.pareto.improvements import Improvements
from quotamatch.constraints.presolve import Presolved
from quotamatch.deadline import TIME_IS_UP, Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import NOBODY, Flags, Ints, tally
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, ones

# Building and loading a model cannot be cut short, so its size is held to what the time left can take.
_OPTIONS_A_SECOND = 20_000
_ALWAYS_BUILT = 2_000
_MOST_OPTIONS = 2_000_000


@dataclass(frozen=True, eq=False)
class Dominance:
    """`variable[o]` is 1 where option o is taken. It is NOBODY for dead options and for the `settled` ones.

    `count[cell]` holds the one variable that counts a cell.
    """

    improvements: Improvements
    model: Model
    variable: Ints
    settled: Flags
    count: list[list[int]]

    def solve(self, deadline: Deadline) -> Ints | None:
        """The option that each student takes in some solution, or None if there is none."""
        deadline.check()
        open_options = np.flatnonzero(self.variable != NOBODY)
        present = ~self.improvements.options.move[open_options]
        solution = cpsat.solve(self.model, seconds=deadline.left, hint=dict(enumerate(present.astype(int).tolist())))
        if solution.status == "infeasible":
            return None
        if solution.values is None:
            raise Stop(TIME_IS_UP)
        taken = self.settled.copy()
        taken[open_options] = solution.values[: len(open_options)]
        return np.flatnonzero(taken)


def dominance(improvements: Improvements, rules: Presolved, live: Flags, deadline: Deadline) -> Dominance:
    deadline.check()
    options, model = improvements.options, Model()
    settled = live & (np.bincount(options.student[live], minlength=len(options.start))[options.student] == 1)
    open_options = np.flatnonzero(live & ~settled)
    if len(open_options) > min(_ALWAYS_BUILT + _OPTIONS_A_SECOND * deadline.left, _MOST_OPTIONS):
        raise UndecidedError(f"{len(open_options):,} contracts remain open, too many for the solver in the time left.")
    variable = np.full(len(live), NOBODY, np.int32)
    variable[open_options] = [model.binary() for _ in open_options]
    of_student: dict[int, list[int]] = {}
    of_cell: dict[int, list[int]] = {}
    owners = zip(options.student[open_options].tolist(), options.cell[open_options].tolist(), strict=True)
    for taken, (student, cell) in enumerate(owners):
        of_student.setdefault(student, []).append(taken)
        of_cell.setdefault(cell, []).append(taken)
    for hers in of_student.values():
        model.equal(ones(hers), 1)
    if not (settled & options.better).any():
        model.at_least(ones(np.flatnonzero(options.better[open_options]).tolist()), 1)

    count = []
    for cell, base in enumerate(tally(options.cell[settled], len(rules.cap)).tolist()):
        entering = of_cell.get(cell, [])
        total = model.integer(base, base + len(entering))
        count.append([total])
        if entering:
            model.equal([(total, 1), *((each, -1) for each in entering)], base)
        if rules.cap[cell] < base + len(entering):
            model.at_most([(total, 1)], int(rules.cap[cell]))
        if rules.floor[cell] > base:
            model.at_least([(total, 1)], int(rules.floor[cell]))
    for _, formula in rules.coupling:
        require(model, formula, count)
    return Dominance(improvements, model, variable, settled, count)
