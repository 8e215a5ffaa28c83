"""The entries that a stable matching with couples could take. Two rules are applied until neither removes one.

1. An applicant does no worse than at an entry where she fits even if all who still could come do. Else it would block.
2. A student *insists* on a college if she is sure to be there, or if it is in her applicant's one best entry and the
   partner is sure to fit. Nobody can have a seat at a college that those who insist and outrank her would fill.
"""

import numpy as np

from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets, paired, tally
from quotamatch.market.entries import Entries

# Stopping early only leaves more entries.
_MOST_ROUNDS = 1000


def could_be_stable(entries: Entries, seats: Ints) -> Flags:
    """A flag for each entry. If an applicant is left with none, no matching is stable."""
    contracts, first = entries.contracts, entries.start[:-1]
    key = paired(contracts.college, contracts.priority)
    queue = np.argsort(key)
    head, tier, next_tier = (
        np.searchsorted(key[queue], each) for each in (contracts.college.astype(np.int64) << 32, key, key + 1)
    )
    twin = entries.twin
    is_twin_ahead = (twin != NOBODY) & (contracts.priority[twin] <= contracts.priority)
    own, other = (np.ascontiguousarray(side) for side in entries.contract.T)
    is_together = (own != NOBODY) & (entries.college[:, 0] == entries.college[:, 1])
    takes_two = [is_together & np.append(is_twin_ahead, False)[side] for side in (own, other)]
    room, owner = seats[contracts.college], entries.applicant[np.maximum(_an_entry_of(entries), 0)]
    alive, last = np.ones(len(entries), bool), int(entries.rank.max()) + 1
    for _ in range(_MOST_ROUNDS):
        checkpoint()
        uses, left = tally(entries.contract[alive].ravel(), len(contracts)), np.add.reduceat(alive, first)
        if not left.all():
            break
        possible = uses > 0
        before = offsets(possible[queue])
        spare = np.append(room - (before[next_tier] - before[head] - possible - (is_twin_ahead & possible[twin])), 1)
        fits = spare[own] > takes_two[0], spare[other] > takes_two[1]
        worst = np.minimum.reduceat(np.where(fits[0] & fits[1], entries.rank, last), first)
        best = np.minimum.reduceat(np.where(alive, entries.rank, last), first)
        is_best = alive & (entries.rank == best[entries.applicant])
        is_best &= (np.add.reduceat(is_best, first) == 1)[entries.applicant] & ~is_together
        insists = np.append(possible & (uses == left[owner]), False)
        insists[own[is_best & fits[1]]] = insists[other[is_best & fits[0]]] = True
        before = offsets(insists[queue])
        is_open = np.append(before[tier] - before[head] < room, True)
        kept = alive & is_open[own] & is_open[other] & (entries.rank <= worst[entries.applicant])
        if (kept == alive).all():
            break
        alive = kept
    return alive


def leaves_each_an_entry(entries: Entries, alive: Flags) -> bool:
    return bool(np.add.reduceat(alive, entries.start[:-1]).all())


def open_entries(entries: Entries, alive: Flags) -> list[int]:
    """Those that are left to applicants who have more than one."""
    has_a_choice = np.add.reduceat(alive, entries.start[:-1]) > 1
    return list(np.flatnonzero(alive & has_a_choice[entries.applicant]).tolist())


def last_entries(entries: Entries, alive: Flags) -> list[int]:
    """The worst that is left to each applicant."""
    return list(np.maximum.reduceat(np.where(alive, np.arange(len(entries)), 0), entries.start[:-1]).tolist())


def _an_entry_of(entries: Entries) -> Ints:
    """For each contract, an entry that holds it, or NOBODY."""
    entry = np.full(len(entries.contracts) + 1, NOBODY)
    entry[entries.contract] = np.arange(len(entries))[:, None]
    return entry[:-1]
