"""Whether rules hold after one student enters a cell and one leaves a cell, for many such moves at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import Balance, holds
from quotamatch.constraints.incremental import slack_circuit
from quotamatch.constraints.incremental.move_conditions import moved
from quotamatch.constraints.incremental.slack_circuit import Circuit, shift
from quotamatch.constraints.presolve import Presolved
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Flags, Ints, offsets

_WIDEST = 1 << 62


class _Balances(NamedTuple):
    """Cell v weighs `weight[e]` in `term[e]`, for e from `start[v]` to `start[v + 1]`.

    Balance b has the terms `first[b]` to `first[b + 1]`, by ascending `value`. It holds while `up` times the greatest,
    less `down` times the least, is at most `bound`.
    """

    start: Ints
    term: Ints
    weight: Ints
    balance: Ints
    value: Ints
    change: Ints
    first: Ints
    up: Ints
    down: Ints
    bound: Ints


@dataclass(frozen=True, eq=False)
class Moves:
    """Some rules, at counts that need not meet them."""

    rules: Presolved
    counts: Ints

    def allowed(self, into: Ints, out: Ints) -> Flags:
        """For each pair of cells, whether the rules hold with one more in `into` and one fewer in `out`.

        Either may be NOBODY.
        """
        entering, leaving, broken = self._bounds
        allowed = np.where(into == out, broken == 0, entering.take(into) + leaving.take(out) + broken == 0)
        if self.rules.coupling and allowed.any():
            plain, balances, unbalanced, too_wide = self._others
            _test.sized(len(into))(plain, balances, unbalanced, into, out, allowed.view(np.uint8))
            for index in np.flatnonzero(allowed) if too_wide else ():
                counts = moved(self.counts, into[index], out[index])
                allowed[index] = all(holds(each, counts) for each in too_wide)
        return allowed

    @cached_property
    def _bounds(self) -> tuple[Ints, Ints, int]:
        """How entering and leaving each cell change the number of cells that are out of bounds; and that number."""

        def outside(step: int) -> Ints:
            return ((self.counts + step < self.rules.floor) | (self.counts + step > self.rules.cap)).astype(np.int32)

        now, nobody = outside(0), np.zeros(1, np.int32)
        return np.append(outside(1) - now, nobody), np.append(outside(-1) - now, nobody), int(now.sum())

    @cached_property
    def _others(self) -> tuple[Circuit, _Balances, int, list[Balance]]:
        formulas = [formula for _, formula in self.rules.coupling]
        plain = slack_circuit.build([each for each in formulas if not isinstance(each, Balance)], len(self.counts))
        counts = self.counts.tolist()
        narrow: list[Balance] = []
        too_wide: list[Balance] = []
        for each in formulas:
            if isinstance(each, Balance):
                (narrow if _fits_64_bits(each, counts) else too_wide).append(each)
        unbalanced = sum(not holds(each, counts) for each in narrow)
        return slack_circuit.at(plain, self.counts), _arrays(narrow, counts), unbalanced, too_wide


def _fits_64_bits(balance: Balance, counts: Sequence[int]) -> bool:
    widest = max(abs(x.used(counts) - x.bound) + 2 * max(map(abs, x.weights), default=0) for x in balance.terms)
    return (abs(balance.ratio.numerator) + balance.ratio.denominator) * (widest + abs(balance.spread) + 1) < _WIDEST


def _arrays(balances: Sequence[Balance], counts: Sequence[int]) -> _Balances:
    terms = [(b, term.used(counts) - term.bound, term) for b, each in enumerate(balances) for term in each.terms]
    terms.sort(key=lambda each: each[:2])
    entries = sorted(
        (cell, index, weight)
        for index, (_, _, term) in enumerate(terms)
        for cell, weight in zip(term.cells, term.weights, strict=True)
    )
    cell, term, weight = np.array(entries, np.int64).reshape(-1, 3).T.copy()
    return _Balances(
        offsets(np.bincount(cell, minlength=len(counts))),
        term,
        weight,
        np.array([each[0] for each in terms], np.int64),
        np.array([each[1] for each in terms], np.int64),
        np.zeros(len(terms), np.int64),
        offsets([len(each.terms) for each in balances]),
        np.array([each.ratio.numerator for each in balances], np.int64),
        np.array([each.ratio.denominator for each in balances], np.int64),
        np.array([each.bound for each in balances], np.int64),
    )


@helper
def _shift(plain: Circuit, balances: _Balances, cell: int, amount: int) -> None:
    if cell != NOBODY:
        shift(plain, cell, amount)
        for e in range(balances.start[cell], balances.start[cell + 1]):
            balances.change[balances.term[e]] += amount * balances.weight[e]


@helper
def _newly_broken(balances: _Balances, b: int, into: int, out: int) -> int:
    """1 if the move breaks balance b, -1 if it mends it. The terms that it leaves alone are still in order."""
    low, high = balances.first[b], balances.first[b + 1] - 1
    before = balances.up[b] * balances.value[high] - balances.down[b] * balances.value[low] > balances.bound[b]
    while low < high and balances.change[low] != 0:
        low += 1
    while low < high and balances.change[high] != 0:
        high -= 1
    least, most = balances.value[low] + balances.change[low], balances.value[high] + balances.change[high]
    for side in range(2):
        cell = out if side else into
        if cell != NOBODY:
            for e in range(balances.start[cell], balances.start[cell + 1]):
                term = balances.term[e]
                if balances.balance[term] == b:
                    value = balances.value[term] + balances.change[term]
                    least, most = min(least, value), max(most, value)
    after = balances.up[b] * most - balances.down[b] * least > balances.bound[b]
    return int(after) - int(before)


@helper
def _counts_in(balances: _Balances, cell: int, b: int) -> bool:
    found = False
    if cell != NOBODY:
        for e in range(balances.start[cell], balances.start[cell + 1]):
            found = found or balances.balance[balances.term[e]] == b
    return found


@Kernel
def _test(plain: Circuit, balances: _Balances, unbalanced: int, into: Ints, out: Ints, allowed: Ints) -> None:
    for index in range(len(into)):
        if not allowed[index]:
            continue
        i, j = into[index], out[index]
        _shift(plain, balances, j, -1)
        _shift(plain, balances, i, 1)
        broken = unbalanced
        for side in range(2):
            cell, last = j if side else i, NOBODY
            if cell != NOBODY:
                for e in range(balances.start[cell], balances.start[cell + 1]):
                    b = balances.balance[balances.term[e]]
                    if b != last and not (side and _counts_in(balances, i, b)):
                        broken += _newly_broken(balances, b, i, j)
                    last = b
        allowed[index] = 1 if broken == 0 and plain.slack[0] >= 0 else 0
        _shift(plain, balances, i, -1)
        _shift(plain, balances, j, 1)
