"""Whether a contract can be added or swapped in. That is judged on f, the downward closure of the allowed counts."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quotamatch.constraints.formula import is_monotone
from quotamatch.constraints.incremental.laminar_moves import Neighbours
from quotamatch.constraints.incremental.move_conditions import moved
from quotamatch.constraints.incremental.move_evaluator import Moves
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.presolve import SUPPLY, Presolved
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import NOBODY, UNLIMITED, Flags, Ints
from quotamatch.solver.oracles.closure import is_in_closure
from quotamatch.solver.oracles.heredity import is_plainly_not_hereditary

NO, YES, OPEN = 0, 1, 2


@dataclass(frozen=True, eq=False)
class ClosureMoves:
    """The neighbours of some counts: one more in the cell `into` and one fewer in `out`, where either may be NOBODY."""

    policy: Policy
    counts: Ints
    _settled: dict[tuple[int, int], bool] = field(default_factory=dict)

    @cached_property
    def moves(self) -> Moves:
        """The same neighbours, judged on the hard rules themselves."""
        return Moves(self.policy.presolved, self.counts)

    def known(self, into: Ints, out: Ints) -> Ints:
        """YES or NO for each neighbour, or OPEN where only the solver can tell."""
        if self._neighbours is None:
            return self._without_closed_form(into, out)
        return self._neighbours.fit(into, out).view(np.int8)

    def fits(self, into: Ints, out: Ints, deadline: Deadline) -> Flags:
        answers = self.known(into, out)
        for index in np.flatnonzero(answers == OPEN):
            answers[index] = self._solved(int(into[index]), int(out[index]), deadline)
        return np.equal(answers, YES)

    def first(self, into: Ints, out: Ints, deadline: Deadline) -> int | None:
        """The index of a neighbour that fits. The solver is asked only if no other is known to."""
        answers = self.known(into, out)
        if (answers == YES).any():
            return int((answers == YES).argmax())
        unsettled = np.flatnonzero(answers == OPEN)
        return next((int(x) for x in unsettled if self._solved(int(into[x]), int(out[x]), deadline)), None)

    def admits(self, into: int, deadline: Deadline) -> bool:
        """Whether one more fits in a cell. With NOBODY, whether the counts fit as they are."""
        return bool(self.fits(np.array([into], np.int32), np.array([NOBODY], np.int32), deadline)[0])

    def in_turn(self, cells: Ints, asking: Flags, deadline: Deadline) -> int | None:
        """Add to the cells in order, but only test those that are `asking`. The index of the first of them to fit.

        The counts must still fit when all the others have been added.
        """
        if self._neighbours is not None:
            return self._neighbours.first_fit(cells, asking)
        counts, done = self.counts, 0
        for index in np.flatnonzero(asking).tolist():
            deadline.check()
            counts = counts + np.bincount(cells[done:index], minlength=len(counts))
            done = index + 1
            if ClosureMoves(self.policy, counts).admits(cells[index], deadline):
                return index
        return None

    @cached_property
    def _neighbours(self) -> Neighbours | None:
        return None if self.policy.closed_form is None else Neighbours(self.policy.closed_form, self.counts)

    def _solved(self, into: int, out: int, deadline: Deadline) -> bool:
        if (into, out) not in self._settled:
            deadline.check()
            self._settled[into, out] = is_in_closure(self.policy, moved(self.counts, into, out), deadline)
        return self._settled[into, out]

    def _without_closed_form(self, into: Ints, out: Ints) -> Ints:
        """Allowed counts fit if there are students for them. Others cannot if a cap is broken or nobody is left."""
        allowed, supplied = self.moves.allowed(into, out), self._supply.allowed(into, out)
        nobody_left = int(self.counts.sum()) + (into != NOBODY).astype(np.int64) - (out != NOBODY) >= self.policy.n
        answers = np.full(len(into), OPEN, np.int8)
        answers[allowed & supplied] = YES
        answers[~allowed & (nobody_left | ~supplied | ~self._caps.allowed(into, out))] = NO
        if self._needs_students:
            answers[~supplied] = NO
        return answers

    @cached_property
    def _needs_students(self) -> bool:
        return is_plainly_not_hereditary(self.policy, self.counts)

    @cached_property
    def _supply(self) -> Moves:
        size = len(self.counts)
        rules = tuple((SUPPLY, each) for each in self.policy.supply)
        return Moves(Presolved(np.zeros(size, np.int64), np.full(size, UNLIMITED), rules), self.counts)

    @cached_property
    def _caps(self) -> Moves:
        rules = self.policy.presolved
        caps = tuple(rule for rule in rules.coupling if is_monotone(rule[1]))
        return Moves(replace(rules, floor=np.zeros_like(rules.floor), coupling=caps), self.counts)
