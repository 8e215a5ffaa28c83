"""A policy: the compiled rules of a market. They follow from the two tables and the text."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NewType, TypeVar

import numpy as np

from quotamatch.constraints.cells import Cells
from quotamatch.constraints.clauses import Check, Clause, apart_from_bounds, checks_of, parts_of
from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.incremental.closed_form import closed_form_of
from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.laminar import as_quota
from quotamatch.constraints.normal_form import normalised
from quotamatch.constraints.presolve import Labelled, Presolved
from quotamatch.constraints.seats.base import SeatRule, needed, of_kind
from quotamatch.diagnostics import Diagnostic
from quotamatch.errors import some
from quotamatch.features import Feature, Present
from quotamatch.market.arrays import Ints
from quotamatch.remembered import Remembering

Kind = TypeVar("Kind", bound=SeatRule)

_COUPLING = {
    Feature.SHARED_CAPS: "the shared caps",
    Feature.OTHER_RULES: "the rules that are no caps",
    Feature.EVERYONE_PLACED: "the number to be placed",
}

# What a `require` line, or the option, may ask of a mechanism.
INCENTIVES = ("strategyproof", "group-strategyproof")
GUARANTEES = (
    *INCENTIVES,
    *("feasible", "individually-rational", "fair", "ml-fair", "generalized-fair", "nonwasteful", "weakly-nonwasteful"),
    *("stable", "hm-stable", "pareto-efficient", "pareto-frontier", "pl-fair", "pl-nonwasteful", "soft-bounds-stable"),
    *("group-stable", "group-efficient", "alpha-fair", "reserve-stable"),
)


@dataclass(frozen=True, eq=False)
class Outline:
    """What does not depend on the lists in a policy with sparse cells, all of whose rules are caps.

    `whole` has the clauses that count whole colleges, and `sized` the inequalities of the others. The greatest weight
    of each is on a cell of the *core*: those that are there whatever the lists are.
    """

    whole: "Policy"
    sized: tuple[Linear, ...]


@dataclass(frozen=True, eq=False)
class Policy(Remembering):
    """The table's clauses come first, then the file's in order. `numbers` holds the `let` numbers.

    With `any_types`, the n students may be of any types in any numbers. `required` are the guarantees of a `require`
    line. For messages, `colleges` holds their ids, and `student_sets` the names of the sets that some types make up.
    `seat_rules` has at most one rule of each kind.

    With an `outline`, the cells are sparse: the core, and in a policy that is not blind also those that the lists need.
    Such a policy judges any matching on its cells as the full one would.
    """

    n: int
    cells: Cells
    clauses: Sequence[Clause]
    seat_rules: tuple[SeatRule, ...] = ()
    numbers: Mapping[str, Fraction] = field(default_factory=dict)
    notices: tuple[Diagnostic, ...] = ()
    any_types: bool = False
    required: tuple[str, ...] = ()
    colleges: Sequence[str] = ()
    student_sets: Mapping[tuple[int, ...], str] = field(default_factory=dict)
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

    def seat_rule(self, kind: type[Kind]) -> Kind | None:
        return of_kind(kind, self.seat_rules)

    def the(self, kind: type[Kind]) -> Kind:
        return needed(kind, self.seat_rules)

    @cached_property
    def features(self) -> Present:
        """Those of the rules on seats, and of the hard rules in lowest terms."""
        found = {feature: words for rule in self.seat_rules for feature, words in rule.features.items()}
        if self.cells.is_split:
            return found | {Feature.TYPES: "a rule that counts only some of the students"}
        labels: dict[Feature, dict[str, None]] = defaultdict(dict)
        beyond = set(map(id, self.beyond_everyone_placed))
        for rule in self.presolved.coupling:
            kind = Feature.OTHER_RULES if id(rule) in beyond else Feature.EVERYONE_PLACED
            labels[Feature.SHARED_CAPS if rule[1].is_monotone() else kind][rule[0]] = None
        found |= {feature: f"{_COUPLING[feature]} ({some(list(each))})" for feature, each in labels.items()}
        if len(floors := np.flatnonzero(self.presolved.floor)):
            names = some([self.colleges[c] for c in floors[:5].tolist()], of=len(floors))
            found[Feature.MINIMUMS] = f"the minimum of {names}"
        return found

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
        return closed_form_of(self.presolved, self.supply)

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
        if formula.is_monotone() or (quota := as_quota(formula)) is None:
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


# The policy as the compiler gives it, before any list has added a cell or closed a seat. Whatever no student may steer
# takes this type.
BlindPolicy = NewType("BlindPolicy", Policy)
