"""Normal forms, so that two spellings of a rule reach the mechanisms as one formula: that of the plain spelling.

- `x in {0, 1}`, or `x != 2` under a cap of 2, is `x <= 1`; and `x not in {1, 2}` is `x <= 0 or x >= 3`.
- `x == 0 and y <= 2 or x == 1 and y <= 1` is `x <= 0 and y <= 2 or x <= 1 and y <= 1`, which is hereditary by its form.
- `x >= y / 2` for each pair is a `ratio`.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.formula import TRUE, AtLeast, Formula, Linear, all_of, at_least
from quotamatch.constraints.laminar import as_quota
from quotamatch.constraints.presolve import Labelled, Presolved, presolve
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import UNLIMITED, Ints

Cells = tuple[int, ...]
# A left side, as its cells and their weights, of which the first is positive.
Side = tuple[Cells, tuple[int, ...]]
# The whole numbers from one to the other. An end may be infinite.
Span = tuple[float, float]

# A gate on several sums is tabulated only if their bounds cut the counts into no more boxes than this.
_MOST_BOXES = 4096


class Gap(NamedTuple):
    """The count of these cells is at most `below` or at least `above`."""

    cells: Cells
    below: int
    above: int


def normalised(rules: Sequence[Labelled], floor: Ints, cap: Ints, n: int) -> Presolved:
    """The rules on n students and on cells with these bounds, presolved and in normal form."""
    size, upper = len(cap), [UNLIMITED] * len(cap)
    plain: list[Labelled] = []
    for label, group in groupby(rules, lambda rule: rule[0]):
        plain += [(label, each) for each in _without_echo(_on_its_own([x for _, x in group], upper), size, n)]
    return presolve(_with_balances(plain), cap.tolist(), _with_plain_gates, floor.tolist())


def _on_its_own(formulas: list[Formula], upper: Sequence[int]) -> Sequence[Formula]:
    """The clauses of one label in normal form, whatever the other rules say. `x != 1 and x != 2` is one gate."""
    if not any(isinstance(x, AtLeast) and x.parts for x in formulas) or (not formulas[1:] and as_gap(formulas[0])):
        return formulas
    parts = [each.simplified(upper) for each in formulas]
    if len(parts) > 1 and not all(each.is_monotone() for each in parts if isinstance(each, AtLeast)):
        parts = _joined_by_side(parts, False, {})
    return [each for part in parts for each in _plain(part, {}).conjuncts()]


def _without_echo(formulas: Sequence[Formula], size: int, n: int) -> Sequence[Formula]:
    """`count(colleges) == size(students)` is `everyone placed`, and a cap that only repeats how many there are."""
    if len(formulas) < 2 or not n:
        return formulas
    totals = [as_quota(x) if isinstance(x, Linear) and len(x.cells) == size else None for x in formulas]
    if all(total is None or total[1] != n for total in totals):
        return formulas
    return [each for each, total in zip(formulas, totals, strict=True) if total is None or total[2] != n]


def _with_plain_gates(rules: Sequence[Labelled]) -> list[Labelled]:
    """The rules, which are in lowest terms, with each gate that has a lower bound in normal form under the caps."""
    checkpoint()
    caps: dict[Side, int] = {}
    for _, formula in rules:
        if isinstance(formula, Linear) and formula.weights[0] > 0:
            caps[_side(formula)] = min(formula.bound, caps.get(_side(formula), formula.bound))
    plain = ((label, x if isinstance(x, Linear) or x.is_monotone() else _plain(x, caps)) for label, x in rules)
    return [(label, part) for label, formula in plain for part in formula.conjuncts()]


def _plain(formula: Formula, caps: Mapping[Side, int]) -> Formula:
    if not isinstance(formula, AtLeast) or not formula.parts:
        return formula
    if as_gap(formula) and _side(next(formula.inequalities())) not in caps:
        return formula
    if (side := _only_side(formula)) is not None:
        return _of_spans(side, _spans(formula), caps.get(side, math.inf))
    if formula.is_monotone():
        return formula
    parts = [_plain(part, caps) for part in formula.parts]
    if formula.k in (1, len(parts)):
        joined = _joined_by_side(parts, formula.k == 1, caps)
        gate = at_least(1, joined) if formula.k == 1 else all_of(joined)
    else:
        gate = at_least(formula.k, parts)
    return gate if gate.is_monotone() else _as_caps(gate, caps)


def as_gap(formula: Formula) -> Gap | None:
    """The gap of a formula that is one, in normal form already. There may be one for each college."""
    if not isinstance(formula, AtLeast) or formula.k != 1 or len(formula.parts) != 2:
        return None
    few, many = formula.parts
    if not (isinstance(few, Linear) and isinstance(many, Linear) and 0 <= few.bound < -many.bound - 1):
        return None
    is_count = few.cells == many.cells and set(few.weights) == {1} and set(many.weights) == {-1}
    return Gap(few.cells, few.bound, -many.bound) if is_count else None


def _side(row: Linear) -> Side:
    return row.cells, row.weights if row.weights[0] > 0 else tuple([-weight for weight in row.weights])


def _only_side(formula: Formula) -> Side | None:
    sides = set() if isinstance(formula, Balance) else set(map(_side, formula.inequalities()))
    return sides.pop() if len(sides) == 1 else None


def _spans(formula: Formula) -> list[Span]:
    """The values of its one sum at which a formula holds, ascending."""
    if isinstance(formula, Linear):
        return [(-math.inf, formula.bound) if formula.weights[0] > 0 else (-formula.bound, math.inf)]
    assert isinstance(formula, AtLeast)
    steps: dict[float, int] = defaultdict(int)
    for low, high in (span for part in formula.parts for span in _spans(part)):
        steps[low] += 1
        steps[high + 1] -= 1
    spans: list[Span] = []
    holding, start = 0, -math.inf
    for value, step in sorted(steps.items()):
        if holding < formula.k <= holding + step:
            start = value
        elif holding + step < formula.k <= holding:
            spans.append((start, value - 1))
        holding += step
    return spans


def _of_spans(side: Side, spans: Iterable[Span], most: float) -> Formula:
    cells, weights = side
    least = 0 if min(weights) > 0 else -math.inf
    return at_least(
        1,
        (
            all_of(
                [
                    Linear(cells, tuple([-weight for weight in weights]), -int(low)) if low > least else TRUE,
                    Linear(cells, weights, int(high)) if high < most else TRUE,
                ]
            )
            for low, high in spans
            if high >= least and low <= most
        ),
    )


def _joined_by_side(parts: Sequence[Formula], is_either: bool, caps: Mapping[Side, int]) -> list[Formula]:
    """The parts of an `or` or an `and`, with those on one sum put together."""
    groups: dict[Side | int, list[Formula]] = {}
    for index, part in enumerate(parts):
        groups.setdefault(_only_side(part) or index, []).append(part)
    return [_plain(at_least(1, x) if is_either else all_of(x), caps) if x[1:] else x[0] for x in groups.values()]


def _as_caps(gate: Formula, caps: Mapping[Side, int]) -> Formula:
    """A choice among sets of caps, if lowering any of the gate's sums never breaks it. Otherwise the gate."""
    tops: dict[Side, set[float]] = defaultdict(lambda: {math.inf})
    for row in gate.inequalities():
        side, top = _side(row), row.bound if row.weights[0] > 0 else -row.bound - 1
        if min(side[1]) < 0:
            return gate
        tops[side] |= {top} if 0 <= top < caps.get(side, math.inf) else set()
    if len(tops) > 12 or math.prod(map(len, tops.values())) > _MOST_BOXES:
        return gate
    ends = {side: sorted(each) for side, each in tops.items()}
    axes = dict(zip(ends, np.indices([len(each) for each in ends.values()], sparse=True), strict=True))

    def holds(formula: Formula) -> Any:
        if isinstance(formula, AtLeast):
            return sum(map(holds, formula.parts)) >= formula.k
        assert isinstance(formula, Linear)
        side, sign = _side(formula), 1 if formula.weights[0] > 0 else -1
        lows = [0, *(top + 1 for top in ends[side][:-1])]
        return np.array([sign * low <= formula.bound for low in lows])[axes[side]]

    table = holds(gate)
    maximal = table.copy()
    for axis in range(table.ndim):
        along = np.moveaxis(table, axis, 0)
        if (along[1:] & ~along[:-1]).any():
            return gate
        np.moveaxis(maximal, axis, 0)[:-1] &= ~along[1:]
    boxes = (zip(ends.items(), box, strict=True) for box in np.argwhere(maximal).tolist())
    return at_least(
        1, (all_of(Linear(*side, int(top[i])) for (side, top), i in box if top[i] < math.inf) for box in boxes)
    )


