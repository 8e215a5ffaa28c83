"""A matching in a market with couples: the ranks of joint entries, and the entries that block.

An entry *blocks* if its applicant prefers it and, once her or the couple's seats are given up and its own are taken,
each student in it is within capacity among those then at her college, by priority. A tie is no complaint, so those who
tie with her count as ahead of her. No rule but the capacities plays a part.
"""

from functools import cached_property

import numpy as np

from quotamatch.constraints.oracle import Allows
from quotamatch.constraints.policy import Policy
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, paired
from quotamatch.market.couples import Couples
from quotamatch.market.lists import find
from quotamatch.market.market import Market


def seats_of(market: Market, policy: Policy) -> Ints:
    """The capacities. Where the rules say nothing else, a cap that they put on a college is its capacity."""
    return policy.presolved.cap if policy.has_capacities_only else market.capacity


def on_blocking(exists_otherwise: bool | None = None) -> str:
    """What goes with the verdict that no matching is stable."""
    other = {True: "one exists", False: "none exists either", None: "one may exist"}[exists_otherwise]
    return (
        "That rests on the definition, by which a couple gives up both its seats before it asks for others. Where a "
        f"partner's own seat counts as held (Drummond, Perrault and Bacchus), {other}."
    )


class CoupledMatching(EvaluatedMatching):
    """Only single students have `preferred` contracts here, so envy and claims leave the couples out."""

    @property
    def couples(self) -> Couples:
        assert self.market.joint_choices is not None
        return self.market.joint_choices

    @cached_property
    def standing(self) -> Ints:
        """How many entries she, or her couple, strictly prefers. Places that are not listed rank after no place."""
        market, couples, last = self.market, self.couples, self.market.no_place_rank
        own = np.append(market.choices.rank, NOBODY)[find(market.choices.start, market.choices.item, self.colleges)]
        rank = np.where(couples.is_partner, couples.rank_of(self.colleges), own)
        has_a_place = self.placed | (couples.is_partner & self.placed[couples.partner])
        return np.where(rank == NOBODY, last + has_a_place, rank).astype(np.int32)

    @cached_property
    def rank(self) -> Ints:
        """Her standing, unless she has no place: that ranks last whatever her partner has."""
        return np.where(self.placed, self.standing, np.int32(self.market.no_place_rank))

    @cached_property
    def is_rational(self) -> Flags:
        return ~self.without_contract & (self.standing <= self.market.no_place_rank)

    def end_of_better(self, rank: Ints) -> Ints:
        contracts = self.market.contracts
        is_better = (contracts.rank < rank[contracts.student]) & ~self.couples.is_partner[contracts.student]
        return contracts.start[:-1] + np.diff(offsets(is_better)[contracts.start])

    @cached_property
    def seats(self) -> Ints:
        return seats_of(self.market, self.policy)

    @cached_property
    def wanted(self) -> Ints:
        """The entries, of the market's `entries`, that their applicants strictly prefer."""
        entries = self.market.entries
        return np.flatnonzero(
            entries.rank < np.minimum(self.standing, self.market.no_place_rank)[entries.students[:, 0]]
        )

    @cached_property
    def blocking(self) -> Ints:
        return self._with_room(self.ahead(self.wanted))

    @property
    def blocking_with_seats_held(self) -> Ints:
        """As Drummond, Perrault and Bacchus define it: a college still counts the partner who would leave it."""
        return self._with_room(self.ahead(self.wanted, holds_seats=True))

    def _with_room(self, ahead: Ints) -> Ints:
        college = self.market.entries.college[self.wanted]
        return np.asarray(self.wanted[((college == NOBODY) | (ahead < self.seats[college])).all(axis=1)])

    def ahead(self, chosen: Ints, holds_seats: bool = False) -> Ints:
        """For both sides of some entries, how many others at her college would rank at least as high as she does."""
        entries = self.market.entries
        student, college = entries.students[chosen], entries.college[chosen]
        priority = np.append(self.market.contracts.priority, 0)[entries.contract[chosen]]
        keys = np.sort(paired(self.colleges[self.placed], self.priority[self.placed]))
        ahead = np.searchsorted(keys, paired(college, priority), side="right")
        ahead -= np.searchsorted(keys, college.astype(np.int64) << 32)
        partner = np.where(holds_seats & (college[:, ::-1] != college), NOBODY, student[:, ::-1])
        for leaving in (student, partner):
            ahead -= (leaving != NOBODY) & (self.colleges[leaving] == college) & (self.priority[leaving] <= priority)
        return np.asarray(ahead + ((college[:, ::-1] == college) & (priority[:, ::-1] <= priority)))

    def displaced(self, entry: int) -> list[int]:
        """Who would lose her seat to a blocking entry: at each of its colleges, the lowest who are then too many."""
        entries = self.market.entries
        colleges, losers = entries.college[entry].tolist(), []
        for college in dict.fromkeys(each for each in colleges if each != NOBODY):
            others = np.setdiff1d(np.flatnonzero(self.colleges == college), entries.students[entry])
            kept = int(self.seats[college]) - colleges.count(college)
            losers += others[np.argsort(self.priority[others], kind="stable")][kept:].tolist()
        return losers

    def broken_by(self, entry: int) -> list[str]:
        """The rules that hold now, and would not if a blocking entry were taken."""
        entries, colleges = self.market.entries, np.append(self.colleges, NOBODY)
        colleges[self.displaced(entry)] = NOBODY
        colleges[entries.students[entry]] = entries.college[entry]
        broken = self.policy.broken(self.policy.cells.counts(colleges[:-1]))
        return list(dict.fromkeys(clause.label for clause in broken if clause.label not in self._unmet))

    @cached_property
    def _unmet(self) -> set[str]:
        return {clause.label for clause in self.policy.broken(self.counts)}


def evaluate(market: Market, colleges: Ints, oracle: Allows | None = None) -> EvaluatedMatching:
    """The view of a matching that suits its market."""
    kind = EvaluatedMatching if market.couples is None else CoupledMatching
    return kind(market, np.ascontiguousarray(colleges, np.int32), oracle=oracle)
