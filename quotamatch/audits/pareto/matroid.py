"""The laminar matroid: the sets of contracts that a laminar family allows, as arrays for kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.market.arrays import Flags, Ints

_MOST_KINDS = 200


class Matroid(NamedTuple):
    """A family's arrays and `subtrees`, with `load` as scratch space.

    A swap into the cell i from j can break no rule outside the family if the two are of one `kind`, or if
    `harmless[kind[i] * kinds + kind[j]]`. With too many kinds for that table, `kinds` is 0.
    """

    parent: Ints
    floor: Ints
    cap: Ints
    order: Ints
    first: Ints
    place: Ints
    kind: Ints
    kinds: int
    harmless: Flags
    load: Ints


def matroid(family: LaminarFamily, rest: Sequence[Formula]) -> Matroid:
    """The matroid of a family that leaves out the rules `rest`. If there are any, its floors count among them too,
    because holding seats for a floor is exact only where the family is all of the rules.
    """
    floor, load = np.zeros_like(family.floor) if rest else family.floor, np.zeros(len(family.parent), np.int64)
    return Matroid(family.parent, floor, family.cap, *family.subtrees, *_kinds(family, rest), load)


def _kinds(family: LaminarFamily, rest: Sequence[Formula]) -> tuple[Ints, int, Flags]:
    """`kind`, `kinds` and `harmless`. A swap is harmless if it raises the left side of no inequality outside."""
    rows = [each for formula in rest for each in formula.inequalities()]
    # Lowering a term of a balance can break it too.
    rows += [each.negated() for formula in rest if formula.expansion_size() for each in formula.inequalities()]
    for node in np.flatnonzero(family.floor).tolist() if rest else ():
        rows.append(Linear(family.cells[node], (-1,) * len(family.cells[node]), 0))
    columns: list[dict[int, int]] = [{} for _ in range(family.size)]
    for index, each in enumerate(rows):
        for cell, weight in each.terms():
            columns[cell][index] = weight
    known: dict[tuple[tuple[int, int], ...], int] = {}
    kind = np.array([known.setdefault(tuple(column.items()), len(known)) for column in columns], np.int64)
    distinct = [dict(column) for column in known] if len(known) <= _MOST_KINDS else []
    harmless = [all(i.get(x, 0) <= j.get(x, 0) for x in i.keys() | j.keys()) for i in distinct for j in distinct]
    return kind, len(distinct), np.array(harmless, bool)
