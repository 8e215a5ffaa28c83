"""Cutoff matchings under some rules, each given as every student's contract or NOBODY."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.incremental.slack_circuit import Circuit, circuit_of
from quotamatch.constraints.policy import Policy
from quotamatch.engines.lowering_cutoffs import lowered
from quotamatch.engines.queues import queues_of
from quotamatch.engines.raising_cutoffs import raised
from quotamatch.market.arrays import NOBODY, Flags, Ints, tally
from quotamatch.market.contracts import Contracts
from quotamatch.market.matching import Matching


class Adjustment:
    """Contracts at one college with the same `tier` are admitted or refused together.

    `most` is a quota for each college on top of the rules, and `seats` the most that each can hold. `effort` counts the
    contracts that the runs went through.
    """

    def __init__(self, contracts: Contracts, policy: Policy, tier: Ints | None = None) -> None:
        cells = policy.cells
        self.contracts, self.policy, self.m = contracts, policy, len(cells.start) - 1
        self.tier = tier
        self.queues = queues_of(contracts, cells.of_contracts(contracts), self.m, tier)
        self.effort = len(contracts)
        caps = np.minimum(policy.presolved.cap, policy.n)
        if policy.outline is None and policy.presolved.is_monotone and policy.closed_form is not None:
            caps = policy.closed_form.max_counts(caps)
        self.seats = np.minimum(np.add.reduceat(caps, cells.start[:-1]), policy.n)

    def only(self, kept: Flags) -> "Adjustment":
        return Adjustment(self.contracts.only(kept), self.policy, None if self.tier is None else self.tier[kept])

    @cached_property
    def status_quo(self) -> Ints:
        """Every college is closed, except to those whose endowment it is."""
        own, held = np.flatnonzero(self.contracts.order < 0), np.full(self.policy.n, NOBODY, np.int32)
        held[self.contracts.student[own]] = own
        return held

    def matching(self, held: Ints) -> Matching:
        return Matching.holding(self.contracts, held)

    def held_in(self, matching: Matching) -> Ints:
        return matching.among(self.contracts).contract

    def counts(self, held: Ints) -> Ints:
        return tally(self.queues.cell[held[held != NOBODY]], len(self.policy.cells))

    def sizes(self, held: Ints) -> Ints:
        return tally(self.queues.college[held[held != NOBODY]], self.m)

    def meets_the_rules(self, held: Ints) -> bool:
        return self.policy.presolved_rules.allows(self.counts(held))

    def welfare(self, held: Ints) -> tuple[int, int]:
        """The students placed, and then their ranks. The greater, the better."""
        ranks = self.contracts.rank[held[held != NOBODY]]
        return len(ranks), -int(ranks.sum(dtype=np.int64))

    def under(self, most: Ints) -> Ints:
        """Everyone's best matching under these quotas and what the caps ask of each college alone."""
        return self._raised(most, self.policy.presolved.cap)

    def relaxed(self, most: Ints) -> Ints:
        """A matching within the policy's `relaxation`. It is everyone's best if no rule across colleges binds."""
        best = self.under(most)
        return (
            best
            if self.policy.relaxation.allows(self.counts(best))
            else self._settled(self.status_quo, self.policy.relaxation, most)
        )

    def improved(self, held: Ints) -> Ints:
        """From a matching that meets the rules to one that does, and that every student likes as much."""
        return self._settled(held, self.policy.presolved_rules, self.seats)

    def _settled(self, held: Ints, rules: CompiledRules, most: Ints) -> Ints:
        """Lower the cutoffs, then let students trade up with the counts as capacities, until neither helps."""
        while True:
            self.effort += len(self.contracts)
            held = lowered(self.queues, rules, most, held, self.effort)
            traded = self.under(self.sizes(held))
            if self.policy.cells.is_split and not rules.allows(self.counts(traded)):
                traded = self._raised(self.sizes(held), self.counts(held))
            if np.array_equal(traded, held):
                return held
            held = traded

    def _raised(self, most: Ints, cell_cap: Ints) -> Ints:
        self.effort += len(self.contracts)
        circuit = self._own_rules
        if self.policy.cells.is_split:
            slack = circuit.slack.copy()
            slack[1 : len(cell_cap) + 1] = cell_cap
            circuit = circuit._replace(slack=slack)
        return raised(self.queues, most, circuit, self.effort)

    @cached_property
    def _own_rules(self) -> Circuit:
        """What the caps ask of each college alone, beyond its seats. With split colleges, the cells' caps are first."""
        cells = self.policy.cells
        formulas: Sequence[Formula] = []
        if cells.is_split:
            college = cells.college.tolist()
            caps = (each for each in self.policy.presolved.formulas if each.is_monotone())
            own = (part for each in caps for part in _at_each_college(each, college))
            formulas = [*(Linear((cell,), (1,), 0) for cell in range(len(cells))), *own]
        return circuit_of(formulas, len(cells))


def _at_each_college(cap: Formula, college: Sequence[int]) -> Iterator[Formula]:
    """The cap where all colleges but one are empty. A choice that spans colleges is left out."""
    if isinstance(cap, Linear) and college[cap.cells[0]] == college[cap.cells[-1]]:
        yield cap
    elif isinstance(cap, Linear):
        terms = defaultdict(list)
        for cell, weight in cap.terms():
            terms[college[cell]].append((cell, weight))
        for own in terms.values():
            cells, weights = zip(*own, strict=True)
            yield Linear(cells, weights, cap.bound)
    elif len({college[cell] for cell in cap.support()}) == 1:
        yield cap
