"""The lists of a market with couples in one form. An *applicant* is a single student or a couple."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, owners, paired
from quotamatch.market.contracts import Contracts
from quotamatch.market.couples import Couples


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

    @classmethod
    def of(cls, contracts: Contracts, couples: Couples, no_place_rank: int) -> "Entries":
        first = np.flatnonzero(~couples.is_partner | (couples.partner > np.arange(len(couples.partner))))
        single = np.flatnonzero(~couples.is_partner[contracts.student])
        joint = _contract_of(contracts, couples.students, couples.colleges)
        is_possible = ((joint != NOBODY) == (couples.colleges != NOBODY)).all(axis=1)
        alone = np.stack([single, np.full_like(single, NOBODY)], axis=1)
        owner = np.concatenate([contracts.student[single], couples.students[is_possible, 0], first])
        contract = np.concatenate([alone, joint[is_possible], np.full((len(first), 2), NOBODY)])
        ranks = [contracts.rank[single], couples.lists.rank[is_possible], np.full(len(first), no_place_rank)]
        order = np.argsort(owner, kind="stable")
        members = np.stack([first, couples.partner[first]], axis=1).astype(np.int32)
        start = offsets(np.bincount(owner, minlength=len(couples.partner))[first])
        return cls(contracts, members, start, contract[order].astype(np.int32), np.concatenate(ranks)[order])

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
        return np.append(column, np.int32(NOBODY))[self.contract]

    def taken_by(self, colleges: Ints) -> Flags:
        return np.asarray((np.append(colleges, NOBODY)[self.students] == self.college).all(axis=1))

    def colleges(self, taken: Ints | Flags) -> Ints:
        """Each student's college or NOBODY, given the entries that are taken."""
        colleges = np.full(len(self.contracts.start), NOBODY, np.int32)
        colleges[self.students[taken]] = self.college[taken]
        return colleges[:-1]


def _contract_of(contracts: Contracts, student: Ints, college: Ints) -> Ints:
    keys, wanted = np.append(paired(contracts.student, contracts.college), 1 << 62), paired(student, college)
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order)]
    return np.where(keys[found] == wanted, found, NOBODY)