def _with_balances(rules: Sequence[Labelled]) -> list[Labelled]:
    """The rules, with a balance in place of inequalities that spell one out for each pair of its terms."""
    pairs: dict[tuple[int, int, int], dict[Cells, dict[Cells, list[int]]]] = defaultdict(lambda: defaultdict(dict))
    for index, (_, row) in enumerate(rules):
        if isinstance(row, Linear) and row.bound >= 0 and len(set(row.weights)) == 2:
            up, down = max(row.weights), -min(row.weights)
            if 0 < up <= down:
                unit = math.gcd(up, down)
                greatest, least = (tuple(cell for cell, w in row.terms() if w * sign > 0) for sign in (1, -1))
                pairs[up // unit, down // unit, row.bound // unit][greatest].setdefault(least, []).append(index)
    balances: dict[int, Formula] = {}
    spelt_out: set[int] = set()
    for (up, down, bound), others in pairs.items():
        for terms, count in Counter(frozenset([term, *each]) for term, each in others.items()).items():
            # Sums that must be equal are equations, which are as plain as they can be.
            if count == len(terms) and (up < down or bound):
                rows = [index for term in terms for each in others[term].values() for index in each]
                sums = tuple(Linear(cells, (1,) * len(cells), 0) for cells in sorted(terms))
                spelt_out.update(rows)
                balances[min(rows)] = Balance(sums, Fraction(up, down), Fraction(bound, down))
    spelt_out -= balances.keys()
    return [(label, balances.get(i, rule)) for i, (label, rule) in enumerate(rules) if i not in spelt_out]
