"""The integer program whose solutions are the allowed, individually rational matchings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.policy import Clause
from quotamatch.constraints.presolve import Presolved
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import NOBODY, Ints, offsets
from quotamatch.market.market import Market
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, Row
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs
from quotamatch.solver.optimize.objectives import Level

_ID_LENGTH = 30
# A search builds no larger program: it would take gigabytes, and no solver would finish it.
MOST_ARCS = 1_000_000
TOO_LARGE = "the integer program would be too large to build"


@dataclass(frozen=True, eq=False)
class Assignment:
    """Variable i of the model is 1 where arc i is taken. `counts` holds the variable for each cell's count."""

    market: Market
    model: Model
    arcs: AssignmentArcs
    counts: Sequence[int]

    @cached_property
    def on_counts(self) -> list[list[int]]:
        """The counts as `encoding.require` takes them."""
        return [[variable] for variable in self.counts]

    def colleges(self, values: Sequence[int]) -> Ints:
        """Each student's college or NOBODY in a solution."""
        return self.arcs.colleges(np.array(values[: len(self.arcs)], bool))

    def cost(self, level: Level) -> list[tuple[int, int]]:
        """The terms of a level other than envy."""
        weights = self.arcs.costs(level)
        scoring = np.flatnonzero(weights)
        return list(zip(scoring.tolist(), weights[scoring].tolist(), strict=True))

    def hint(self, colleges: Ints) -> dict[int, int]:
        """The values of the arcs' variables in a matching."""
        return dict(enumerate(self.arcs.taken_by(colleges).astype(int).tolist()))

    def student_name(self, student: int) -> str:
        return self.market.students[student][:_ID_LENGTH]

    def cell_name(self, cell: int) -> str:
        college, kind = self.arcs.cells.college[cell], self.arcs.cells.student_type[cell]
        return self.market.colleges[int(college)][:_ID_LENGTH] + ("" if kind == NOBODY else f" type {kind + 1}")


def unconstrained(market: Market, arcs: AssignmentArcs, fixed: Ints | None = None) -> Assignment:
    """The matchings made of these arcs, with their counts and under no rule.

    With `fixed`, the students who have no arc are left out, and add that many to the count of each cell.
    """
    model = Model([0] * len(arcs), [1] * len(arcs), [""] * len(arcs))
    counts: list[int] = []
    built = Assignment(market, model, arcs, counts)
    for student, group in enumerate(grouped(arcs.student, market.n)):
        checkpoint()
        if group or fixed is None:
            model.rows.append(Row(group, [1] * len(group), 1, True, name=f"once {built.student_name(student)}"))
    for cell, group in enumerate(grouped(arcs.cell, len(arcs.cells))):
        name, base = built.cell_name(cell), 0 if fixed is None else int(fixed[cell])
        counts.append(model.integer(base, base + len(group), f"count {name}"))
        model.rows.append(Row([*group, counts[cell]], [1] * len(group) + [-1], -base, True, name=f"total {name}"))
    return built


def add_rules(built: Assignment, rules: Presolved, as_written: Sequence[Clause] | None = None) -> None:
    """Add the hard rules: in lowest terms, or else as these clauses under their own names."""
    for variable, floor, cap in zip(built.counts, rules.floor.tolist(), rules.cap.tolist(), strict=True):
        built.model.confine(variable, floor, cap)
    for label, formula in rules.coupling if as_written is None else ((x.label, x.formula) for x in as_written):
        require(built.model, formula, built.on_counts, name=f"rule {label[: 2 * _ID_LENGTH]}")


def name_arcs(built: Assignment) -> None:
    """Name the arcs' variables, which costs too much to do unless a person will read them."""
    colleges = [name[:_ID_LENGTH] for name in built.market.colleges]
    for arc, (student, college) in enumerate(zip(built.arcs.student, built.arcs.college, strict=True)):
        name = built.student_name(student)
        built.model.names[arc] = f"unplaced {name}" if college == NOBODY else f"place {name} at {colleges[college]}"


def grouped(owner: Ints, size: int) -> Iterator[list[int]]:
    """For each owner in turn, the indices that it owns. NOBODY's are left out."""
    order = np.argsort(owner, kind="stable").tolist()
    start = offsets(np.bincount(owner + 1, minlength=size + 1)).tolist()
    return (order[start[each] : start[each + 1]] for each in range(1, size + 1))
