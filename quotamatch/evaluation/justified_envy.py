"""Justified envy (Kimura, Definition 5), counted without listing its pairs."""

from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import Standing, greatest
from quotamatch.market.arrays import NOBODY, Ints, paired, tally
from quotamatch.solver.oracles.swaps import can_replace


@dataclass(frozen=True, eq=False)
class Envy:
    """The student of `wish[i]` envies `holders[first[i]:end[i]]`, who share `cell[i]` and come in order of priority."""

    wish: Ints
    cell: Ints
    first: Ints
    end: Ints
    holders: Ints


# The metrics and three properties all ask for the same envy.
_found: WeakKeyDictionary[Standing, list[Envy]] = WeakKeyDictionary()


def justified_envy(standing: Standing, deadline: Deadline) -> Iterator[Envy]:
    if standing in _found:
        yield from _found[standing]
        return
    batches = []
    for envy in _in_batches(standing, deadline):
        batches.append(envy)
        yield envy
    _found[standing] = batches


def _in_batches(standing: Standing, deadline: Deadline) -> Iterator[Envy]:
    """First the envy within cells, which needs no solver; then that of each type of student, if colleges are split."""
    wishes, cells = standing.wishes, standing.policy.cells
    holders = np.flatnonzero(standing.enviable)
    worst = greatest(standing.cell[holders], standing.priority[holders], len(cells), NOBODY)
    priority = standing.wish_priority
    worst_at_college = greatest(cells.college, worst, standing.market.m, NOBODY)
    outranking = np.flatnonzero(priority < worst_at_college.take(wishes.college))
    if not len(outranking):
        return
    keys = paired(standing.cell[holders], standing.priority[holders])
    order = np.argsort(keys)
    keys, holders = keys[order], holders[order]
    cell_end = np.cumsum(tally(standing.cell[holders], len(cells)))

    def envy_in(wish: Ints, cell: Ints) -> Envy:
        first = np.searchsorted(keys, paired(cell, priority[wish]), side="right")
        return Envy(wish, cell, first, cell_end[cell], holders)

    within = outranking[priority[outranking] < worst[wishes.cell[outranking]]]
    if len(within):
        yield envy_in(within, wishes.cell[within])
    split = outranking[cells.student_type[wishes.cell[outranking]] != NOBODY]
    for student_type in range(len(cells.types) if len(split) else 0):
        cell = cells.start[wishes.college[split]] + student_type
        across = np.flatnonzero((priority[split] < worst[cell]) & (cell != wishes.cell[split]))
        into, own = wishes.cell[split[across]], standing.cell[wishes.student[split[across]]]
        across = across[can_replace(standing.policy, standing.counts, into, cell[across], own, deadline)]
        if len(across):
            yield envy_in(split[across], cell[across])


def envied_by_each(standing: Standing, deadline: Deadline) -> Ints:
    """How many students each student envies."""
    envied = np.zeros(standing.market.n, np.int64)
    for envy in justified_envy(standing, deadline):
        np.add.at(envied, standing.wishes.student[envy.wish], envy.end - envy.first)
    return envied
