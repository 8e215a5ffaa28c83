"""Relaxations of the rules to laminar families, on which matchings are flows and contracts form a matroid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product

from quotamatch.constraints.formula import AtLeast, Formula, Linear, all_of
from quotamatch.constraints.laminar import LaminarFamily, as_quota
from quotamatch.constraints.presolve import Presolved

_MOST_CASES = 16
_MOST_FAMILIES = 4


def cases(rules: Presolved) -> list[Presolved]:
    """The rules split into a few cases by settling their disjunctions. Together the cases allow the same counts."""
    kept: list[tuple[str, Formula]] = []
    opened: list[list[list[tuple[str, Formula]]]] = []
    room = _MOST_CASES
    for label, formula in rules.coupling:
        if isinstance(formula, AtLeast) and 0 < (ways := math.comb(len(formula.parts), formula.k)) <= room:
            room //= ways
            choices = combinations(formula.parts, formula.k)
            opened.append([[(label, part) for part in all_of(chosen).conjuncts()] for chosen in choices])
        else:
            kept.append((label, formula))
    return [replace(rules, coupling=(*kept, *(rule for way in ways for rule in way))) for ways in product(*opened)]


def relaxations(rules: Presolved, also: Sequence[Linear] = ()) -> Iterator[tuple[LaminarFamily, list[Formula]]]:
    """Laminar families, each with the rules that it leaves out. Each takes in the quotas that cross those before it."""
    formulas, cells = [*rules.formulas, *also], LaminarFamily.of_cells(rules.floor, rules.cap)
    waiting: Sequence[Formula] = list(filter(as_quota, formulas))
    for _ in range(_MOST_FAMILIES):
        family, crossing = cells.nested(waiting)
        taken = set(map(_quota_cells, waiting)) - set(map(_quota_cells, crossing))
        yield family, [each for each in formulas if _quota_cells(each) not in taken]
        if not (waiting := crossing):
            return


def _quota_cells(formula: Formula) -> tuple[int, ...] | None:
    return quota[0] if (quota := as_quota(formula)) else None
