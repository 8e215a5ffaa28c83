"""Justified envy (Kimura, Definition 5), counted without listing its pairs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Flags, Ints, greatest, offsets, paired, ranges

# With many sizes, nearly every pair of a student and a holder is a swap of its own. So many are tried at once; and
# more than so many are a search, which needs time and is not remembered.
_SWAPS_AT_ONCE, _MANY_SWAPS = 1 << 19, 1 << 23


@dataclass(frozen=True, eq=False)
class Envy:
    """For the preferred contract `desired[i]`, its student envies `holders[first[i]:end[i]]`, who share `cell[i]`.

    `holders` are the students who can be envied, sorted by their `keys`: by cell, and then by priority.
    """

    desired: Ints
    cell: Ints
    priority: Ints
    holders: Ints
    keys: Ints

    @cached_property
    def first(self) -> Ints:
        return np.searchsorted(self.keys, paired(self.cell, self.priority), side="right")

    @cached_property
    def end(self) -> Ints:
        return np.cumsum(np.bincount(self.keys >> 32))[self.cell]


# The metrics and three properties all ask for the same envy, so the matching remembers it under this key.
_FOUND = "justified envy"


def justified_envy(matching: EvaluatedMatching, deadline: Deadline) -> Iterator[Envy]:
    if _FOUND in matching.memo:
        yield from matching.memo[_FOUND]
        return
    batches, size = [], 0
    for envy in _in_batches(matching, deadline):
        size += len(envy.desired)
        batches += [envy] if size <= _MANY_SWAPS else []
        yield envy
    if size <= _MANY_SWAPS:
        matching.memo[_FOUND] = batches


def _in_batches(matching: EvaluatedMatching, deadline: Deadline, known: Flags | None = None) -> Iterator[Envy]:
    """First the envy within cells, which needs no solver; then that of each type of student, if colleges are split.

    Students whom the caller marks as `known` meanwhile are passed over.
    """
    preferred, cells = matching.preferred, matching.policy.cells
    holders = np.flatnonzero(matching.enviable)
    worst = greatest(matching.cell[holders], matching.priority[holders], len(cells), NOBODY)
    priority = matching.preferred_priority
    worst_at_college = greatest(cells.college, worst, matching.market.m, NOBODY)
    outranking = np.flatnonzero(priority < worst_at_college.take(preferred.college))
    if not len(outranking):
        return
    keys = paired(matching.cell[holders], matching.priority[holders])
    order = np.argsort(keys)
    keys, holders = keys[order], holders[order]
    within = outranking[priority[outranking] < worst[preferred.cell[outranking]]]
    if len(within):
        yield Envy(within, preferred.cell[within], priority[within], holders, keys)
    split = outranking[cells.student_type[preferred.cell[outranking]] != NOBODY]
    tried = 0
    for desired, cell in _swaps(matching, split, worst, known) if len(split) else ():
        if matching.policy.outline is not None and (tried := tried + len(desired)) > _MANY_SWAPS:
            deadline.check()
        own = matching.cell[preferred.student[desired]]
        fits = matching.closure.can_replace(preferred.cell[desired], cell, own, deadline)
        if fits.any():
            desired, cell = desired[fits], cell[fits]
            order = np.argsort(paired(cells.student_type[cell], desired))
            yield Envy(desired[order], cell[order], priority[desired[order]], holders, keys)


def _swaps(matching: EvaluatedMatching, desired: Ints, worst: Ints, known: Flags | None) -> Iterator[tuple[Ints, Ints]]:
    """The pairs of a preferred contract and another cell of its college whose `worst` holder it outranks.

    They come by the cell's type: one type at a time, or many where cells are sparse.
    """
    preferred, cells = matching.preferred, matching.policy.cells
    keys = paired(preferred.college[desired], matching.preferred_priority[desired])
    desired, keys = desired[np.argsort(keys)], np.sort(keys)
    held = np.flatnonzero((worst != NOBODY) & (cells.student_type != NOBODY)).astype(np.int32)
    held = held[np.argsort(cells.student_type[held], kind="stable")]
    first, end = (np.searchsorted(keys, paired(cells.college[held], each)) for each in (0 * held, worst[held]))
    starts = np.flatnonzero(np.diff(cells.student_type[held], prepend=NOBODY))
    if matching.policy.outline is not None:
        starts = starts[np.diff(np.cumsum(end - first)[starts] // _SWAPS_AT_ONCE, prepend=-1) > 0]
    for batch in (slice(*ends) for ends in pairwise([*starts.tolist(), len(held)])):
        is_open = np.ones(len(desired), bool) if known is None else ~known[preferred.student[desired]]
        low, high = offsets(is_open)[[first[batch], end[batch]]]
        asked, cell = desired[is_open][ranges(low, high)], np.repeat(held[batch], high - low)
        across = cell != preferred.cell[asked]
        yield asked[across], cell[across]


def envious_students(matching: EvaluatedMatching, deadline: Deadline) -> Ints:
    is_envious = np.zeros(matching.market.n, bool)
    is_costly = matching.policy.outline is not None and _FOUND not in matching.memo
    for envy in _in_batches(matching, deadline, is_envious) if is_costly else justified_envy(matching, deadline):
        is_envious[matching.preferred.student[envy.desired]] = True
    return np.flatnonzero(is_envious)


def envied_by_each(matching: EvaluatedMatching, deadline: Deadline) -> Ints:
    """How many students each student envies."""
    envied = np.zeros(matching.market.n, np.int64)
    for envy in justified_envy(matching, deadline):
        np.add.at(envied, matching.preferred.student[envy.desired], envy.end - envy.first)
    return envied


def explained_envy(matching: EvaluatedMatching, deadline: Deadline) -> int | None:
    """How many students have justified envy that is by design, and no other. None where no rule excuses envy."""
    if (excused := matching.excused()) is None:
        return None
    desired = np.concatenate([np.zeros(0, int), *(envy.desired for envy in justified_envy(matching, deadline))])
    students = matching.preferred.student[desired]
    return len(np.setdiff1d(students, students[~excused[desired]]))
