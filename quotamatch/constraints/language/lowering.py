"""From counts of (college, set of students), as rules write them, to counts of cells that do not overlap."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import count, groupby

import numpy as np

from quotamatch.constraints.cells import Cells, Types
from quotamatch.constraints.clauses import Clause, Clauses, Part, apart_from_bounds, examples
from quotamatch.constraints.formula import TRUE, AtLeast, Formula, Linear
from quotamatch.constraints.laminar import as_quota
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.size_limits import TOO_WIDE, WIDEST, TooLarge
from quotamatch.constraints.language.syntax.tree import RESERVE_FORMS, Node, RuleError
from quotamatch.constraints.normal_form import normalised
from quotamatch.constraints.seats.soft_bounds import SoftBounds
from quotamatch.errors import quoted
from quotamatch.market.arrays import NOBODY, UNLIMITED, Flags, Ints
from quotamatch.market.tables import limits

# The cells whose counts sum to a count.
Summands = Callable[[int], Sequence[int]]


def hard_clauses(
    clauses: Sequence[Part], grounder: Grounder, statements: Mapping[int, Node]
) -> tuple[Cells, Clauses, dict[tuple[int, ...], str]]:
    """The cells that the clauses tell apart, the clauses on them, and a name for each set of students by its types.

    `statements` are by line, for errors to point at.
    """
    n, m = len(grounder.students.table), len(grounder.colleges.table)
    clauses = _with_everyone_placed(clauses, grounder)
    sets, split = set[int](), np.zeros(m, bool)
    for formula, alike in examples(clauses):
        if keys := [key for each in formula.inequalities() for key in each.cells if key >= m]:
            sets.update(key // m for key in keys)
            split[[key % m for key in keys] if alike is None else alike] = True
    types, within = _types(grounder, sets)

    def splitting(split: Flags, types: Types) -> Cells:
        if split.sum() * len(types) > limits.TERMS:
            raise TooLarge(where=statements[clauses[-1].line])
        return Cells.splitting(split, types)

    cells = splitting(split, types)
    if not sets:
        return cells, Clauses(_on_cells(clauses, cells, None, grounder, statements)), {}
    start: list[int] = cells.start.tolist()

    def cells_of(key: int) -> Sequence[int]:
        index, c = divmod(key, m)
        return [start[c] + kind for kind in within[index]] if index else range(start[c], start[c + 1])

    lowered = _on_cells(clauses, cells, cells_of, grounder, statements)
    split, merged = _told_apart(lowered, cells)
    # Whether a lower bound can still be met depends on which students are left, wherever the others went.
    split |= bool(split.any()) and not _are_caps(lowered, len(cells), n)
    first = np.unique(merged, return_index=True)[1]
    final = splitting(split, Types(merged[types.of_student], types.example[first]))
    if len(final.types) < len(types) or (final.start != cells.start).any():
        lowered = _on_cells(lowered, final, _successors(cells, final, first.tolist()).__getitem__, grounder, statements)
    names = {}
    for index, kinds in within.items():
        if np.isin(merged, merged[kinds]).sum() == len(kinds):
            names[tuple(np.unique(merged[kinds]).tolist())] = grounder.set_names[index] or "in the group"
    return final, Clauses(lowered), names


def _on_cells(
    clauses: Sequence[Part], cells: Cells, summands: Summands | None, grounder: Grounder, statements: Mapping[int, Node]
) -> list[Part]:
    """The clauses with each count as the sum of its `summands`, or else as they are. Those too wide are refused."""

    def weights(summands: Summands, times: int, each: Linear) -> dict[int, int]:
        found: dict[int, int] = {}
        for key, weight in each.terms():
            grounder.allowance.charge(times * (len(own := summands(key)) - 1))
            for cell in own:
                found[cell] = found.get(cell, 0) + weight
        return found

    def lower(line: int, formula: Formula, times: int) -> Formula:
        try:
            formula = formula.reweighted(partial(weights, summands, times)) if summands else formula
            if line and formula.magnitude(len(grounder.students.table) + 2) >= WIDEST:
                raise RuleError(TOO_WIDE, code="limit")
        except RuleError as error:
            raise error.at(statements.get(line)) from None
        return formula

    return [
        Clause(each.rule, each.label, each.line, lower(each.line, each.formula, 1))
        if isinstance(each, Clause)
        else each.lowered(cells.start, partial(lower, each.line))
        for each in clauses
    ]


def _with_everyone_placed(clauses: Sequence[Part], grounder: Grounder) -> Sequence[Part]:
    """A rule that places all of each group, where every student is in one of them, says `everyone placed`."""
    n, m = len(grounder.students.table), len(grounder.colleges.table)
    groups: dict[int, list[Ints]] = defaultdict(list)
    replaced: dict[int, list[int]] = defaultdict(list)
    for index, clause in enumerate(clauses):
        if not isinstance(clause, Clause) or (quota := as_quota(clause.formula)) is None or len(quota[0]) != m:
            continue
        (which, college), last = divmod(quota[0][0], m), quota[0][-1]
        if which and not college and last // m == which and len(rows := grounder.student_sets[which]) in quota[1:]:
            replaced[clause.line].append(index)
            groups[clause.line] += [rows] if quota[1] else []
    kept = dict(enumerate(clauses))
    for line, sets in groups.items():
        if sets and len(np.unique(np.concatenate(sets))) == n:
            (first, *others), rule = replaced[line], clauses[replaced[line][0]].rule
            kept[first] = Clause(rule, rule, line, Linear(tuple(range(m)), (-1,) * m, -n))
            for index in others:
                del kept[index]
    return list(kept.values())


def _told_apart(clauses: Sequence[Part], cells: Cells) -> tuple[Flags, Ints]:
    """The colleges at which some inequality weighs two types differently, and a new number for each type, which it
    shares with those that all inequalities weigh alike.
    """
    college, kind = cells.college.tolist(), cells.student_type.tolist()
    split, turn = np.zeros(len(cells.start) - 1, bool), count()
    columns: list[list[tuple[int, int]]] = [[] for _ in range(len(cells.types))]
    for row, alike in ((each, alike) for formula, alike in examples(clauses) for each in formula.inequalities()):
        for c, group in groupby((term for term in row.terms() if kind[term[0]] != NOBODY), lambda x: college[x[0]]):
            terms, place = list(group), next(turn)
            if len(terms) < len(columns) or len({weight for _, weight in terms}) > 1:
                split[c if alike is None else alike] = True
                for cell, weight in terms:
                    columns[kind[cell]].append((place, weight))
    numbers: dict[tuple[tuple[int, int], ...], int] = {}
    return split, np.array([numbers.setdefault(tuple(each), len(numbers)) for each in columns], np.int32)


def _are_caps(clauses: Sequence[Part], size: int, n: int) -> bool:
    """Whether no clause is a lower bound. A gate such as `in {0, 1}` may only look like one."""
    others = [formula for formula, _ in examples(clauses) if not formula.is_monotone()]
    if not all(isinstance(each, AtLeast) for each in others):
        return False
    return not others or normalised(*apart_from_bounds(clauses, size), n).is_monotone


def _successors(old: Cells, new: Cells, first: Sequence[int]) -> list[Sequence[int]]:
    """The new cells that take over each old one's weight. Of types that are merged, the `first` passes it on."""
    start, number = new.start.tolist(), {kind: index for index, kind in enumerate(first)}
    found: list[Sequence[int]] = []
    for c, kind in zip(old.college.tolist(), old.student_type.tolist(), strict=True):
        own = range(start[c], start[c + 1])
        found.append(own if kind == NOBODY else own[number[kind] : number[kind] + 1] if kind in number else ())
    return found


