"""Lowering caps on many different sizes, with cells only for the pairs of a type and a college that can occur.

A cell that nobody can enter always counts zero, so leaving it out changes no verdict on a matching. But which cells
are left then depends on the lists. Whatever must not, such as a stage size, is worked out from the policy's `Outline`.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quotamatch.constraints.cells import Cells, Types
from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.formula import Linear
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.size_limits import TOO_WIDE, WIDEST, TooLarge
from quotamatch.constraints.language.sizes import TOO_FINE
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.constraints.policy import Outline, Policy
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import Flags, Ints
from quotamatch.market.tables import limits

# Up to this many cells, every type has one at every college. Past it, exact stage sizes would take minutes.
MOST_CELLS = 5_000
# The solver has far less to do where the types are few, however many colleges there are.
FEW_TYPES, MOST_CELLS_OF_FEW_TYPES = 100, 30_000
# Lower bounds need every cell, since whether they can still be met depends on which students are left.
_MOST_CELLS_UNDER_LOWER_BOUNDS = 50_000

# How one inequality weighs the students at one college: the grounder's sets, each with its weight.
Blend = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class SparseRules:
    """Clauses on the grounder's keys. `sizes[k]` holds each student's size in set k, which is 0 if she is not in it.

    `core` holds the keys of the cells that are always there: at each college, the heaviest and the lightest type in
    each inequality.
    """

    clauses: Sequence[Clause]
    sizes: Mapping[int, Ints]
    types: Types
    split: Flags
    core: Ints

    def on_core(self) -> tuple[Cells, tuple[Clause, ...]]:
        return self._on(self.core)

    def outlined(self, core: Policy) -> Policy:
        """The policy that was made `on_core`, with its outline."""
        return self._with_outline(core, core.cells, core.clauses)

    def covering(self, core: Policy, students: Ints, colleges: Ints) -> Policy:
        """The policy of the core, with a cell for each of these pairs too."""
        keys = colleges.astype(np.int64) * len(self.types) + self.split[colleges] * self.types.of_student[students]
        return self._with_outline(core, *self._on(np.union1d(self.core, keys)))

    def _with_outline(self, core: Policy, cells: Cells, clauses: Sequence[Clause]) -> Policy:
        m = len(self.split)
        is_plain = [max(clause.formula.support(), default=0) < m for clause in self.clauses]
        plain = tuple(clause for clause, kept in zip(self.clauses, is_plain, strict=True) if kept)
        sized = (
            x for clause, kept in zip(clauses, is_plain, strict=True) if not kept for x in clause.formula.inequalities()
        )
        whole = Policy(core.n, Cells.splitting(np.zeros(m, bool), self.types), plain, colleges=core.colleges)
        return replace(core, cells=cells, clauses=clauses, outline=Outline(whole, tuple(sized)))

    def _on(self, keys: Ints) -> tuple[Cells, tuple[Clause, ...]]:
        m = len(self.split)
        cells = Cells.only(keys, m, self.types)
        example, start = self.types.example[keys % len(self.types)], cells.start.tolist()

        def weights(row: Linear) -> dict[int, int]:
            checkpoint()
            found: dict[int, int] = {}
            for c, blend in _blends(row, m).items():
                own = _blended(blend, self.sizes, example[start[c] : start[c + 1]])
                found.update(zip(range(start[c], start[c + 1]), own.tolist(), strict=True))
            return found

        return cells, tuple(replace(x, formula=x.formula.reweighted(weights)) for x in self.clauses)


def sparse_rules(clauses: Sequence[Clause], grounder: Grounder, statements: Mapping[int, Node]) -> SparseRules | None:
    """None if the sums of sizes are to be written out: where that makes few cells, or some rule is not a cap."""
    n, m = len(grounder.students.table), len(grounder.colleges.table)
    if n * m <= MOST_CELLS:
        return None
    sizes = _sizes(clauses, grounder, statements)
    places: dict[Blend, set[int]] = defaultdict(set)
    for row in (each for clause in clauses for each in clause.formula.inequalities()):
        for c, blend in _blends(row, m).items():
            unit = math.gcd(*(weight for _, weight in blend))
            places[tuple((index, weight // unit) for index, weight in blend)].add(c)
    code, extremes, split = np.zeros(n, np.int64), [], np.zeros(m, bool)
    for blend, colleges in places.items():
        checkpoint()
        weights, first, kind = np.unique(_blended(blend, sizes, np.arange(n)), return_index=True, return_inverse=True)
        if len(weights) > 1:
            # Types come in the order that writing the sums out would give them.
            code = np.unique(np.where(weights == 0, 0, first + 1)[kind] * n + code, return_inverse=True)[1]
            extremes += [(student, c) for student in first[[0, -1]].tolist() for c in colleges]
            split[list(colleges)] = True
    types = Types(code.astype(np.int32), np.unique(code, return_index=True)[1])
    if (lower := next((clause for clause in clauses if not clause.formula.is_monotone()), None)) is not None:
        _refuse_if_many(lower, len(types), m if split.any() else 0, statements)
        return None
    if split.sum() * len(types) <= (MOST_CELLS if len(types) > FEW_TYPES else MOST_CELLS_OF_FEW_TYPES):
        return None
    student, college = np.array(extremes).T
    core = np.union1d(college * len(types) + code[student], np.flatnonzero(~split) * len(types))
    return SparseRules(clauses, sizes, types, split, core)


def _refuse_if_many(lower: Clause, types: int, colleges: int, statements: Mapping[int, Node]) -> None:
    if types > FEW_TYPES and types * colleges > _MOST_CELLS_UNDER_LOWER_BOUNDS:
        raise RuleError(
            f"{lower.label} is not a plain cap, so every combination of sizes needs a count at every college. "
            f"There are {types:,} combinations and {colleges:,} colleges, which is past the limit of "
            f"{_MOST_CELLS_UNDER_LOWER_BOUNDS:,} counts. Round the sizes, as in ceil(s.people), or keep to caps, "
            "which take any number of sizes.",
            statements.get(lower.line, statements[min(statements)]),
            "limit",
        )


def _sizes(clauses: Sequence[Clause], grounder: Grounder, statements: Mapping[int, Node]) -> dict[int, Ints]:
    """Each student's size in each set that the clauses count. Clauses that are too wide are refused."""
    n, m = len(grounder.students.table), len(grounder.colleges.table)
    sizes: dict[int, Ints] = dict(grounder.sizes.of_set)
    heaviest = {index: int(each.max()) for index, each in sizes.items()}
    for clause in clauses:
        for row in clause.formula.inequalities():
            for index in {key // m for key in row.cells} - sizes.keys():
                if len(sizes) * n > 10 * limits.TERMS:
                    raise TooLarge(where=statements.get(clause.line))
                sizes[index] = np.zeros(n, np.int8)
                sizes[index][grounder.student_sets[index]] = 1
            widest = sum(abs(weight) * heaviest.get(key // m, 1) for key, weight in row.terms()) * (n + 2)
            if clause.line and max(widest, abs(row.bound)) >= WIDEST:
                has_sizes = any(key // m in heaviest for key in row.cells)
                raise RuleError(TOO_FINE if has_sizes else TOO_WIDE, statements[clause.line], "limit")
    return sizes


def _blends(row: Linear, m: int) -> dict[int, Blend]:
    found: dict[int, Blend] = defaultdict(tuple)
    for key, weight in row.terms():
        found[key % m] += ((key // m, weight),)
    return found


def _blended(blend: Blend, sizes: Mapping[int, Ints], students: Ints) -> Ints:
    found = np.zeros(len(students), np.int64)
    for index, weight in blend:
        found += np.int64(weight) * sizes[index][students]
    return found
