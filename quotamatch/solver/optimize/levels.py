"""A level: one sum in a lexicographic objective, with its value on a matching and its terms in a program."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from quotamatch.errors import InputError
from quotamatch.hints import option
from quotamatch.market.arrays import Ints, owners, paired
from quotamatch.problem import Problem
from quotamatch.solver.milp.model import ones
from quotamatch.solver.optimize.candidate import Candidate

# Scores are kept to this many digits of the highest, so that their costs stay whole and well within 64 bits.
SCORE_DIGITS = 7


class LevelRows(Protocol):
    """What a program offers to the levels."""

    @property
    def envious(self) -> Sequence[int]:
        """A variable for each student, which is 1 if she has justified envy."""

    def on_arcs(self, level: "Level") -> list[tuple[int, int]]:
        """The terms of a separable level."""


@dataclass(frozen=True, eq=False)
class Level:
    """A sum over the students of what their ranks cost. What the user reads is `sign` times that cost.

    Ranks count from 0, and `m` is the rank of the unplaced. The ranks from `first` to `last` count one each, or
    their Borda scores if `graded`.
    """

    objective: str
    unit: str
    sign: int
    m: int
    first: int = 0
    last: int = -1
    graded: bool = False
    # Whether each student's cost follows from her own arc, so that flows can minimise it.
    is_separable: ClassVar[bool] = True

    @cached_property
    def costs(self) -> Ints:
        """The cost of each rank."""
        costs = np.zeros(self.m + 1, np.int64)
        ranks = np.arange(self.first, self.last + 1)
        costs[ranks] = self.sign * (self.m - ranks if self.graded else 1)
        return costs

    def of(self, contract: Ints, rank: Ints) -> Ints:
        """The costs of some contracts, given with their ranks. NOBODY, at the rank m, stands for staying unplaced."""
        return self.costs[rank]

    def value(self, matching: Candidate) -> int:
        """A matching's cost."""
        return int(self.of(matching.contract, matching.rank).sum())

    def terms(self, program: LevelRows) -> list[tuple[int, int]]:
        """The same as terms of a program."""
        return program.on_arcs(self)

    def stated(self, cost: int) -> int | float:
        """A cost as the value that the user reads."""
        return self.sign * cost


class EnvyLevel(Level):
    """The number of students with justified envy."""

    is_separable = False

    @cached_property
    def costs(self) -> Ints:
        return np.array([0, 1])

    def value(self, matching: Candidate) -> int:
        return matching.envious

    def terms(self, program: LevelRows) -> list[tuple[int, int]]:
        return ones(program.envious)


@dataclass(frozen=True, eq=False, kw_only=True)
class ContractLevel(Level):
    """A sum in which each contract has its own cost. `by_contract` has a last one for the unplaced."""

    by_contract: Ints

    @cached_property
    def costs(self) -> Ints:
        """The least cost and the greatest. Ranks do not decide it."""
        return np.array([self.by_contract.min(), self.by_contract.max()])

    def of(self, contract: Ints, rank: Ints) -> Ints:
        return self.by_contract[contract]


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoreLevel(ContractLevel):
    """The sum of the students' own scores, in whole steps."""

    step: Fraction
    is_rounded: bool

    def stated(self, cost: int) -> int | float:
        value = -cost * self.step
        return int(value) if value.denominator == 1 else float(value)


def score(problem: Problem) -> ScoreLevel:
    market, choices, contracts = problem.market, problem.market.choices, problem.contracts
    if choices.score is None:
        raise InputError(
            "The objective score adds up the students' scores, and these preferences are ranks. Use borda, or give a "
            f"table of scores: a column named score, or a matrix with {option('values', 'scores')}."
        )
    listed = paired(owners(choices.start), choices.item)
    order = np.argsort(listed)
    scores = choices.score[order[np.searchsorted(listed[order], paired(contracts.student, contracts.college))]]
    power = max(math.floor(math.log10(scores.max(initial=0) or 1)) + 1 - SCORE_DIGITS, -300)
    exact = scores / 10.0**power
    whole = np.rint(exact).astype(np.int64)
    common = int(np.gcd.reduce(whole, initial=0)) or 1
    return ScoreLevel(
        "score",
        "points",
        -1,
        market.m,
        by_contract=np.append(-whole // common, 0),
        step=common * Fraction(10) ** power,
        is_rounded=bool((np.abs(exact - whole) > 1e-7).any()),
    )


def borda(m: int) -> Level:
    return Level("borda", "Borda points", -1, m, 0, m - 1, graded=True)
