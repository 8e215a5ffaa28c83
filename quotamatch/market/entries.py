"""Every market's lists in one form. An *applicant* is a single student or a couple, and takes one *entry* of its list.

An entry is a contract, or no place, for each member. So a single student's entries are her contracts.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.market.arrays import NOBODY, Flags, Ints, of_each, offsets, owners, paired
from quotamatch.market.contracts import Contracts
from quotamatch.market.couples import Couples
from quotamatch.market.lists import Lists, find
from quotamatch.market.matching import Matching


@dataclass(frozen=True, eq=False)
class Entries:
    """Applicant i is the students `members[i]`, and has the entries `start[i]` to `start[i + 1]`, best first, with ties
    broken. The last is to have no place, so a matching takes one entry of every applicant.

    `members` and `contract` have two columns, with NOBODY for no partner or no place. `rank` is as stated. An entry is
    left out if a college in it does not list the student.
    """

    contracts: Contracts
    members: Ints
    start: Ints
    contract: Ints
    rank: Ints

    def __len__(self) -> int:
        return len(self.rank)

    @cached_property
    def applicant(self) -> Ints:
        return owners(self.start)

    @cached_property
    def students(self) -> Ints:
        """The members of each entry's applicant."""
        return self.members[self.applicant]

    @cached_property
    def college(self) -> Ints:
        return self.of_contracts(self.contracts.college)

    @cached_property
    def is_joint(self) -> Flags:
        return np.not_equal(self.students[:, 1], NOBODY)

    @cached_property
    def twin(self) -> Ints:
        """For each contract, that of the student's partner with the same college, or NOBODY."""
        partner = np.full(len(self.contracts.start), NOBODY, np.int32)
        partner[self.members] = self.members[:, ::-1]
        return _contract_of(self.contracts, partner[self.contracts.student], self.contracts.college)

    def of_contracts(self, column: Ints) -> Ints:
        """A column of the contracts for both sides of each entry, with NOBODY where there is no contract."""
        return of_each(self.contract, column, NOBODY)

    def taken_by(self, matching: Matching) -> Flags:
        held = np.append(matching.among(self.contracts).contract, NOBODY)
        return np.asarray((held[self.students] == self.contract).all(axis=1))

    def matching(self, taken: Ints | Flags) -> Matching:
        held = np.full(len(self.contracts.start), NOBODY, np.int32)
        held[self.students[taken]] = self.contract[taken]
        return Matching.holding(self.contracts, held[:-1])


@dataclass(frozen=True, eq=False)
class Applicants:
    """`choices` are the students' own lists, and `couples` the joint ones, of which there may be none.

    The tables of entries are made when first read, so a market of single students need never copy its contracts.
    """

    contracts: Contracts
    choices: Lists
    couples: Couples
    no_place_rank: int

    @property
    def partner(self) -> Ints:
        """Each student's, or NOBODY."""
        return self.couples.partner

    @cached_property
    def jointly(self) -> Ints:
        """The students who apply with another."""
        return np.flatnonzero(self.couples.is_partner)

    @cached_property
    def entries(self) -> Entries:
        is_single = self.partner == NOBODY
        first = np.flatnonzero(is_single | (self.partner > np.arange(len(self.partner))))
        return self._entries(first, np.flatnonzero(is_single[self.contracts.student]))

    @cached_property
    def joint(self) -> Entries:
        """Those of the `entries` that belong to several students, in the same order."""
        return self._entries(self.jointly[self.partner[self.jointly] > self.jointly], np.zeros(0, np.int32))

    def others(self, student: int) -> list[int]:
        """The other members of her applicant."""
        return [] if self.partner[student] == NOBODY else [int(self.partner[student])]

    def rank_of(self, matching: Matching) -> Ints:
        """For each student, how many entries her applicant strictly prefers to what it holds.

        Places that it did not list rank after no place.
        """
        colleges, last = matching.colleges, self.no_place_rank
        rank = of_each(matching.among(self.contracts).contract, self.contracts.rank, last)
        if (is_outside := (rank == last) & (colleges != NOBODY)).any():
            entry = find(self.choices.start, self.choices.item, colleges)[is_outside]
            rank[is_outside] = of_each(entry, self.choices.rank, last + 1)
        if len(students := self.jointly):
            has_a_place = (colleges[students] != NOBODY) | (colleges[self.partner[students]] != NOBODY)
            listed = self.couples.rank_of(colleges, students)
            rank[students] = np.where(listed == NOBODY, last + has_a_place, listed)
        return rank

    def ranks(self) -> Ints:
        """The rank of each entry that places anyone."""
        own = self.contracts.rank
        if len(self.jointly):
            own = self.entries.rank[self.entries.rank < self.no_place_rank]
        return own

    @cached_property
    def _joint_contracts(self) -> Ints:
        return _contract_of(self.contracts, self.couples.students, self.couples.colleges)

    def _entries(self, first: Ints, single: Ints) -> Entries:
        """Those of the applicants with these first members: the `single` contracts, and all the joint entries."""
        contracts, couples, joint = self.contracts, self.couples, self._joint_contracts
        is_possible = ((joint != NOBODY) == (couples.colleges != NOBODY)).all(axis=1)
        alone = np.stack([single, np.full_like(single, NOBODY)], axis=1)
        owner = np.concatenate([contracts.student[single], couples.students[is_possible, 0], first])
        contract = np.concatenate([alone, joint[is_possible], np.full((len(first), 2), NOBODY)])
        ranks = [contracts.rank[single], couples.lists.rank[is_possible], np.full(len(first), self.no_place_rank)]
        order = np.argsort(owner, kind="stable")
        members = np.stack([first, couples.partner[first]], axis=1).astype(np.int32)
        start = offsets(np.bincount(owner, minlength=len(couples.partner))[first])
        return Entries(contracts, members, start, contract[order].astype(np.int32), np.concatenate(ranks)[order])


def _contract_of(contracts: Contracts, student: Ints, college: Ints) -> Ints:
    if not student.size:
        return np.zeros(student.shape, np.int32)
    keys, wanted = np.append(paired(contracts.student, contracts.college), 1 << 62), paired(student, college)
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order)]
    return np.where(keys[found] == wanted, found, NOBODY)
