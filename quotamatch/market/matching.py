"""A matching: the contract that each student holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch import kernels
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.contracts import Contracts
from quotamatch.market.lists import find


@dataclass(frozen=True, eq=False)
class Matching:
    """Each student's `contract` among the `contracts`, and her college in `colleges`. Both are NOBODY for no place.

    A matching that a user submits may also place her with no contract. One that is made from colleges finds its
    contracts when they are first read.
    """

    contracts: Contracts
    colleges: Ints

    @classmethod
    def holding(cls, contracts: Contracts, contract: Ints) -> "Matching":
        held = cls(contracts, contracts.colleges_of(contract))
        vars(held)["contract"] = contract
        return held

    @cached_property
    def contract(self) -> Ints:
        contracts = self.contracts
        if len(contracts) < kernels.COMPILE_FROM:  # Local searches ask thousands of times, where kernels are slow.
            return find(contracts.start, contracts.college, self.colleges)
        found = np.full(len(self.colleges), NOBODY, np.int32)
        _find.sized(len(contracts))(contracts.start, contracts.college, self.colleges, found)
        return found

    def among(self, contracts: Contracts) -> "Matching":
        """The same places, numbered as in more or fewer contracts of the same students."""
        return self if contracts is self.contracts else Matching(contracts, self.colleges)

    def changed(self, students: Ints, contract: Ints) -> "Matching":
        """With these students holding these contracts. The others keep their places, even those with no contract."""
        colleges, held = self.colleges.copy(), self.contract.copy()
        colleges[students], held[students] = self.contracts.colleges_of(contract), contract
        after = Matching(self.contracts, colleges)
        vars(after)["contract"] = held
        return after

    def differences(self, other: "Matching") -> Ints:
        """The students whom the two place otherwise."""
        return np.flatnonzero(self.colleges != other.colleges)


@Kernel
def _find(start: Ints, college: Ints, wanted: Ints, found: Ints) -> None:
    for s in range(len(wanted)):
        for x in range(start[s], start[s + 1]):
            if college[x] == wanted[s]:
                found[s] = x
                break
