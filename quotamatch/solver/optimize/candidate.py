"""Exact tests of a matching, in integers and apart from any model. No solver's answer is believed without them."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from quotamatch.constraints.formula import holds
from quotamatch.constraints.incremental.laminar_oracle import FREE, NO_KEY, LaminarOracle
from quotamatch.constraints.incremental.move_conditions import Key, MoveConditions, moved
from quotamatch.constraints.policy import Policy
from quotamatch.market.arrays import NOBODY, Ints, paired
from quotamatch.market.market import Market
from quotamatch.solver.optimize.objectives import Level
from quotamatch.solver.oracles.closure import is_in_closure, oracle_of
from quotamatch.solver.oracles.swaps import can_replace


class Candidate:
    """A matching under examination. `ranks` count from 0, and are the number of colleges for the unplaced."""

    def __init__(self, market: Market, policy: Policy, colleges: Ints) -> None:
        self.colleges = colleges
        self._market, self._policy = market, policy
        self._held = market.contracts.find(colleges)
        placed = self._held != NOBODY
        self.ranks = np.full(market.n, market.m, np.int32)
        self.ranks[placed] = market.contracts.rank[self._held[placed]]

    @cached_property
    def counts(self) -> Ints:
        return self._policy.cells.counts(self.colleges)

    @cached_property
    def is_allowed(self) -> bool:
        """Whether it is individually rational and meets the hard rules."""
        unplaced, endowment = self._held == NOBODY, self._market.endowment
        if (self.colleges[unplaced] != NOBODY).any() or (endowment is not None and (endowment[unplaced] >= 0).any()):
            return False
        return self._policy.allows(self.counts)

    def meets(self, require: Collection[str]) -> bool:
        """Whether a matching that is allowed has the properties too."""
        return not (
            ("everyone-placed" in require and (self.colleges == NOBODY).any())
            or ("fair" in require and self.envious)
            or ("nonwasteful" in require and self._has_claim())
            or ("weakly-nonwasteful" in require and self._has_strong_claim())
        )

    def cost(self, level: Level) -> int:
        return self.envious if level.is_envy else int(self._histogram @ level.costs)

    @cached_property
    def envious(self) -> int:
        """Students with justified envy: Kimura's Definition 5, where a swap across cells has to fit."""
        market, cells = self._market, self._policy.cells
        displaceable = self._held != NOBODY
        if market.endowment is not None:
            displaceable &= self.colleges != market.endowment
        weakest = np.full(len(cells), NOBODY, np.int32)
        np.maximum.at(weakest, self._cell[displaceable], market.contracts.priority[self._held[displaceable]])
        student, cell, priority = self._preferred
        envious = np.zeros(market.n, bool)
        envious[student[priority < weakest[cell]]] = True
        for student_type in range(len(cells.types) if cells.is_split else 0):
            desired = np.flatnonzero((cells.student_type[cell] != NOBODY) & ~envious[student])
            other = cells.start[cells.college[cell[desired]]] + student_type
            outranks = priority[desired] < weakest[other]
            who, into = student[desired[outranks]], cell[desired[outranks]]
            envious[who[can_replace(self._policy, self.counts, into, other[outranks], self._cell[who])]] = True
        return int(envious.sum())

    def _has_claim(self) -> bool:
        """Kimura's Definition 4."""
        presolved = self._policy.presolved
        student, to, _ = self._preferred
        source = self._cell[student]
        free = (self.counts < presolved.cap)[to] & np.append(self.counts > presolved.floor, True)[source]
        if not free.any():
            return False
        to, source = to[free], source[free]
        moves, counts = MoveConditions(presolved), self.counts.tolist()
        kind = np.array([*moves.kind, len(moves.kind)])
        _, examples = np.unique(paired(kind[to], kind[source]), return_index=True)
        verdicts: dict[Key, bool] = {}

        def survives(key: Key, to: int, source: int) -> bool:
            if key not in verdicts:
                verdicts[key] = all(holds(each, counts) for each in moves.conditions(key, to, source))
            return verdicts[key]

        tried = zip(to[examples].tolist(), source[examples].tolist(), strict=True)
        return any(all(survives(key, *move) for key in moves.touched(*move)) for move in tried)

    def _has_strong_claim(self) -> bool:
        """Kimura's Definition 6."""
        wanted = np.unique(self._preferred[1])
        wanted = wanted[(self.counts < self._policy.presolved.cap)[wanted]]
        oracle = oracle_of(self._policy)
        if isinstance(oracle, LaminarOracle):
            return bool((oracle.rivals(self.counts, np.full(len(self.counts), NO_KEY))[wanted] == FREE).any())
        return any(is_in_closure(self._policy, moved(self.counts, to, NOBODY)) for to in wanted)

    @cached_property
    def _histogram(self) -> Ints:
        return np.bincount(self.ranks, minlength=self._market.m + 1)

    @cached_property
    def _cell(self) -> Ints:
        return self._policy.cells.of(np.arange(self._market.n), self.colleges)

    @cached_property
    def _preferred(self) -> tuple[Ints, Ints, Ints]:
        """The student, cell and priority of each contract that its student prefers to what she has."""
        contracts = self._market.contracts
        wished = np.flatnonzero(contracts.rank < self.ranks[contracts.student])
        student = contracts.student[wished]
        return student, self._policy.cells.of(student, contracts.college[wished]), contracts.priority[wished]