def _types(grounder: Grounder, used: set[int]) -> tuple[Types, dict[int, list[int]]]:
    """The types that tell these sets of students apart, and the types within each."""
    sets = {index: grounder.student_sets[index] for index in sorted(used)}
    types = Types.telling_apart(len(grounder.students.table), list(sets.values()))
    return types, {index: types.within(rows) for index, rows in sets.items()}


def soft_bounds(clauses: Sequence[Clause], grounder: Grounder, statements: Mapping[int, Node]) -> SoftBounds:
    m = len(grounder.colleges.table)
    bounds: dict[tuple[int, int], tuple[int, int, Clause]] = {}
    for clause in clauses:
        each = clause.formula
        if not isinstance(each, Linear) or len(each.cells) > 1:
            # A bound on a set of no students, or a floor of zero, steers nothing.
            if each == TRUE or (isinstance(each, AtLeast) and not each.parts):
                continue
            cause = "A soft rule bounds one college's count of one set of students, as in 2 <= count(c, t) <= 5."
            raise RuleError(cause, statements[clause.line])
        index, college = divmod(each.cells[0], m)
        floor, ceiling, _ = bounds.get((college, index), (0, UNLIMITED, clause))
        if each.weights[0] > 0:
            ceiling = min(ceiling, each.bound // each.weights[0])
        else:
            floor = max(floor, min(UNLIMITED, -(each.bound // -each.weights[0])))
        if floor > ceiling:
            raise RuleError(
                f"{clause.label} has a floor of {floor:,} above its ceiling of {ceiling:,}.",
                statements[clause.line],
                "conflict",
            )
        bounds[college, index] = floor, ceiling, clause

    types, within = _types(grounder, {index for _, index in bounds})
    if m * len(types) > limits.TERMS:
        raise TooLarge(where=statements[clauses[0].line])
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
            raise RuleError(
                f"{cause} Soft bounds need sets that do not overlap.{RESERVE_FORMS}",
                statements[clause.line],
                "conflict",
            )
        group[college, within[index]] = len(rows)
        rows.append((college, floor, ceiling, clause.label))
    numbers = np.array([row[:3] for row in rows], np.int64).reshape(-1, 3).T.copy()
    return SoftBounds(types, group, numbers[0], numbers[1], numbers[2], tuple(row[3] for row in rows), ())
