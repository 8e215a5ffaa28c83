"""The downward closure of any rules: can these counts be completed to allowed ones with the students there are?"""

import math
from collections import deque
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from quotamatch.constraints.counters import Oracle
from quotamatch.constraints.formula import Balance, Formula, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import Flags, Ints
from quotamatch.solver import cpsat
from quotamatch.solver.encoding import allowed_counts
from quotamatch.solver.model import Model

# Rules with at most this many vectors of counts are tabulated, so that small markets need no solver.
TABULATED = 200_000
_WORK = 30.0
_REMEMBERED = 32
_DONORS = 4


@lru_cache(maxsize=8)
def oracle_of(policy: Policy) -> Oracle:
    """The rules themselves if they are hereditary, else their downward closure."""
    if policy.counters is not None:
        return policy.counters
    sides = np.clip(policy.reduction.cap, 0, policy.n) + 1
    return Table(policy) if len(sides) <= 24 and math.prod(sides.tolist()) <= TABULATED else Closure(policy)


@lru_cache(maxsize=8)
def can_be_met(policy: Policy) -> bool | None:
    """Whether any counts meet the rules, whoever lists whom."""
    try:
        return oracle_of(policy).allows(np.zeros(len(policy.cells), np.int64))
    except UndecidedError:
        return None


class Table:
    """`meets` and `completes` have one axis for each cell."""

    def __init__(self, policy: Policy) -> None:
        reduction = policy.reduction
        sides = (np.clip(reduction.cap, 0, policy.n) + 1).tolist()
        axes = np.indices(sides, np.int64, sparse=True)
        self.meets: Flags = np.ones(sides, bool)
        for axis, floor, cap in zip(axes, reduction.floor, reduction.cap, strict=True):
            self.meets &= (floor <= axis) & (axis <= cap)
        for formula in (*(formula for _, formula in reduction.others), *policy.supply):
            self.meets &= _holds(formula, axes)
        self.completes = self.meets
        for index in range(len(sides)):
            self.completes = np.flip(np.logical_or.accumulate(np.flip(self.completes, index), index), index)

    def allows(self, counts: Ints) -> bool:
        try:
            return bool(self.completes[tuple(counts.tolist())])
        except IndexError:
            return False


def _holds(formula: Formula | Balance, axes: Any) -> Any:
    def excess(each: Linear) -> Any:
        return sum(weight * axes[cell] for cell, weight in zip(each.cells, each.weights, strict=True)) - each.bound

    if isinstance(formula, Linear):
        return excess(formula) <= 0
    if isinstance(formula, Balance):
        terms = [excess(term) for term in formula.terms]
        up, down = formula.ratio.numerator, formula.ratio.denominator
        return up * reduce(np.maximum, terms) - down * reduce(np.minimum, terms) <= math.floor(down * formula.spread)
    return sum(_holds(part, axes) for part in formula.parts) >= formula.k


class Closure:
    """Asks the solver only when no earlier completion or refusal, and no small change to one, settles the question."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._model = Model()
        self._upper = np.minimum(policy.reduction.cap, policy.n)
        self._variables = allowed_counts(self._model, policy) if (self._upper >= 0).all() else []
        self._completions: deque[Ints] = deque(maxlen=_REMEMBERED)
        self._refused: deque[Ints] = deque(maxlen=_REMEMBERED)

    def allows(self, counts: Ints) -> bool:
        if any((counts <= completion).all() for completion in self._completions):
            return True
        if (counts > self._upper).any() or not self._can_be_filled(counts):
            return False
        if any((counts >= refused).all() for refused in self._refused):
            return False
        completion = self._repaired(counts)
        if completion is None and counts.sum() < self._policy.n:
            completion = self._solved(counts)
        if completion is None:
            self._refused.appendleft(counts.copy())
        else:
            self._completions.appendleft(completion)
        return completion is not None

    def _can_be_filled(self, counts: Ints) -> bool:
        cells = self._policy.cells
        if not cells.is_split:
            return bool(counts.sum() <= self._policy.n)
        return all(each.used(counts) <= each.bound for each in self._policy.supply)

    def _meets(self, counts: Ints) -> bool:
        return self._can_be_filled(counts) and self._policy.allows(counts)

    def _repaired(self, counts: Ints) -> Ints | None:
        """The last completion raised to these counts, perhaps with as many taken from a cell that has some spare."""
        if self._completions:
            raised = np.maximum(self._completions[0], counts)
            if self._meets(raised):
                return raised
            moved, spare = int((raised - self._completions[0]).sum()), raised - counts
            # The fullest cells are the likeliest to have more than a lower bound asks of them.
            for donor in np.argsort(-raised * (spare >= moved), kind="stable")[:_DONORS]:
                raised[donor] -= moved
                if spare[donor] >= moved and self._meets(raised):
                    return raised
                raised[donor] += moved
        return counts.copy() if self._meets(counts) else None

    def _solved(self, counts: Ints) -> Ints | None:
        for variable, count in zip(self._variables, counts.tolist(), strict=True):
            self._model.lower[variable] = count
        solution = cpsat.solve(self._model, work=_WORK)
        if solution.status == "infeasible":
            return None
        if solution.values is not None:
            completion = np.array([solution.values[variable] for variable in self._variables], np.int64)
            if (completion >= counts).all() and self._meets(completion):
                return completion
        raise UndecidedError("The solver did not decide, within its limit of work, whether the rules can still be met.")
