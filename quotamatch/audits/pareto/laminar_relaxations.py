"""Views of the rules as trees of nested bounds, on which matchings are flows and contracts form a matroid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from quotamatch.constraints.formula import AtLeast, Balance, Formula, Linear, all_of, conjuncts
from quotamatch.constraints.laminar import nest
from quotamatch.constraints.presolve import Presolved
from quotamatch.market.arrays import NOBODY, UNLIMITED, Ints

_MOST_CASES = 16
_MOST_TREES = 4


@dataclass(frozen=True, eq=False)
class Tree:
    """Cells are the first nodes, and a child comes before its parent. `rest` are the rules that the tree leaves out."""

    parent: Ints
    floor: Ints
    cap: Ints
    rest: tuple[Formula | Balance, ...]


def cases(rules: Presolved) -> list[Presolved]:
    """Rules whose union allows the same counts, with as many choices settled as a few cases permit."""
    kept: list[tuple[str, Formula | Balance]] = []
    opened: list[list[list[tuple[str, Formula]]]] = []
    room = _MOST_CASES
    for label, formula in rules.coupling:
        if isinstance(formula, AtLeast) and 0 < (ways := math.comb(len(formula.parts), formula.k)) <= room:
            room //= ways
            choices = combinations(formula.parts, formula.k)
            opened.append([[(label, part) for part in conjuncts(all_of(chosen))] for chosen in choices])
        else:
            kept.append((label, formula))
    return [replace(rules, coupling=(*kept, *(rule for way in ways for rule in way))) for ways in product(*opened)]


def trees(rules: Presolved, also: Sequence[Linear] = ()) -> Iterator[Tree]:
    """Relaxations of the rules. The first nests as many as it can, small sets first; each next one takes the rest."""
    formulas = [*(formula for _, formula in rules.coupling), *also]
    floors: dict[tuple[int, ...], int] = {}
    caps: dict[tuple[int, ...], int] = {}
    for formula in filter(None, map(_as_bound, formulas)):
        floor, cap = (-formula.bound, UNLIMITED) if formula.weights[0] < 0 else (0, formula.bound)
        floors[formula.cells] = min(max(floors.get(formula.cells, 0), floor), UNLIMITED)
        caps[formula.cells] = min(caps.get(formula.cells, UNLIMITED), cap)
    waiting = sorted(caps, key=len)
    for _ in range(_MOST_TREES):
        parent, nested = nest(waiting, len(rules.cap))
        inside = set(nested)
        yield Tree(
            np.array(parent, np.int32),
            np.append(rules.floor, np.array([floors[cells] for cells in nested], np.int64)),
            np.append(rules.cap, np.array([caps[cells] for cells in nested], np.int64)),
            tuple(each for each in formulas if not ((bound := _as_bound(each)) and bound.cells in inside)),
        )
        waiting = [cells for cells in waiting if cells not in inside]
        if not waiting:
            return


def rigid(counts: Ints) -> Tree:
    """The tree that allows these counts alone, and so only exchanges of seats."""
    return Tree(np.full(len(counts), NOBODY, np.int32), counts, counts, ())


def _as_bound(formula: Formula | Balance) -> Linear | None:
    """The formula, if it is a cap or a minimum on a set of cells."""
    return formula if isinstance(formula, Linear) and set(formula.weights) in ({1}, {-1}) else None
