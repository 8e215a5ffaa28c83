"""Justified envy (Kimura, Definition 5), counted without listing its pairs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import EvaluatedMatching, greatest
from quotamatch.market.arrays import NOBODY, Ints, paired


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


# The metrics and three properties all ask for the same envy.
_found: WeakKeyDictionary[EvaluatedMatching, list[Envy]] = WeakKeyDictionary()


def justified_envy(matching: EvaluatedMatching, deadline: Deadline) -> Iterator[Envy]:
    if matching in _found:
        yield from _found[matching]
        return
    batches = []
    for envy in _in_batches(matching, deadline):
        batches.append(envy)
        yield envy
    _found[matching] = batches


def _in_batches(matching: EvaluatedMatching, deadline: Deadline) -> Iterator[Envy]:
    """First the envy within cells, which needs no solver; then that of each type of student, if colleges are split."""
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
    for student_type in range(len(cells.types) if len(split) else 0):
        cell = cells.start[preferred.college[split]] + student_type
        across = np.flatnonzero((priority[split] < worst[cell]) & (cell != preferred.cell[split]))
        into, own = preferred.cell[split[across]], matching.cell[preferred.student[split[across]]]
        across = across[matching.closure.can_replace(into, cell[across], own, deadline)]
        if len(across):
            yield Envy(split[across], cell[across], priority[split[across]], holders, keys)


def envious_students(matching: EvaluatedMatching, deadline: Deadline) -> Ints:
    is_envious = np.zeros(matching.market.n, bool)
    for envy in justified_envy(matching, deadline):
        is_envious[matching.preferred.student[envy.desired]] = True
    return np.flatnonzero(is_envious)


def envied_by_each(matching: EvaluatedMatching, deadline: Deadline) -> Ints:
    """How many students each student envies."""
    envied = np.zeros(matching.market.n, np.int64)
    for envy in justified_envy(matching, deadline):
        np.add.at(envied, matching.preferred.student[envy.desired], envy.end - envy.first)
    return envied
