"""Student-proposing deferred acceptance under any choice function, one proposal at a time (Kimura et al., Mechanism 2).

The outcome does not depend on the order of the proposals, as long as the choice function is substitutable.
"""

from typing import NamedTuple, Protocol

import numpy as np

from quotamatch.engines.heaps import STUDENT_BITS, Heaps, push, replace_weakest, settle_all
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.contracts import Contracts


class Offers(NamedTuple):
    """The contracts, by cell in place of college. `next` is the one that each student will offer next."""

    start: Ints
    cell: Ints
    order: Ints
    next: Ints


class ChoiceFunction(Protocol):
    """How the colleges choose among contracts, and which they hold so far.

    A named tuple of arrays, with both methods marked `@helper`, is compiled into the engine and costs no call.
    """

    def offer(self, cell: int, entry: int) -> int:
        """Choose among the held contracts and the new `order << 32 | student`. Returns who is rejected, or NOBODY.

        One is enough for every substitutable choice that obeys the law of aggregate demand.
        """

    def settle(self, placed: Ints) -> None:
        """Make the held contracts final: write each one's cell at its student in `placed`."""


class Responsive(NamedTuple):
    """The textbook choice function: each cell holds its best contracts, up to its quota."""

    heaps: Heaps
    quota: Ints

    @helper
    def offer(self, cell: int, entry: int) -> int:
        heaps, size = self.heaps, self.heaps.size[cell]
        if size < self.quota[cell]:
            push(heaps, cell, entry)
            return NOBODY
        if size and entry < heaps.entry[heaps.start[cell]]:
            return replace_weakest(heaps, cell, entry)
        return entry & STUDENT_BITS

    @helper
    def settle(self, placed: Ints) -> None:
        settle_all(self.heaps, placed)


def offers_of(contracts: Contracts, cell: Ints) -> Offers:
    return Offers(contracts.start, cell, contracts.order, contracts.start[:-1].copy())


def responsive(offers: Offers, quota: Ints) -> Responsive:
    return Responsive(Heaps.empty(quota, len(offers.next), offers.cell), quota)


def deferred_acceptance(offers: Offers, choice: ChoiceFunction, students: Ints | None = None) -> Ints:
    """Each student's cell or NOBODY in the student-optimal stable matching of some students, or of all."""
    placed = np.full(len(offers.next), NOBODY, np.int32)
    students = np.arange(len(placed), dtype=np.int32) if students is None else students
    admit.sized(len(offers.cell))(offers, choice, students, placed)
    return placed


def under_quotas(contracts: Contracts, quota: Ints, students: Ints | None = None) -> Ints:
    """Plain deferred acceptance, with a quota for each college."""
    offers = offers_of(contracts, contracts.college)
    return deferred_acceptance(offers, responsive(offers, quota), students)


@Kernel
def admit(offers: Offers, choice: ChoiceFunction, students: Ints, placed: Ints) -> None:
    """Run deferred acceptance on some students, and make their places final."""
    for student in students:
        propose(offers, choice, student)
    choice.settle(placed)


@helper
def propose(offers: Offers, choice: ChoiceFunction, student: int) -> int:
    """Follow a student's chain of rejections. Returns the cell at which it ends with nobody rejected, or NOBODY."""
    start, cells, order, following = offers
    s = student + 0  # In 64 bits, as the students that come out of the heaps are.
    x, end = following[s] + 0, start[s + 1] + 0
    while x < end:
        cell = cells[x] + 0
        rejected = choice.offer(cell, order[x] << 32 | s)
        x += 1
        if rejected != s:
            following[s] = x
            if rejected == NOBODY:
                return cell  # type: ignore[no-any-return]
            s = rejected
            x, end = following[s] + 0, start[s + 1] + 0
    following[s] = x
    return NOBODY
