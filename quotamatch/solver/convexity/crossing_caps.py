"""`ResidualRules` by array operations, where every rule outside the laminar family is a cap on a number of students.

Such caps make thousands of stages, and each has the same rules with other bounds.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from quotamatch.constraints.formula import Linear
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.market.arrays import Ints
from quotamatch.remembered import remembered
from quotamatch.solver.convexity.residual import MOST_PAIRS, Collision, ResidualRule, ResidualRules, is_cap


def residual_rules(laminar: LaminarOracle, counts: Ints, left: int) -> ResidualRules:
    """The same rules as `ResidualRules.after` gives, in the same order."""
    overlaps = _overlaps(laminar)
    if overlaps is None:
        return ResidualRules.after(laminar, counts, left)
    forest, circuit = laminar.at(counts)
    need, slack = np.maximum(forest.load, forest.floor), circuit.slack[1:]
    room = np.minimum(laminar.family.reach - need, left)
    np.minimum.at(room, forest.root, np.repeat(slack, np.diff(forest.root_start)))
    can_break = (np.add.reduceat(room[forest.root], forest.root_start[:-1]) > slack) & (slack < left)
    caps = _Caps(laminar, forest.root_start, forest.root, room, slack, np.flatnonzero(can_break))
    return _ResidualCaps(laminar, counts, left, room.tolist(), (need - forest.load).tolist(), caps, overlaps)


@dataclass(frozen=True, eq=False)
class _Overlaps:
    """The formulas `first[p]` and `second[p]` both count the roots `root[start[p]:start[p + 1]]`. Pairs ascend."""

    first: Ints
    second: Ints
    start: Ints
    root: Ints


@remembered
def _overlaps(laminar: LaminarOracle) -> _Overlaps | None:
    """None unless all the formulas are caps, and some but not too many pairs of them overlap."""
    circuit = laminar.circuit
    if not all(map(is_cap, laminar.formulas)) or (np.diff(circuit.start).astype(np.int64) ** 2).sum() > MOST_PAIRS:
        return None
    formula = (circuit.item - 1).tolist()
    counted_by = (formula[begin:end] for begin, end in pairwise(circuit.start.tolist()))
    shared = sorted((a, b, root) for root, each in enumerate(counted_by) for a, b in combinations(each, 2))
    if not shared:
        return None
    first, second, root = np.array(shared, np.int64).T
    start = np.flatnonzero(np.diff(first * len(laminar.formulas) + second, prepend=-1))
    return _Overlaps(first[start], second[start], start, root)


@dataclass(frozen=True, eq=False)
class _Caps(Sequence[ResidualRule]):
    """The formulas `kept`, each made into a rule only when it is asked for."""

    laminar: LaminarOracle
    start: Ints
    root: Ints
    room: Ints
    slack: Ints
    kept: Ints

    def __len__(self) -> int:
        return len(self.kept)

    def __getitem__(self, index: int) -> ResidualRule:  # type: ignore[override]
        formula = int(self.kept[index])
        counted, slack = self.root[self.start[formula] : self.start[formula + 1]], int(self.slack[formula])
        roots = tuple(counted[self.room[counted] > 0].tolist())
        cap = Linear(roots, (1,) * len(roots), slack)
        return ResidualRule(self.laminar.labels[formula], cap, frozenset(roots), slack + 1)


@dataclass(frozen=True, eq=False)
class _ResidualCaps(ResidualRules):
    rules: _Caps
    overlaps: _Overlaps

    def counting(self, roots: Iterable[int]) -> list[ResidualRule]:
        caps = self.rules
        is_asked = np.zeros(len(caps.room), bool)
        is_asked[list(roots)] = True
        counts_one = np.logical_or.reduceat(is_asked[caps.root], caps.start[:-1])
        return [caps[index] for index in np.flatnonzero(counts_one[caps.kept]).tolist()]

    def collisions(self) -> list[Collision]:
        caps, first, second = self.rules, self.overlaps.first, self.overlaps.second
        index = np.full(len(caps.slack), -1)
        index[caps.kept] = np.arange(len(caps))
        width = np.add.reduceat(caps.room[caps.root] > 0, caps.start[:-1], dtype=np.int64)
        shared_room = caps.room[self.overlaps.root]
        shared = np.add.reduceat(shared_room > 0, self.overlaps.start, dtype=np.int64)
        cross = (shared > 0) & (shared < width[first]) & (shared < width[second])
        seats = caps.slack[first], caps.slack[second]
        least = (
            seats[0] + seats[1] - np.minimum(np.minimum(*seats), np.add.reduceat(shared_room, self.overlaps.start)) - 1
        )
        pairs = np.flatnonzero(cross & (index[first] >= 0) & (index[second] >= 0) & (least + 2 <= self.left))
        pairs = pairs[np.argsort(least[pairs], kind="stable")]
        return list(
            zip(*(each.tolist() for each in (least[pairs], index[first[pairs]], index[second[pairs]])), strict=True)
        )
