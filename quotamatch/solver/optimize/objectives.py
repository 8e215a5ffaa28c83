"""What `optimize` can ask for. Each objective is one or more levels, which are minimised in turn."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from quotamatch.errors import InputError, choose, split_at_commas
from quotamatch.market.arrays import Ints, owners, paired
from quotamatch.market.market import Market
from quotamatch.problem import policy_of

OBJECTIVES = ("placed", "borda", "score", "rank-maximal", "generous", "envy")
REQUIREMENTS = ("fair", "nonwasteful", "weakly-nonwasteful", "stable", "everyone-placed")
# Scores are kept to this many digits of the highest, so that their costs stay whole and well within 64 bits.
SCORE_DIGITS = 7
# Ends the name of an objective that leaves out the filled lists, so that no bound on the whole is taken for its own.
OF_ANSWERS = " of answers"


@dataclass(frozen=True, eq=False)
class Level:
    """A sum over the students: of what their ranks cost, or of their envy. Its value is `sign` times its cost.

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

    @property
    def is_envy(self) -> bool:
        return self.objective == "envy"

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

    def stated(self, cost: int) -> int | float:
        """A cost as the value that the user reads."""
        return self.sign * cost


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


def _scores(market: Market) -> ScoreLevel:
    choices, contracts = market.choices, market.contracts
    if choices.score is None:
        raise InputError(
            "The objective score adds up the students' scores, and these preferences are ranks. Use borda, or give a "
            "table of scores: a column named score, or a matrix with --values scores."
        )
    listed = paired(owners(choices.start), choices.item)
    order = np.argsort(listed)
    score = choices.score[order[np.searchsorted(listed[order], paired(contracts.student, contracts.college))]]
    power = max(math.floor(math.log10(score.max(initial=0) or 1)) + 1 - SCORE_DIGITS, -300)
    exact = score / 10.0**power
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


def levels_of(market: Market, objectives: Sequence[str]) -> list[Level]:
    """The levels of some objectives, in order. With no objective, one on which all matchings are equally good."""
    return [level for name in objectives for level in _levels(market, name)] or [Level("", "", 1, market.no_place_rank)]


def answers_first(market: Market, objectives: Sequence[str]) -> list[Level]:
    """The levels, with filled lists counting for nothing in them. Then come the ranks of those who answered, and only
    then the number of the others who are placed.
    """
    if not market.fills_lists:
        return levels_of(market, objectives)
    contracts, m = market.contracts, market.m
    is_filled = np.append(market.filled[contracts.student], False)
    rank = np.append(contracts.rank, m)

    def of_answers(level: Level) -> Level:
        if level.is_envy or isinstance(level, ScoreLevel):  # A filled list scores 0 already.
            return level
        # The number unplaced would count the others too. The number placed orders matchings in the same way.
        counted = _levels(market, "placed")[0] if level.costs[m] else level
        costs, unit = np.where(is_filled, 0, counted.costs[rank]), f"{counted.unit}, among those who answered"
        return ContractLevel(level.objective + OF_ANSWERS, unit, counted.sign, m, by_contract=costs)

    others = ContractLevel(
        "filled", "students with filled lists placed", -1, m, by_contract=-is_filled.astype(np.int64)
    )
    return [*map(of_answers, levels_of(market, list(dict.fromkeys([*objectives, "borda"])))), others]


def _levels(market: Market, name: str) -> list[Level]:
    m = market.no_place_rank
    if market.couples is not None and name in ("score", "envy"):
        raise InputError(
            f"The objective {name} is not defined for couples. Use placed, borda, rank-maximal or generous. "
            "`match` seeks the fewest blocking entries."
        )
    if name == "placed":
        return [Level(name, "students placed", -1, m, 0, m - 1)]
    if name == "borda":
        return [borda(m)]
    if name == "score":
        return [_scores(market)]
    if name == "envy":
        return [Level(name, "students with justified envy", 1, m)]
    later = (np.flatnonzero(np.bincount(ranks_in(market))[1:]) + 1).tolist()
    if name == "rank-maximal":
        first = Level(name, "students at their first choice", -1, m, 0, min(0, m - 1))
        return [first, *(Level(name, f"students at rank {rank + 1}", -1, m, rank, rank) for rank in later)]
    unplaced = Level(name, "students unplaced", 1, m, m, m)
    return [unplaced, *(Level(name, f"students at rank {rank + 1}", 1, m, rank, rank) for rank in reversed(later))]


def ranks_in(market: Market) -> Ints:
    """The ranks at which students can be placed."""
    if market.couples is None:
        return market.contracts.rank
    return market.entries.rank[market.entries.rank < market.no_place_rank]


def named(option: str, given: object, known: Sequence[str]) -> list[str]:
    """One name, names joined by commas, or a sequence of those: as a list without repeats."""
    if given is None:
        return []
    if isinstance(given, bytes) or not isinstance(given, Iterable):
        raise InputError(f"Give the {option} as a name or a list of names. The choices are {', '.join(known)}.")
    if option == "objective" and isinstance(given, set | frozenset) and len(given) > 1:
        raise InputError("Objectives are met in order, so give them as a list and not as a set.")
    words = split_at_commas([given] if isinstance(given, str) else given)
    return list(dict.fromkeys(choose(option, word, known) for word in words))


def basic(market: Market, require: Collection[str]) -> frozenset[str]:
    """The requirements, with `stable` spelt out. With couples it has no parts."""
    if market.couples is not None:
        if others := [name for name in require if name not in ("stable", "everyone-placed")]:
            raise InputError(f"{others[0]} is not defined for couples. Require stable or everyone-placed.")
        if "stable" in require and (not (policy := policy_of(market)).has_capacities_only or policy.is_steered):
            raise InputError("With couples, stable is defined on capacities only, and this market has other rules.")
        return frozenset(require)
    return frozenset(part for name in require for part in (("fair", "nonwasteful") if name == "stable" else (name,)))
