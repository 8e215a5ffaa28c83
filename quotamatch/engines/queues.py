"""Each college's applicants in a queue, best first. A cutoff is a place in a queue.

In a *cutoff matching*, each student holds her best contract that stands before its college's cutoff. Nobody is then
passed over for someone ranked lower, so the matching is fair. An endowment is in no queue, and is always open to her.
"""

from typing import NamedTuple

import numpy as np

from quotamatch.market.arrays import NOBODY, Ints, offsets, owners, stable_order
from quotamatch.market.contracts import Contracts


class Queues(NamedTuple):
    """College c has the entries `start[c]` to `start[c + 1]`, each with its `contract`, `student` and `order`.

    An entry that is `tied` with the next is admitted or refused together with it: they are of one *tier*. Student s has
    the contracts `first[s]` to `first[s + 1]`, each with its `college`, `cell` and `entry`.
    """

    start: Ints
    contract: Ints
    student: Ints
    order: Ints
    tied: Ints
    first: Ints
    college: Ints
    cell: Ints
    entry: Ints


def queues_of(contracts: Contracts, cell: Ints, m: int, tier: Ints | None = None) -> Queues:
    """Contracts at one college with the same `tier` are tied. By default none are."""
    is_queued = contracts.order >= 0
    college, order = contracts.college[is_queued], contracts.order[is_queued]
    start, queued = offsets(np.bincount(college, minlength=m)), stable_order(college, order).astype(np.int32)
    if len(queued) < len(contracts):
        queued = np.flatnonzero(is_queued).astype(np.int32)[queued]
    tied = np.zeros(len(queued), np.int8)
    if tier is not None:
        tied[:-1] = (np.diff(owners(start)) == 0) & (np.diff(tier[queued]) == 0)
    entry = np.full(len(contracts), NOBODY, np.int32)
    entry[queued] = np.arange(len(queued), dtype=np.int32)
    by_entry = queued, contracts.student.take(queued), contracts.order.take(queued), tied
    return Queues(start, *by_entry, contracts.start, contracts.college, cell, entry)
