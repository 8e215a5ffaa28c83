"""The entries that block a matching. Among single students under capacities, they are envy and claims.

An entry *blocks* if its applicant prefers it and, once her or the couple's seats are given up and its own are taken,
each student in it is within capacity among those then at her college, by priority. A tie is no complaint, so those who
tie with her count as ahead of her. No rule but the capacities plays a part.
"""

from functools import cached_property

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.evaluation.ranked import RankedMatching
from quotamatch.market.arrays import NOBODY, Ints, of_each, paired
from quotamatch.market.tables.setting import Setting


def seats_of(setting: Setting, policy: Policy) -> Ints:
    """The capacities. Where the rules say nothing else, a cap that they put on a college is its capacity."""
    return policy.presolved.cap if policy.has_capacities_only else setting.capacity


def on_blocking(exists_otherwise: bool | None = None) -> str:
    """What goes with the verdict that no matching is stable."""
    other = {True: "one exists", False: "none exists either", None: "one may exist"}[exists_otherwise]
    return (
        "That rests on the definition, by which a couple gives up both its seats before it asks for others. Where a "
        f"partner's own seat counts as held (Drummond, Perrault and Bacchus), {other}."
    )


class Blocking:
    """`wanted` are the entries that their applicants strictly prefer, and `found` those of them that block."""

    def __init__(self, matching: RankedMatching) -> None:
        self._entries, self._policy = matching.problem.applicants.entries, matching.policy
        self._colleges, self._priority, self._counts = matching.colleges, matching.priority, matching.counts
        self.seats = seats_of(matching.market, matching.policy)
        held = np.minimum(matching.entry_rank, matching.market.no_place_rank)
        self.wanted = np.flatnonzero(self._entries.rank < held[self._entries.students[:, 0]])

    def __len__(self) -> int:
        return len(self.found)

    @cached_property
    def found(self) -> Ints:
        return self._with_room(self.ahead(self.wanted))

    @property
    def with_seats_held(self) -> Ints:
        """As Drummond, Perrault and Bacchus define it: a college still counts the partner who would leave it."""
        return self._with_room(self.ahead(self.wanted, holds_seats=True))

    def _with_room(self, ahead: Ints) -> Ints:
        college = self._entries.college[self.wanted]
        return np.asarray(self.wanted[((college == NOBODY) | (ahead < self.seats[college])).all(axis=1)])

    def ahead(self, chosen: Ints, holds_seats: bool = False) -> Ints:
        """For both sides of some entries, how many others at her college would rank at least as high as she does."""
        entries = self._entries
        student, college = entries.students[chosen], entries.college[chosen]
        priority = of_each(entries.contract[chosen], entries.contracts.priority, 0)
        placed = self._colleges != NOBODY
        keys = np.sort(paired(self._colleges[placed], self._priority[placed]))
        ahead = np.searchsorted(keys, paired(college, priority), side="right")
        ahead -= np.searchsorted(keys, college.astype(np.int64) << 32)
        partner = np.where(holds_seats & (college[:, ::-1] != college), NOBODY, student[:, ::-1])
        for leaving in (student, partner):
            ahead -= (leaving != NOBODY) & (self._colleges[leaving] == college) & (self._priority[leaving] <= priority)
        return np.asarray(ahead + ((college[:, ::-1] == college) & (priority[:, ::-1] <= priority)))

    def displaced(self, entry: int) -> list[int]:
        """Who would lose her seat to a blocking entry: at each of its colleges, the lowest who are then too many."""
        entries = self._entries
        colleges, losers = entries.college[entry].tolist(), []
        for college in dict.fromkeys(each for each in colleges if each != NOBODY):
            others = np.setdiff1d(np.flatnonzero(self._colleges == college), entries.students[entry])
            kept = int(self.seats[college]) - colleges.count(college)
            losers += others[np.argsort(self._priority[others], kind="stable")][kept:].tolist()
        return losers

    def broken_by(self, entry: int) -> list[str]:
        """The rules that hold now, and would not if a blocking entry were taken."""
        entries, colleges = self._entries, np.append(self._colleges, NOBODY)
        colleges[self.displaced(entry)] = NOBODY
        colleges[entries.students[entry]] = entries.college[entry]
        broken = self._policy.broken(self._policy.cells.counts(colleges[:-1]))
        return list(dict.fromkeys(clause.label for clause in broken if clause.label not in self._unmet))

    @cached_property
    def _unmet(self) -> set[str]:
        return {clause.label for clause in self._policy.broken(self._counts)}
