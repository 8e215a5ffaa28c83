"""Whether a contract can be added or swapped in. That is judged on f, the downward closure of the allowed counts."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from quotamatch.audits.moves import Moves
from quotamatch.constraints.circuit import Circuit
from quotamatch.constraints.counters import Forest, change
from quotamatch.constraints.formula import is_monotone
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.reduction import SUPPLY, Reduction
from quotamatch.errors import UndecidedError
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, UNLIMITED, Flags, Ints
from quotamatch.solver.classes import is_hereditary
from quotamatch.solver.closure import Closure, oracle_of
from quotamatch.solver.deadline import Deadline
from quotamatch.solver.moves import moved

NO, YES, OPEN = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Room:
    """The neighbours of some counts: one more in the cell `into` and one fewer in `out`, where either may be NOBODY."""

    policy: Policy
    counts: Ints
    _settled: dict[tuple[int, int], bool] = field(default_factory=dict)

    @cached_property
    def moves(self) -> Moves:
        """The same neighbours, judged on the hard rules themselves."""
        return Moves(self.policy.reduction, self.counts)

    def known(self, into: Ints, out: Ints) -> Ints:
        """YES or NO for each neighbour, or OPEN where only the solver can tell."""
        if self.policy.counters is None:
            return self._without_closed_form(into, out)
        fits = np.empty(len(into), np.int8)
        _test.sized(len(into))(*self._counters, into, out, fits)
        return fits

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
        if self.policy.counters is not None:
            forest, circuit = self.policy.counters.at(self.counts)
            index = _first_fit.sized(len(cells))(forest, circuit, self._counters[2], cells, asking)
            return None if index == NOBODY else index
        counts, done = self.counts, 0
        for index in np.flatnonzero(asking).tolist():
            deadline.check()
            counts = counts + np.bincount(cells[done:index], minlength=len(counts))
            done = index + 1
            if Room(self.policy, counts).admits(cells[index], deadline):
                return index
        return None

    @cached_property
    def _counters(self) -> tuple[Forest, Circuit, Ints, int]:
        assert self.policy.counters is not None
        forest, circuit = self.policy.counters.at(self.counts)
        reach = self.policy.counters.reach
        return forest, circuit, reach, int((np.maximum(forest.load, forest.floor) > reach).sum())

    def _solved(self, into: int, out: int, deadline: Deadline) -> bool:
        if (into, out) not in self._settled:
            deadline.check()
            counts = moved(self.counts, into, out)
            oracle = oracle_of(self.policy)
            fits = oracle.allows(counts, deadline.timeout) if isinstance(oracle, Closure) else oracle.allows(counts)
            if not fits and self.policy.allows(counts):
                # Only the students are lacking, which a hereditary F does not mind.
                hereditary = self._is_hereditary
                if hereditary is None:
                    raise UndecidedError("The solver did not decide whether the rules are hereditary.")
                fits = hereditary
            self._settled[into, out] = fits
        return self._settled[into, out]

    def _without_closed_form(self, into: Ints, out: Ints) -> Ints:
        """Allowed counts fit if there are students for them. Others cannot if a cap is broken or nobody is left."""
        allowed, supplied = self.moves.allowed(into, out), self._supply.allowed(into, out)
        nobody_left = int(self.counts.sum()) + (into != NOBODY).astype(np.int64) - (out != NOBODY) >= self.policy.n
        answers = np.full(len(into), OPEN, np.int8)
        answers[allowed & supplied] = YES
        answers[~allowed & (nobody_left | ~supplied | ~self._caps.allowed(into, out))] = NO
        if self._is_plainly_not_hereditary:
            answers[~supplied] = NO
        return answers

    @cached_property
    def _supply(self) -> Moves:
        size = len(self.counts)
        rules = tuple((SUPPLY, each) for each in self.policy.supply)
        return Moves(Reduction(np.zeros(size, np.int64), np.full(size, UNLIMITED), rules), self.counts)

    @cached_property
    def _caps(self) -> Moves:
        rules = self.policy.reduction
        caps = tuple(rule for rule in rules.others if is_monotone(rule[1]))
        return Moves(replace(rules, floor=np.zeros_like(rules.floor), others=caps), self.counts)

    @cached_property
    def _is_hereditary(self) -> bool | None:
        """Adding a contract to a full matching asks about one student more than there are."""
        return is_hereditary(replace(self.policy, n=self.policy.n + 1))

    @cached_property
    def _is_plainly_not_hereditary(self) -> bool:
        """Only a hereditary F is its own f, and so lets in counts for which there are no students."""
        if not self.policy.allows(np.zeros_like(self.counts)):
            return True
        if not self.counts.any() or not self.policy.allows(self.counts):
            return False
        held, fullest = (
            np.flatnonzero(self.counts).astype(np.int32),
            np.arange(len(self.counts)) == self.counts.argmax(),
        )
        smaller = (self.counts * fullest, self.counts * ~fullest, fullest.astype(np.int64))
        return not (
            all(map(self.policy.allows, smaller)) and self.moves.allowed(np.full_like(held, NOBODY), held).all()
        )


@helper
def _overfull(forest: Forest, reach: Ints, cell: int) -> int:
    """How many nodes, from a cell up, need more than they can hold."""
    node, over = cell, 0
    while node != NOBODY:
        over += 1 if max(forest.load[node], forest.floor[node]) > reach[node] else 0
        node = forest.parent[node]
    return over


@helper
def _step(forest: Forest, circuit: Circuit, reach: Ints, cell: int, step: int) -> int:
    """Change a cell, and return the change in the number of overfull nodes."""
    if cell == NOBODY:
        return 0
    before = _overfull(forest, reach, cell)
    change(forest, circuit, cell, step)
    return _overfull(forest, reach, cell) - before


@Kernel
def _test(forest: Forest, circuit: Circuit, reach: Ints, over: int, into: Ints, out: Ints, fits: Ints) -> None:
    for index in range(len(into)):
        after = over + _step(forest, circuit, reach, out[index], -1) + _step(forest, circuit, reach, into[index], 1)
        fits[index] = YES if after == 0 and circuit.slack[0] >= 0 else NO
        if into[index] != NOBODY:
            change(forest, circuit, into[index], -1)
        if out[index] != NOBODY:
            change(forest, circuit, out[index], 1)


@Kernel
def _first_fit(forest: Forest, circuit: Circuit, reach: Ints, cells: Ints, asking: Flags) -> int:
    for index in range(len(cells)):
        change(forest, circuit, cells[index], 1)
        if asking[index]:
            if circuit.slack[0] >= 0 and _overfull(forest, reach, cells[index]) == 0:
                return index
            change(forest, circuit, cells[index], -1)
    return NOBODY
