"""From counts of (college, set of students), as rules write them, to counts of cells that do not overlap."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from quotamatch.constraints.cells import Cells, Types
from quotamatch.constraints.formula import (
    TRUE,
    AtLeast,
    Balance,
    Formula,
    Linear,
    at_least,
    inequalities,
    is_monotone,
    linear,
)
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.size_limits import TOO_MANY
from quotamatch.constraints.language.syntax import RuleError
from quotamatch.constraints.policy import Clause, SoftBounds
from quotamatch.errors import quoted
from quotamatch.market import limits
from quotamatch.market.arrays import UNLIMITED

# Counters and solvers work in 64 bits. No sum that they form can pass this.
_WIDEST = 1 << 60


def hard_clauses(
    clauses: Sequence[Clause], grounder: Grounder, offsets: Mapping[int, int]
) -> tuple[Cells, tuple[Clause, ...]]:
    """`offsets` gives the place of the statement on each line."""
    n, m = len(grounder.students.table), len(grounder.colleges.table)
    keys = {key for clause in clauses for each in inequalities(clause.formula) for key in each.cells if key >= m}
    types, within = _types(grounder, {key // m for key in keys})
    split = np.zeros(m, bool)
    split[[key % m for key in keys]] = True
    # Whether a lower bound can still be met depends on which students are left, wherever the others went.
    split |= bool(keys) and not all(is_monotone(clause.formula) for clause in clauses)
    if split.sum() * len(types) > limits.TERMS:
        raise RuleError(TOO_MANY, offsets[clauses[-1].line])
    cells = Cells.splitting(split, types)
    start: list[int] = cells.start.tolist()

    def on_cells(each: Linear) -> dict[int, int]:
        weights: dict[int, int] = {}
        for key, weight in zip(each.cells, each.weights, strict=True):
            index, college = divmod(key, m)
            parts = within[index] if index else range(start[college + 1] - start[college])
            grounder.allowance.charge(len(parts) - 1)
            for part in parts:
                weights[start[college] + part] = weights.get(start[college] + part, 0) + weight
        return weights

    lowered = []
    for clause in clauses:
        try:
            lowered.append(replace(clause, formula=_lowered(clause.formula, on_cells)) if keys else clause)
            if clause.line:
                _check_size(lowered[-1].formula, n)
        except RuleError as error:
            raise RuleError(error.cause, offsets.get(clause.line, 0)) from None
    return cells, tuple(lowered)


def _types(grounder: Grounder, used: set[int]) -> tuple[Types, dict[int, list[int]]]:
    """The types that tell these sets of students apart, and the types within each."""
    sets = {index: grounder.student_sets[index] for index in sorted(used)}
    types = Types.telling_apart(len(grounder.students.table), list(sets.values()))
    return types, {index: types.within(rows) for index, rows in sets.items()}


def _lowered(formula: Formula | Balance, on_cells: Callable[[Linear], dict[int, int]]) -> Formula | Balance:
    def lowered(part: Formula) -> Formula:
        if isinstance(part, AtLeast):
            return at_least(part.k, [lowered(each) for each in part.parts])
        return linear(on_cells(part), part.bound, part.scale)

    if not isinstance(formula, Balance):
        return lowered(formula)
    terms = []
    for term in formula.terms:
        weights = {cell: weight for cell, weight in sorted(on_cells(term).items()) if weight}
        terms.append(replace(term, cells=tuple(weights), weights=tuple(weights.values())))
    return replace(formula, terms=tuple(terms))


def _check_size(formula: Formula | Balance, n: int) -> None:
    sizes = [max(sum(map(abs, each.weights)) * (n + 2), abs(each.bound)) for each in inequalities(formula)]
    if isinstance(formula, Balance):
        down = formula.ratio.denominator
        sizes = [2 * max(sizes) * (formula.ratio.numerator + down), int(abs(formula.spread) * down)]
    if max(sizes, default=0) >= _WIDEST:
        raise RuleError("In whole numbers, this rule's sums could pass the limit of 2^60. Use fewer digits in it.")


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
