"""The pairs with generalized justified envy in a matching (Kimura's Ev), stored by envious student and cell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import FREE, NO_KEY
from quotamatch.deadline import Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.contest import Contest
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Flags, Ints, greatest, offsets

_MOST_ENTRIES = 50_000_000


@dataclass(frozen=True, eq=False)
class EnvyPairs:
    """Student s envies t exactly when `heaviest[row[s], cell[t]] < key[t]`, where a smaller key is a heavier contract.

    That entry is the key of the heaviest contract that she prefers and that could replace one in the cell. Row 0 serves
    all the students who envy nobody, and `envious` lists the others by row.
    """

    envious: Ints
    row: Ints
    heaviest: Ints
    cell: Ints
    key: Ints
    lightest: Ints

    def has(self, students: Ints, other: int | Ints) -> Flags:
        envies: Flags = self.heaviest[self.row[students], self.cell[other]] < self.key[other]
        return envies

    def beyond(self, before: "EnvyPairs") -> Iterator[tuple[int, Ints]]:
        """The pairs that another matching lacks: each envied student, with those who newly envy her."""
        # A student who stays is newly envied only if somebody now prefers a heavier contract that could replace hers.
        bar = np.minimum(before.heaviest[before.row[self.envious]], self.lightest)
        sharper = np.count_nonzero(self.heaviest[1:] < bar, axis=0) > 0
        least = self.heaviest.min(0)
        suspects = ((self.key != before.key) | sharper[self.cell]) & (least[self.cell] < self.key)
        for other in np.flatnonzero(suspects).tolist():
            students = self.envious[self.has(self.envious, other) & ~before.has(self.envious, other)]
            if len(students):
                yield other, students


def envy_pairs(matching: EvaluatedMatching, deadline: Deadline) -> EnvyPairs:
    contest, preferred, size = Contest(matching), matching.preferred, len(matching.counts)
    swaps = [np.empty((2, 0), np.int32)]
    for into, out in contest.swaps():
        deadline.check()
        swaps.append(np.stack([into, out])[:, matching.closure.fits(into, out, deadline=deadline)])
    into, out = np.concatenate(swaps, axis=1)
    envying = np.flatnonzero(
        matching.preferred_keys < greatest(into, contest.lightest[out], size, NO_KEY)[preferred.cell]
    )
    envious = np.unique(preferred.student[envying])
    if len(envious) * size > _MOST_ENTRIES:
        raise UndecidedError(f"{len(envious):,} students have generalized envy, too many to compare pair by pair.")
    row = np.zeros(matching.market.n, np.int64)
    row[envious] = np.arange(1, len(envious) + 1)
    heaviest = np.full((len(envious) + 1, size), FREE, np.int64)
    partner_start = offsets(np.bincount(into, minlength=size))
    cell = preferred.cell[envying]
    _spread.sized(int(np.diff(partner_start)[cell].sum(dtype=np.int64)))(
        row[preferred.student[envying]] * size,
        cell,
        matching.preferred_keys[envying],
        partner_start,
        np.ascontiguousarray(out),
        heaviest.reshape(-1),
    )
    key = np.where(matching.enviable, matching.key, NO_KEY)
    return EnvyPairs(envious, row, heaviest, np.where(matching.cell == NOBODY, 0, matching.cell), key, contest.lightest)


@Kernel
def _spread(offset: Ints, cell: Ints, key: Ints, partner_start: Ints, partner: Ints, heaviest: Ints) -> None:
    for desired in range(len(key)):
        for e in range(partner_start[cell[desired]], partner_start[cell[desired] + 1]):
            heaviest[offset[desired] + partner[e]] = min(heaviest[offset[desired] + partner[e]], key[desired])
