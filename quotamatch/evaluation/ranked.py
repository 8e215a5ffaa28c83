"""A matching as the lists see it: ranks, priorities, counts, and the contracts that students prefer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.market.arrays import NOBODY, Flags, Ints, of_each, owners, paired, positions, ranges, tally
from quotamatch.market.lists import Lists
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.remembered import Remembering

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


class RankedMatching(Remembering):
    """The matching may break rules, and hold pairs that are no contracts. It is judged by the problem's `counted`
    policy, or by another `policy` on the same cells.

    Each property is worked out when first read. Most are arrays with an entry for each student.
    """

    def __init__(self, problem: Problem, matching: Matching, policy: Policy | None = None) -> None:
        self.problem, self.market, self.contracts = problem, problem.market, problem.contracts
        self.held, self.colleges = matching.among(self.contracts), matching.colleges
        self.policy = policy or problem.counted

    @property
    def contract(self) -> Ints:
        """Each student's contract; NOBODY if she is unplaced, or placed without one."""
        return self.held.contract

    @cached_property
    def entry_rank(self) -> Ints:
        """How many entries she, or her couple, strictly prefers. Places that are not listed rank after no place."""
        return self.problem.applicants.rank_of(self.held)

    @cached_property
    def rank(self) -> Ints:
        """The rank of her entry, unless she has no place: that ranks last whatever her partner has."""
        return np.where(self.placed, self.entry_rank, np.int32(self.market.no_place_rank))

    @cached_property
    def is_rational(self) -> Flags:
        """Who holds an entry of her list, and has a place if she has a right to one."""
        is_served = np.where(self.placed, self.contract != NOBODY, ~self.problem.must_be_placed)
        return np.asarray(is_served & (self.entry_rank <= self.market.no_place_rank))

    @cached_property
    def preferred(self) -> PreferredContracts:
        """Only of single students, since only an entry of a joint list is better or worse."""
        contracts, jointly = self.contracts, self.problem.applicants.jointly
        first, end = contracts.start[:-1], contracts.end_of_better(self.rank)
        end[jointly] = first[jointly]
        contract = ranges(first, end)
        student = np.repeat(np.arange(self.market.n, dtype=np.int32), end - first)
        college = contracts.college.take(contract)
        return PreferredContracts(contract, student, college, self.policy.cells.of(student, college))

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
    def without_contract(self) -> Flags:
        return self.placed & np.equal(self.contract, NOBODY)

    @cached_property
    def priority(self) -> Ints:
        """How many students her college strictly prefers to her."""
        return self._by_the_colleges_list(self.contracts.priority, lambda lists: lists.rank)

    @cached_property
    def key(self) -> Ints:
        """Her contract's place in the priority list over all contracts: the greater, the lighter.

        A pair that is no contract has a weight only where weights are the plain positions in the colleges' lists.
        """
        market = self.market
        if market.weights is None and market.endowment is None and market.options.compete_by == "position":
            order = self._by_the_colleges_list(self.contracts.order, lambda lists: positions(lists.start))
        else:
            order = of_each(self.contract, self.contracts.order, LAST)
        return paired(order, np.maximum(self.colleges, 0))

    @cached_property
    def preferred_keys(self) -> Ints:
        return paired(self.contracts.order.take(self.preferred.contract), self.preferred.college)

    @cached_property
    def preferred_priority(self) -> Ints:
        """Each preferred contract's priority. An endowment at a college that does not list her ranks last."""
        priority = self.contracts.priority.take(self.preferred.contract)
        return priority if self.market.endowment is None else np.where(priority < self.market.n, priority, LAST)

    def _by_the_colleges_list(self, column: Ints, of_entries: Callable[[Lists], Ints]) -> Ints:
        """A column of her contract; without a contract, the same from her college's list, if she is on it."""
        values, lists = of_each(self.contract, column, LAST), self.market.rankings
        if self.without_contract.any():
            if lists is None:
                return np.where(self.without_contract, self.market.master_place, values)
            listed = self.without_contract[lists.item] & (self.colleges[lists.item] == owners(lists.start))
            values[lists.item[listed]] = of_entries(lists)[listed]
        return values
