"""A problem: a market with its compiled rules. Each command builds one and passes it down."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from quotamatch.constraints.language.compiler import Compiled, compiled
from quotamatch.constraints.policy import BlindPolicy, Policy
from quotamatch.constraints.seats.base import SeatRule
from quotamatch.constraints.seats.endowments import Endowments
from quotamatch.features import Present
from quotamatch.market.arrays import NOBODY, Flags, Ints, owners
from quotamatch.market.contracts import Contracts
from quotamatch.market.entries import Applicants
from quotamatch.market.lists import find
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching
from quotamatch.remembered import Remembering


@dataclass(frozen=True, eq=False)
class Problem(Remembering):
    """Each part is worked out when it is first read. `submitted` is a matching that may place students outside their
    lists, and that the cells must be able to count.
    """

    market: Market
    submitted: Matching | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"market": self.market, "submitted": self.submitted}

    @cached_property
    def _compiled(self) -> Compiled:
        return compiled(self.market)

    @property
    def policy(self) -> BlindPolicy:
        """The rules as no list can change them. The class of the rules and the choice of `auto` follow from these."""
        return self._compiled.policy

    @cached_property
    def counted(self) -> Policy:
        """The same rules on the cells that these lists reach, and with reserved seats closed to filled lists.

        Matchings are made and judged on these. In most markets they are the `policy` itself.
        """
        market, sparse = self.market, self._compiled.sparse
        policy: Policy = self.policy
        rules = tuple(x.closed_to(market.filled) if market.fills_lists else x for x in policy.seat_rules)
        policy = policy if rules == policy.seat_rules else replace(policy, seat_rules=rules)
        if sparse is None:
            return policy
        students, colleges = owners(market.choices.start), market.choices.item
        if self.submitted is not None:
            placed = np.flatnonzero(self.submitted.colleges != NOBODY)
            students, colleges = np.append(students, placed), np.append(colleges, self.submitted.colleges[placed])
        return sparse.covering(policy, students, colleges)

    @cached_property
    def features(self) -> Present:
        return {**self.market.features, **self.policy.features}

    @property
    def contracts(self) -> Contracts:
        return self.applicants.contracts

    @property
    def applicants(self) -> Applicants:
        return self.market.applicants

    @cached_property
    def cell(self) -> Ints:
        """Where each contract is counted."""
        return self.counted.cells.of_contracts(self.contracts)

    @cached_property
    def seat_rules(self) -> tuple[SeatRule, ...]:
        """The endowments, if there are any, and then those of the rules."""
        endowment = self.market.endowment
        return (*([] if endowment is None else [Endowments(endowment)]), *self.counted.seat_rules)

    @cached_property
    def status_quo(self) -> Matching:
        """The matching that leaves everyone where she is: at her endowment, or unplaced."""
        if (endowment := self.market.endowment) is None:
            return Matching.holding(self.contracts, np.full(self.market.n, NOBODY, np.int32))
        return Matching(self.contracts, endowment)

    @cached_property
    def must_be_placed(self) -> Flags:
        """The students who have a right to some place."""
        return np.not_equal(self.status_quo.colleges, NOBODY)

    def counts(self, matching: Matching) -> Ints:
        return self.counted.cells.counts(matching.colleges)

    def at(self, colleges: Ints) -> Matching:
        """The matching that has each student at this college, or NOBODY."""
        return Matching(self.contracts, np.ascontiguousarray(colleges, np.int32))

    def in_cells(self, cells: Ints) -> Matching:
        """The same from each student's cell, as the engines give it."""
        return self.at(self.counted.cells.colleges_of(cells))

    def judging(self, matching: Matching) -> "Problem":
        """This problem; or, where cells are sparse and the matching needs others, the same with those."""
        if self._compiled.sparse is None:
            return self
        lists, colleges = self.market.choices, matching.colleges
        is_outside = (colleges != NOBODY) & (find(lists.start, lists.item, colleges) == NOBODY)
        return Problem(self.market, matching) if is_outside.any() else self
