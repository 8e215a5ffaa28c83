"""The integer program whose solutions are the allowed, individually rational matchings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.presolve import Presolved
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import NOBODY, Ints, offsets
from quotamatch.market.entries import Entries
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, Row, ones
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs
from quotamatch.solver.optimize.levels import Level

_ID_LENGTH = 30
# A search builds no larger program: it would take gigabytes, and no solver would finish it.
MOST_ARCS = 1_000_000
TOO_LARGE = "the integer program would be too large to build"


@dataclass(frozen=True, eq=False)
class Assignment:
    """Variable i of the model is 1 where arc i is taken. `counts` holds the variable for each cell's count.

    `joint` holds the variable for each joint entry that the arcs allow.
    """

    problem: Problem
    model: Model
    arcs: AssignmentArcs
    counts: Sequence[int]
    joint: dict[int, int] = field(default_factory=dict)

    @property
    def market(self) -> Market:
        return self.problem.market

    @cached_property
    def on_counts(self) -> list[list[int]]:
        """The counts as `encoding.require` takes them."""
        return [[variable] for variable in self.counts]

    def matching(self, values: Sequence[int]) -> Matching:
        return self.arcs.matching(np.array(values[: len(self.arcs)], bool))

    def cost(self, level: Level) -> list[tuple[int, int]]:
        """The terms of a separable level. A member's rank is that of the joint entry, so the entry bears her cost."""
        weights = self.arcs.costs(level)
        weights[joint_arcs(self.problem, self.arcs)] = 0
        costs = costs_of_entries(self.problem, level, np.array(list(self.joint), int)).sum(axis=1).tolist()
        joint = ((variable, cost) for variable, cost in zip(self.joint.values(), costs, strict=True) if cost)
        scoring = np.flatnonzero(weights)
        return [*zip(scoring.tolist(), weights[scoring].tolist(), strict=True), *joint]

    def hint(self, matching: Matching) -> dict[int, int]:
        """The values of the variables of the arcs and the joint entries."""
        taken = self.problem.applicants.joint.taken_by(matching)
        joint = {variable: int(taken[entry]) for entry, variable in self.joint.items()}
        return dict(enumerate(self.arcs.taken_by(matching).astype(int).tolist())) | joint

    def student_name(self, student: int) -> str:
        return self.market.students[student][:_ID_LENGTH]

    def cell_name(self, cell: int) -> str:
        college, kind = self.arcs.cells.college[cell], self.arcs.cells.student_type[cell]
        return self.market.colleges[int(college)][:_ID_LENGTH] + ("" if kind == NOBODY else f" type {kind + 1}")


def unconstrained(problem: Problem, arcs: AssignmentArcs, fixed: Ints | None = None) -> Assignment:
    """The matchings made of these arcs, with their counts and under no rule.

    With `fixed`, the students who have no arc are left out, and add that many to the count of each cell.
    """
    model = Model([0] * len(arcs), [1] * len(arcs), [""] * len(arcs))
    counts: list[int] = []
    built = Assignment(problem, model, arcs, counts)
    for student, group in enumerate(grouped(arcs.student, arcs.n)):
        checkpoint()
        if group or fixed is None:
            model.rows.append(Row(group, [1] * len(group), 1, True, name=f"once {built.student_name(student)}"))
    for cell, group in enumerate(grouped(arcs.cell, len(arcs.cells))):
        name, base = built.cell_name(cell), 0 if fixed is None else int(fixed[cell])
        counts.append(model.integer(base, base + len(group), f"count {name}"))
        model.rows.append(Row([*group, counts[cell]], [1] * len(group) + [-1], -base, True, name=f"total {name}"))
    _join_members(built)
    return built


def _join_members(built: Assignment) -> None:
    """Let a student who applies jointly take an arc only as part of an entry."""
    entries, arcs, model = built.problem.applicants.joint, built.arcs, built.model
    parts: dict[int, list[int]] = {arc: [] for arc in joint_arcs(built.problem, arcs).tolist()}
    sides = arcs_of_entries(entries, arcs)
    chosen = np.flatnonzero((sides != NOBODY).all(axis=1))
    for entry, both in zip(chosen.tolist(), sides[chosen].tolist(), strict=True):
        place = entry - entries.start[entries.applicant[entry]] + 1
        built.joint[entry] = model.binary(f"entry {place} of {built.student_name(arcs.student[both[0]])}")
        for arc in both:
            parts[arc].append(built.joint[entry])
    for arc, variables in parts.items():
        model.equal([*ones(variables), (arc, -1)], 0, f"joint {built.student_name(arcs.student[arc])}")


def joint_arcs(problem: Problem, arcs: AssignmentArcs) -> Ints:
    """Those of the students who apply jointly."""
    return np.flatnonzero(np.isin(arcs.student, problem.applicants.jointly))


def arcs_of_entries(entries: Entries, arcs: AssignmentArcs) -> Ints:
    """The arc of both sides of each entry; NOBODY where there is no such arc."""
    by_contract, unplaced = np.full(len(entries.contracts) + 1, NOBODY), np.full(arcs.n + 1, NOBODY)
    by_contract[arcs.contract] = np.arange(len(arcs))
    unplaced[arcs.student[arcs.college == NOBODY]] = np.flatnonzero(arcs.college == NOBODY)
    return np.where(entries.contract == NOBODY, unplaced[entries.students], by_contract[entries.contract])


def costs_of_entries(problem: Problem, level: Level, joint: Ints) -> Ints:
    """The cost of both members in some joint entries."""
    entries = problem.applicants.joint
    rank = np.where(entries.college[joint] == NOBODY, problem.market.no_place_rank, entries.rank[joint, None])
    return level.of(entries.contract[joint], rank)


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
