"""A policy: the compiled rules of a market. They follow from the two tables and the text, never from anyone's list."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from quotamatch.constraints.cells import Cells, Types
from quotamatch.constraints.clauses import Check, Clause, apart_from_bounds, checks_of, parts_of
from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.incremental.closed_form import closed_form_of
from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.laminar import as_quota
from quotamatch.constraints.normal_form import normalised
from quotamatch.constraints.presolve import Labelled, Presolved
from quotamatch.constraints.reserved_seats import ReservedSeats
from quotamatch.market.arrays import Flags, Ints

# What a `require` line, or the option, may ask of a mechanism.
INCENTIVES = ("strategyproof", "group-strategyproof")
GUARANTEES = (
    *INCENTIVES,
    *("feasible", "individually-rational", "fair", "ml-fair", "generalized-fair", "nonwasteful", "weakly-nonwasteful"),
    *("stable", "hm-stable", "pareto-efficient", "pareto-frontier", "pl-fair", "pl-nonwasteful", "soft-bounds-stable"),
    *("group-stable", "group-efficient", "alpha-fair", "reserve-stable"),
)


@dataclass(frozen=True, eq=False)
class SoftBounds:
    """Student s at college c is in `group[c, types.of_student[s]]`. Groups ascend by college.

    Each college's first group holds the students whom no soft rule counts there, with no floor and no ceiling.
    """

    types: Types
    group: Ints
    college: Ints
    floor: Ints
    ceiling: Ints
    labels: tuple[str, ...]
    rules: tuple[str, ...]

    def of(self, students: Ints, colleges: Ints) -> Ints:
        return self.group[colleges, self.types.of_student[students]]


@dataclass(frozen=True, eq=False)
class Reserve:
    """A share of each college's seats for the members. A share of None is `reserve auto`."""

    rule: str
    share: Fraction | None
    members: Flags


@dataclass(frozen=True, eq=False)
class Outline:
    """What does not depend on the lists in a policy with sparse cells, all of whose rules are caps.

    `core` is the policy on the cells that are always there, and `whole` has the clauses that count whole colleges.
    `sized` holds the inequalities of the other clauses, on all the cells. The greatest weight of each is in the core.
    """

    core: "Policy"
    whole: "Policy"
    sized: tuple[Linear, ...]


