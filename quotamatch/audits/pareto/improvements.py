"""The matchings that leave nobody worse off. A search marks as *live* the arcs that it has not yet ruled out."""

from functools import cached_property

import numpy as np

from quotamatch.audits.witness import Violation, lot
from quotamatch.constraints.cells import Cells
from quotamatch.constraints.presolve import Presolved
from quotamatch.errors import counted
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.market.arrays import NOBODY, Flags, Ints, of_each, offsets, owners, paired, ranges, tally
from quotamatch.market.matching import Matching
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs

_MOST_WORDED = 6


class Improvements:
    """`arcs` are what each student likes at least as well as her place: `start[s]` to `start[s + 1]`, best first.

    An arc is `better` if she strictly prefers it, and a `move` unless it is her place. `rules` count the `cells`.
    """

    def __init__(self, matching: EvaluatedMatching, rules: Presolved, cells: Cells) -> None:
        self.matching, self.rules, market = matching, rules, matching.market
        contracts, may_be_unplaced = matching.contracts, (matching.rank >= market.m) & ~matching.problem.must_be_placed
        first, end = contracts.start[:-1], contracts.end_of_better(matching.rank + 1) + may_be_unplaced
        self.start = offsets(end - first)
        student, contract = owners(self.start), ranges(first, end)
        contract[self.start[1:][may_be_unplaced] - 1] = NOBODY
        college = contracts.colleges_of(contract)
        rank = of_each(contract, contracts.rank, market.m)
        self.arcs = AssignmentArcs(
            market.n, contracts, cells, student, contract, college, cells.of(student, college), rank
        )
        self.better: Flags = rank < matching.rank.take(student)
        self.move: Flags = college != matching.colleges.take(student)
        self.cell = cells.of(np.arange(market.n), matching.colleges)
        self.counts = tally(self.cell, len(cells))

    @cached_property
    def keys(self) -> Ints:
        """Each arc's place in the priority list over all contracts: the smaller, the heavier."""
        order = of_each(self.arcs.contract, self.matching.contracts.order, LAST)
        return paired(order, np.maximum(self.arcs.college, 0))

    def is_exhausted(self, live: Flags) -> bool:
        """Whether the live arcs plainly make no dominating matching: none is better, or some student has none."""
        return not (live & self.better).any() or not np.bincount(self.arcs.student[live], minlength=self.arcs.n).all()

    def taking(self, chosen: Ints) -> Matching:
        """The matching in which some students take these arcs, and the others stay."""
        return self.matching.held.changed(self.arcs.student[chosen], self.arcs.contract[chosen])

    def dominates(self, better: Matching) -> bool:
        """The exact test of a witness, which relies on none of the search that proposed it."""
        before, after = self.matching, EvaluatedMatching(self.matching.problem, better)
        if not after.is_rational.all() or (after.rank > before.rank).any() or (after.rank == before.rank).all():
            return False
        return self.rules.allows(self.arcs.cells.counts(better.colleges))

    def witness(self, better: Matching, condition: str) -> Violation:
        before, after = self.matching, EvaluatedMatching(self.matching.problem, better)
        movers, gaining = better.differences(before.held), after.rank < before.rank
        moves = [
            f"{before.market.students[s]} from {lot(before, s)} to {lot(after, s)}"
            for s in movers[:_MOST_WORDED].tolist()
        ]
        if len(movers) > _MOST_WORDED:
            moves.append(f"and {len(movers) - _MOST_WORDED:,} more")
        gain = f"{counted(int(gaining.sum()), 'student')} better off and nobody worse off"
        student = int(gaining.argmax())
        college = int(after.colleges[student]) if after.placed[student] else None
        text = f"Move {', '.join(moves)}. That leaves {gain}, and {condition}."
        return Violation(text, student, college=college, better=better)
