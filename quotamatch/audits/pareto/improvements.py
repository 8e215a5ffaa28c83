"""The matchings that leave nobody worse off: each student's options in them, and the rules that they must meet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.audits.witness import Violation, lot
from quotamatch.constraints.formula import holds
from quotamatch.constraints.presolve import Presolved
from quotamatch.errors import counted
from quotamatch.evaluation.matching import LAST, EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, owners, paired, ranges, tally

_MOST_WORDED = 6


@dataclass(frozen=True, eq=False)
class Options:
    """Student s has options `start[s]` to `start[s + 1]`, best first. Having no place is one, with NOBODY for college.

    An option is `better` if she strictly prefers it to what she has, and a `move` unless it is what she has.
    """

    start: Ints
    student: Ints
    contract: Ints
    college: Ints
    cell: Ints
    rank: Ints
    better: Flags
    move: Flags


@dataclass(frozen=True, eq=False)
class Improvements:
    """`rules` are on the cells that `cell_of(students, colleges)` gives."""

    matching: EvaluatedMatching
    rules: Presolved
    cell_of: Callable[[Ints, Ints], Ints]

    @cached_property
    def options(self) -> Options:
        matching, market = self.matching, self.matching.market
        contracts, outside = market.contracts, matching.rank >= market.m
        if market.endowment is not None:
            outside &= market.endowment == NOBODY
        first, end = contracts.start[:-1], matching.end_of_better(matching.rank + 1) + outside
        start = offsets(end - first)
        student, contract = owners(start), ranges(first, end)
        contract[start[1:][outside] - 1] = NOBODY
        college = np.append(contracts.college, np.int32(NOBODY)).take(contract)
        rank = np.append(contracts.rank, np.int32(market.m)).take(contract)
        better, move = rank < matching.rank.take(student), college != matching.colleges.take(student)
        return Options(start, student, contract, college, self.cell_of(student, college), rank, better, move)

    @cached_property
    def keys(self) -> Ints:
        """The options' places in the priority list over all contracts."""
        order = np.append(self.matching.market.contracts.order, np.int32(LAST)).take(self.options.contract)
        return paired(order, np.maximum(self.options.college, 0))

    @cached_property
    def cell(self) -> Ints:
        return self.cell_of(np.arange(self.matching.market.n), self.matching.colleges)

    @cached_property
    def counts(self) -> Ints:
        return tally(self.cell, len(self.rules.cap))

    def is_exhausted(self, live: Flags) -> bool:
        """Whether no dominating matching can be made of the live options."""
        options = self.options
        if not (live & options.better).any():
            return True
        return not np.bincount(options.student[live], minlength=self.matching.market.n).all()

    def taking(self, chosen: Ints) -> Ints:
        """The matching in which some students take these options, and the others stay."""
        colleges = self.matching.colleges.copy()
        colleges[self.options.student[chosen]] = self.options.college[chosen]
        return colleges

    def dominates(self, colleges: Ints) -> bool:
        """The exact test of a witness, which relies on none of the search that proposed it."""
        before, after = self.matching, EvaluatedMatching(self.matching.market, colleges)
        if not after.is_rational.all() or (after.rank > before.rank).any() or (after.rank == before.rank).all():
            return False
        return meets(self.rules, tally(self.cell_of(np.arange(len(colleges)), colleges), len(self.rules.cap)))

    def witness(self, colleges: Ints, condition: str) -> Violation:
        before, after = self.matching, EvaluatedMatching(self.matching.market, colleges)
        movers, gaining = np.flatnonzero(colleges != before.colleges), after.rank < before.rank
        moves = [
            f"{before.market.students[s]} from {lot(before, s)} to {lot(after, s)}"
            for s in movers[:_MOST_WORDED].tolist()
        ]
        if len(movers) > _MOST_WORDED:
            moves.append(f"and {len(movers) - _MOST_WORDED:,} more")
        gain = f"{counted(int(gaining.sum()), 'student')} better off and nobody worse off"
        student = int(gaining.argmax())
        college = None if colleges[student] == NOBODY else int(colleges[student])
        text = f"Move {', '.join(moves)}. That leaves {gain}, and {condition}."
        return Violation(text, student, college=college, better=colleges)


def meets(rules: Presolved, counts: Ints) -> bool:
    if (counts < rules.floor).any() or (counts > rules.cap).any():
        return False
    listed = counts.tolist()
    return all(holds(formula, listed) for _, formula in rules.coupling)
