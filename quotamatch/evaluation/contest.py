"""The contest by weight, in each cell, between the contracts that are preferred and those that are held."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quotamatch.constraints.incremental.laminar_oracle import FREE, NO_KEY
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Flags, Ints, greatest
from quotamatch.solver.oracles.closure_moves import NO

_PAIRS_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class Contest:
    """For each cell, the keys of the `heaviest` preferred and the `lightest` held contract. Smaller is heavier."""

    matching: EvaluatedMatching

    @cached_property
    def heaviest(self) -> Ints:
        matching = self.matching
        return -greatest(matching.preferred.cell, -matching.preferred_keys, len(matching.counts), -FREE)

    @cached_property
    def lightest(self) -> Ints:
        matching, held = self.matching, self.matching.enviable
        return greatest(matching.cell[held], matching.key[held], len(matching.counts), NO_KEY)

    def pairs(self, into: Flags, out: Flags) -> Iterator[tuple[Ints, Ints]]:
        """In batches, the pairs of cells where a preferred contract in the first outweighs one held in the second."""
        columns = np.flatnonzero(out & (self.lightest > NO_KEY)).astype(np.int32)
        rows = np.flatnonzero(into & (self.heaviest < self.lightest[columns].max(initial=NO_KEY))).astype(np.int32)
        step = max(1, _PAIRS_AT_ONCE // max(1, len(columns)))
        for first in range(0, len(rows), step):
            row, column = np.nonzero(self.heaviest[rows[first : first + step], None] < self.lightest[columns])
            yield rows[first + row], columns[column]

    def swaps(self) -> Iterator[tuple[Ints, Ints]]:
        """The `pairs`, less most of those whose swap cannot fit."""
        matching, laminar = self.matching, self.matching.policy.closed_form
        held = np.flatnonzero(matching.counts).astype(np.int32)
        into, out = np.ones(len(matching.counts), bool), np.zeros(len(matching.counts), bool)
        out[held] = matching.closure.known(np.full_like(held, NOBODY), held) != NO
        if laminar is not None and laminar.allows(matching.counts):
            into = laminar.rivals(matching.counts, self.lightest) > self.heaviest
        return self.pairs(into, out)

    def preferred_at(self, cell: int) -> int:
        return int((self.matching.preferred_keys == self.heaviest[cell]).argmax())

    def holder_at(self, cell: int) -> int:
        matching = self.matching
        return int(((matching.key == self.lightest[cell]) & (matching.cell == cell)).argmax())
