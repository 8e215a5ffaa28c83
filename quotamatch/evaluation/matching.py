"""A matching with all that follows from it: ranks, counts, and the contracts that students prefer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.oracle import Allows
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Flags, Ints, owners, paired, positions, ranges, tally
from quotamatch.market.lists import Lists, find
from quotamatch.market.market import Market
from quotamatch.problem import policy_of
from quotamatch.solver.oracles.barred import barred
from quotamatch.solver.oracles.closure_moves import ClosureMoves

# The priority of a student whom the college does not list, and the order of a pair that has no weight.
LAST = (1 << 30) - 1


@dataclass(frozen=True, eq=False)
class PreferredContracts:
    """The contracts that their students strictly prefer to what they have, by student and best first.

    Throughout the audits, `desired` is an index into these arrays.
    """

    contract: Ints
    student: Ints
    college: Ints
    cell: Ints


class EvaluatedMatching:
    """`colleges` holds each student's college or NOBODY. It may break rules, and hold pairs that are no contracts.

    Each property is worked out when first read. Most are arrays with an entry for each student. A user's `oracle`
    holds on top of the rules.
    """

    def __init__(
        self, market: Market, colleges: Ints, policy: Policy | None = None, oracle: Allows | None = None
    ) -> None:
        self.market, self.colleges, self.policy, self.oracle = market, colleges, policy or policy_of(market), oracle

    @cached_property
    def placed(self) -> Flags:
        return np.not_equal(self.colleges, NOBODY)

    @cached_property
    def cell(self) -> Ints:
        return self.policy.cells.of(np.arange(self.market.n), self.colleges)

    @cached_property
    def counts(self) -> Ints:
        return tally(self.cell, len(self.policy.cells))

    @cached_property
    def sizes(self) -> Ints:
        """How many students each college holds."""
        return tally(self.colleges, self.market.m)

    @cached_property
    def contract(self) -> Ints:
        """Each student's contract; NOBODY if she is unplaced, or placed without one."""
        contracts = self.market.contracts
        found = np.full(self.market.n, NOBODY, np.int32)
        _find.sized(len(contracts))(contracts.start, contracts.college, self.colleges, found)
        return found

    @cached_property
    def without_contract(self) -> Flags:
        return self.placed & np.equal(self.contract, NOBODY)

    @cached_property
    def is_rational(self) -> Flags:
        """Who has a contract, or has neither a place nor an endowment."""
        endowment = self.market.endowment
        return np.where(self.placed, self.contract != NOBODY, True if endowment is None else endowment == NOBODY)

    @cached_property
    def rank(self) -> Ints:
        """How many colleges she strictly prefers: m if she is unplaced, and m + 1 at a college she does not list."""
        rank = self._of_contract(self.market.contracts.rank, self.market.m)
        if self.without_contract.any():
            choices = self.market.choices
            entry = find(choices.start, choices.item, self.colleges)[self.without_contract]
            rank[self.without_contract] = np.append(choices.rank, self.market.m + 1)[entry]
        return rank

    @cached_property
    def priority(self) -> Ints:
        """How many students her college strictly prefers to her."""
        return self._by_the_colleges_list(self.market.contracts.priority, lambda lists: lists.rank)

    @cached_property
    def key(self) -> Ints:
        """Her contract's place in the priority list over all contracts: the greater, the lighter.

        A pair that is no contract has a weight only where weights are the plain positions in the colleges' lists.
        """
        market = self.market
        if market.weights is None and market.endowment is None and market.options.compete_by == "position":
            order = self._by_the_colleges_list(market.contracts.order, lambda lists: positions(lists.start))
        else:
            order = self._of_contract(market.contracts.order, LAST)
        return paired(order, np.maximum(self.colleges, 0))

    @cached_property
    def enviable(self) -> Flags:
        """Who is placed, other than at her endowment: nobody can have justified envy of a student there."""
        endowment = self.market.endowment
        return self.placed if endowment is None else self.placed & (self.colleges != endowment)

    @cached_property
    def preferred(self) -> PreferredContracts:
        contracts = self.market.contracts
        first, end = contracts.start[:-1], self.end_of_better(self.rank)
        contract = ranges(first, end)
        student = np.repeat(np.arange(self.market.n, dtype=np.int32), end - first)
        college = contracts.college.take(contract)
        return PreferredContracts(contract, student, college, self.policy.cells.of(student, college))

    @cached_property
    def preferred_keys(self) -> Ints:
        return paired(self.market.contracts.order.take(self.preferred.contract), self.preferred.college)

    @cached_property
    def preferred_priority(self) -> Ints:
        """Each preferred contract's priority. An endowment at a college that does not list her ranks last."""
        priority = self.market.contracts.priority.take(self.preferred.contract)
        return priority if self.market.endowment is None else np.where(priority < self.market.n, priority, LAST)

    @cached_property
    def is_barred(self) -> Flags:
        """Which preferred contracts the rules bar, whoever else is placed."""
        return barred(self.policy, self.preferred.cell)

    @cached_property
    def closure(self) -> ClosureMoves:
        return ClosureMoves(self.policy, self.counts, self.oracle)

    @cached_property
    def is_feasible(self) -> bool:
        return self.policy.allows(self.counts) and not self.breaks_the_oracle

    @cached_property
    def breaks_the_oracle(self) -> bool:
        return self.oracle is not None and not self.oracle(self.counts)

    @cached_property
    def claims(self) -> Flags:
        """Which preferred contracts the hard rules allow with nobody else moving (Kimura, Definition 4)."""
        allowed = self.closure.allowed(self.preferred.cell, self.cell.take(self.preferred.student))
        return allowed & self._not_set_aside

    @cached_property
    def _not_set_aside(self) -> Flags:
        """Which preferred contracts do not ask for a seat that is set aside, and kept empty, for others."""
        if not self.policy.has_closed_seats:
            return np.ones(len(self.preferred.student), bool)
        from quotamatch.evaluation.reserved_seats import seating_of  # It builds on this module.

        return seating_of(self).may_enter

    @cached_property
    def claimants(self) -> int:
        """How many students have such a claim."""
        return int(np.count_nonzero(np.diff(self.preferred.student[self.claims], prepend=-1)))

    def strong_claim(self, deadline: Deadline) -> int | None:
        """A preferred contract that fits even if nobody gives up a seat (Kimura et al., Definition 6), if any does."""
        cells = np.flatnonzero(np.bincount(self.preferred.cell[self._not_set_aside])).astype(np.int32)
        index = self.closure.first(cells, np.full_like(cells, NOBODY), deadline)
        return None if index is None else int(((self.preferred.cell == cells[index]) & self._not_set_aside).argmax())

    def end_of_better(self, rank: Ints) -> Ints:
        """For each student, where her contracts that are strictly better than this rank end."""
        contracts = self.market.contracts
        end = np.empty(self.market.n, np.int32)
        _count_better.sized(len(contracts))(contracts.start, contracts.rank, rank, end)
        return end

    def _by_the_colleges_list(self, column: Ints, of_entries: Callable[[Lists], Ints]) -> Ints:
        """A column of her contract; without a contract, the same from her college's list, if she is on it."""
        values, lists = self._of_contract(column, LAST), self.market.rankings
        if self.without_contract.any():
            if lists is None:
                return np.where(self.without_contract, self.market.master_place, values)
            listed = self.without_contract[lists.item] & (self.colleges[lists.item] == owners(lists.start))
            values[lists.item[listed]] = of_entries(lists)[listed]
        return values

    def _of_contract(self, column: Ints, otherwise: int) -> Ints:
        if not len(column):
            return np.full(self.market.n, otherwise, np.int32)
        return np.where(self.contract == NOBODY, np.int32(otherwise), column.take(self.contract))


def greatest(groups: Ints, values: Ints, size: int, empty: int) -> Ints:
    """The greatest value of each group, or `empty`."""
    found = np.full(size, empty, values.dtype)
    np.maximum.at(found, groups, values)
    return found


@Kernel
def _find(start: Ints, college: Ints, wanted: Ints, found: Ints) -> None:
    for s in range(len(wanted)):
        for x in range(start[s], start[s + 1]):
            if college[x] == wanted[s]:
                found[s] = x
                break


@Kernel
def _count_better(start: Ints, rank: Ints, own: Ints, end: Ints) -> None:
    for s in range(len(own)):
        x = start[s]
        while x < start[s + 1] and rank[x] < own[s]:
            x += 1
        end[s] = x
