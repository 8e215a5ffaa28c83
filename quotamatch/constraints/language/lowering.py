"""From counts of (college, set of students), as rules write them, to counts of cells that do not overlap."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from quotamatch.constraints.cells import Cells, Types
from quotamatch.constraints.formula import TRUE, AtLeast, Linear
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.size_limits import TOO_MANY
from quotamatch.constraints.language.syntax import RuleError
from quotamatch.constraints.policy import Clause, SoftBounds
from quotamatch.errors import quoted
from quotamatch.market import limits
from quotamatch.market.arrays import UNLIMITED

# Kernels and solvers work in 64 bits. No sum that they form can pass this.
_WIDEST = 1 << 60
_TOO_WIDE = "In whole numbers, this rule's sums could pass the limit of 2^60. Use fewer digits in it."


def hard_clauses(
    clauses: Sequence[Clause], grounder: Grounder, offsets: Mapping[int, int]
) -> tuple[Cells, tuple[Clause, ...], dict[tuple[int, ...], str]]:
    """The cells that the clauses tell apart, the clauses on them, and a name for each set of students by its types.

    `offsets` locates each line's statement.
    """
    n, m = len(grounder.students.table), len(grounder.colleges.table)
    keys = {key for clause in clauses for each in clause.formula.inequalities() for key in each.cells if key >= m}
    types, within = _types(grounder, {key // m for key in keys})
    split = np.zeros(m, bool)
    split[[key % m for key in keys]] = True
    # Whether a lower bound can still be met depends on which students are left, wherever the others went.
    split |= bool(keys) and not all(clause.formula.is_monotone() for clause in clauses)
    if split.sum() * len(types) > limits.TERMS:
        raise RuleError(TOO_MANY, offsets[clauses[-1].line])
    cells = Cells.splitting(split, types)
    start: list[int] = cells.start.tolist()

    def on_cells(each: Linear) -> dict[int, int]:
        weights: dict[int, int] = {}
        for key, weight in each.terms():
            index, college = divmod(key, m)
            parts = within[index] if index else range(start[college + 1] - start[college])
            grounder.allowance.charge(len(parts) - 1)
            for part in parts:
                weights[start[college] + part] = weights.get(start[college] + part, 0) + weight
        return weights

    lowered = []
    for clause in clauses:
        try:
            lowered.append(replace(clause, formula=clause.formula.reweighted(on_cells)) if keys else clause)
            if clause.line and lowered[-1].formula.magnitude(n + 2) >= _WIDEST:
                raise RuleError(_TOO_WIDE)
        except RuleError as error:
            raise RuleError(error.cause, offsets.get(clause.line, 0)) from None
    return (
        cells,
        tuple(lowered),
        {tuple(kinds): grounder.set_names[index] or "in the group" for index, kinds in within.items()},
    )


def _types(grounder: Grounder, used: set[int]) -> tuple[Types, dict[int, list[int]]]:
    """The types that tell these sets of students apart, and the types within each."""
    sets = {index: grounder.student_sets[index] for index in sorted(used)}
    types = Types.telling_apart(len(grounder.students.table), list(sets.values()))
    return types, {index: types.within(rows) for index, rows in sets.items()}


def soft_bounds(clauses: Sequence[Clause], grounder: Grounder, offsets: Mapping[int, int]) -> SoftBounds:
    m = len(grounder.colleges.table)
    bounds: dict[tuple[int, int], tuple[int, int, Clause]] = {}
    for clause in clauses:
        each = clause.formula
        if not isinstance(each, Linear) or len(each.cells) > 1:
            # A bound on a set of no students, or a floor of zero, steers nothing.
            if each == TRUE or (isinstance(each, AtLeast) and not each.parts):
                continue
            cause = "A soft rule bounds one college's count of one set of students, as in 2 <= count(c, t) <= 5."
            raise RuleError(cause, offsets[clause.line])
        index, college = divmod(each.cells[0], m)
        floor, ceiling, _ = bounds.get((college, index), (0, UNLIMITED, clause))
        if each.weights[0] > 0:
            ceiling = min(ceiling, each.bound // each.weights[0])
        else:
            floor = max(floor, min(UNLIMITED, -(each.bound // -each.weights[0])))
        if floor > ceiling:
            raise RuleError(
                f"{clause.label} has a floor of {floor:,} above its ceiling of {ceiling:,}.", offsets[clause.line]
            )
        bounds[college, index] = floor, ceiling, clause

    types, within = _types(grounder, {index for _, index in bounds})
    if m * len(types) > limits.TERMS:
        raise RuleError(TOO_MANY, offsets[clauses[0].line])
    group = np.empty((m, len(types)), np.int32)
    rows: list[tuple[int, int, int, str]] = []
    first = 0
    for college, index in sorted([*bounds, *((college, -1) for college in range(m))]):
        if index < 0:
            first = group[college] = len(rows)
            rows.append((college, 0, UNLIMITED, ""))
            continue
        floor, ceiling, clause = bounds[college, index]
        if (other := group[college, within[index]].max(initial=first)) != first:
            name = quoted(grounder.colleges.table.ids[college])
            cause = f"{clause.label} and {rows[other][3]} count some of the same students at {name}."
            raise RuleError(f"{cause} Soft bounds need sets that do not overlap.", offsets[clause.line])
        group[college, within[index]] = len(rows)
        rows.append((college, floor, ceiling, clause.label))
    numbers = np.array([row[:3] for row in rows], np.int64).reshape(-1, 3).T.copy()
    return SoftBounds(types, group, numbers[0], numbers[1], numbers[2], tuple(row[3] for row in rows), ())
