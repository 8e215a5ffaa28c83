"""A policy: the compiled rules of a market. It follows from the two tables and the rules, never from anyone's list."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from quotamatch.constraints.cells import Cells, Types
from quotamatch.constraints.formula import Balance, Formula, Linear, holds
from quotamatch.constraints.incremental import slack_circuit
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.constraints.presolve import Presolved, laminar_form, presolve
from quotamatch.market.arrays import UNLIMITED, Flags, Ints


@dataclass(frozen=True, slots=True)
class Clause:
    """One conjunct of a hard rule, as written. `label` names the rule and the group: `regional_cap[Tokyo]`.

    The table's own rules are `capacity` and `minimum`, on line 0; an unnamed rule is `line N`.
    """

    rule: str
    label: str
    line: int
    formula: Formula | Balance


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
class Policy:
    """The table's clauses come first, then the file's in order. `numbers` holds the `let` numbers.

    With `any_types`, the n students may be of any types in any numbers.
    """

    n: int
    cells: Cells
    clauses: tuple[Clause, ...]
    soft: SoftBounds | None = None
    reserve: Reserve | None = None
    numbers: Mapping[str, Fraction] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    any_types: bool = False

    @cached_property
    def supply(self) -> tuple[Linear, ...]:
        """Counts can be filled with the students there are exactly when these hold: the total, then each type's."""
        cells = self.cells
        groups = [(np.arange(len(cells)), self.n)]
        if cells.is_split and not self.any_types:
            typed = np.flatnonzero(cells.student_type >= 0).reshape(-1, len(cells.types))
            groups += zip(typed.T, cells.types.population.tolist(), strict=True)
        return tuple(Linear(tuple(rows.tolist()), (1,) * len(rows), most) for rows, most in groups if len(rows))

    @cached_property
    def presolved(self) -> Presolved:
        """The hard rules in lowest terms, with those that the others' caps imply left out."""
        return presolve([(clause.label, clause.formula) for clause in self.clauses], [UNLIMITED] * len(self.cells))

    @cached_property
    def closed_form(self) -> LaminarOracle | None:
        """The oracle of the mechanisms, where it has a closed form."""
        return laminar_form(self.presolved, self.supply)

    def seats(self, capacity: Ints) -> Ints:
        """Each college's seats. Where all rules are caps on single colleges, those count as capacities."""
        return capacity if self.cells.is_split or self.presolved.coupling else self.presolved.cap

    def is_everyone_placed(self, formula: Formula | Balance) -> bool:
        """Whether one of the reduction's formulas asks for no more than placing every student gives."""
        if not isinstance(formula, Linear) or set(formula.weights) != {-1} or -formula.bound > self.n:
            return False
        return len(formula.cells) == np.count_nonzero(self.presolved.cap)

    def allows(self, counts: Ints) -> bool:
        """Whether every hard rule holds."""
        return not self.broken(counts)

    def broken(self, counts: Ints) -> list[Clause]:
        plain, balances, built = self._evaluator
        slack = slack_circuit.at(built, counts).slack[1 : len(plain) + 1]
        broken = [plain[index] for index in np.flatnonzero(slack < 0)]
        broken += [clause for clause in balances if not holds(clause.formula, counts)]
        return sorted(broken, key=lambda clause: clause.line)

    @cached_property
    def _evaluator(self) -> tuple[list[Clause], list[Clause], Circuit]:
        plain = [clause for clause in self.clauses if not isinstance(clause.formula, Balance)]
        balances = [clause for clause in self.clauses if isinstance(clause.formula, Balance)]
        formulas = [clause.formula for clause in plain if not isinstance(clause.formula, Balance)]
        return plain, balances, slack_circuit.build(formulas, len(self.cells))