@dataclass(frozen=True, eq=False)
class Policy:
    """The table's clauses come first, then the file's in order. `numbers` holds the `let` numbers.

    With `any_types`, the n students may be of any types in any numbers. `required` are the guarantees of a `require`
    line. For messages, `colleges` holds their ids, and `student_sets` the names of the sets that some types make up.
    `reserved` holds the seats of `guarantee` and `set aside`.

    With an `outline`, the cells are only those that the lists need. Such a policy judges any matching on them as the
    full one would, but what holds "whatever the students list" must be read from the outline.
    """

    n: int
    cells: Cells
    clauses: Sequence[Clause]
    soft: SoftBounds | None = None
    reserve: Reserve | None = None
    numbers: Mapping[str, Fraction] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    any_types: bool = False
    required: tuple[str, ...] = ()
    colleges: Sequence[str] = ()
    student_sets: Mapping[tuple[int, ...], str] = field(default_factory=dict)
    reserved: ReservedSeats | None = None
    outline: Outline | None = None

    @cached_property
    def supply(self) -> tuple[Linear, ...]:
        """Caps that say that there are only so many students: in all, and then of each type."""
        cells = self.cells
        groups = [(np.arange(len(cells)), self.n)]
        if cells.is_split and cells.keys is None and not self.any_types:
            typed = np.flatnonzero(cells.student_type >= 0).reshape(-1, len(cells.types))
            groups += zip(typed.T, cells.types.population.tolist(), strict=True)
        return tuple(Linear(tuple(rows.tolist()), (1,) * len(rows), most) for rows, most in groups if len(rows))

    @cached_property
    def presolved(self) -> Presolved:
        """The hard rules in lowest terms and normal form, with those that the others' caps imply left out."""
        return normalised(*apart_from_bounds(parts_of(self.clauses), len(self.cells)), self.n)

    @property
    def has_capacities_only(self) -> bool:
        """Whether every hard rule is a cap on one whole college."""
        return not (self.cells.is_split or self.presolved.coupling or self.presolved.floor.any())

    @property
    def has_closed_seats(self) -> bool:
        """Whether any seats are set aside without `else open`."""
        return self.reserved is not None and self.reserved.has_closed_seats

    @property
    def is_steered(self) -> bool:
        """Whether colleges choose by more than priority."""
        return any(each is not None for each in (self.reserved, self.reserve, self.soft))

    @cached_property
    def written_rules(self) -> CompiledRules:
        """The hard rules, with one formula for each clause."""
        return CompiledRules.on_cells(len(self.cells), [clause.formula for clause in self.clauses])

    @cached_property
    def _checks(self) -> list[Check]:
        return checks_of(parts_of(self.clauses), len(self.cells))

    @cached_property
    def presolved_rules(self) -> CompiledRules:
        """The hard rules, in the form in which moves are judged fastest."""
        rules = self.presolved
        floors = [Linear((cell,), (-1,), -floor) for cell, floor in enumerate(rules.floor.tolist()) if floor]
        return CompiledRules.on_cells(len(self.cells), [*rules.formulas, *floors], rules.cap)

    @cached_property
    def closed_form(self) -> LaminarOracle | None:
        """The oracle of the mechanisms, where it has a closed form that takes no solver to find."""
        found = closed_form_of(self.presolved, self.supply)
        if found is not None and self.outline is not None:
            found.sparse = self
        return found

    @cached_property
    def relaxation(self) -> CompiledRules:
        """Hereditary rules that all allowed counts meet: the caps, with seats held for the minimums if those nest."""
        rules = self.presolved
        if rules.is_monotone:
            return self.presolved_rules
        caps = [rule for rule in rules.coupling if rule[1].is_monotone()]
        minimums = [rule for rule in rules.coupling if not rule[1].is_monotone() and as_quota(rule[1])]
        for kept in (kept for kept in (minimums, []) if kept or rules.floor.any()):
            if (found := closed_form_of(replace(rules, coupling=(*caps, *kept)), self.supply)) is not None:
                return found
        return CompiledRules.on_cells(len(self.cells), [formula for _, formula in caps], rules.cap)

    def seats(self, capacity: Ints) -> Ints:
        """Each college's seats. Where all rules are caps on single colleges, those count as capacities."""
        return capacity if self.cells.is_split or self.presolved.coupling else self.presolved.cap

    def students_required(self, formula: Formula) -> int | None:
        """The k of a formula that says only that at least k students are placed, as `everyone placed` does for n."""
        if (quota := as_quota(formula)) is None or formula.is_monotone():
            return None
        return quota[1] if self._cells_with_seats.issubset(quota[0]) else None

    @cached_property
    def _cells_with_seats(self) -> frozenset[int]:
        return frozenset(np.flatnonzero(self.presolved.cap).tolist())

    @property
    def places_everyone(self) -> bool:
        """Whether some clause says `everyone placed`, in those words or in others."""
        return any(self.students_required(clause.formula) == self.n for clause in self.clauses)

    @cached_property
    def beyond_everyone_placed(self) -> tuple[Labelled, ...]:
        """The coupling rules, without those that hold whenever every student is placed."""
        required = ((rule, self.students_required(rule[1])) for rule in self.presolved.coupling)
        return tuple(rule for rule, k in required if k is None or k > self.n)

    def allows(self, counts: Ints) -> bool:
        """Whether every hard rule holds."""
        return not self.broken(counts)

    def broken(self, counts: Ints) -> list[Clause]:
        """The clauses that do not hold, by line. Within a line, balances come last."""
        broken = [clause for each in self._checks for clause in each.broken(counts)]
        return sorted(broken, key=lambda clause: (clause.line, clause.formula.expansion_size() > 0))
