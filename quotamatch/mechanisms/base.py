"""What a mechanism is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, Literal, NamedTuple, Protocol

from quotamatch.constraints.oracle import Allows, Oracle
from quotamatch.constraints.policy import BlindPolicy, Policy
from quotamatch.deadline import NEVER, Deadline, checkpoint
from quotamatch.engines.deferred_acceptance import Offers, offers_of
from quotamatch.errors import InputError, quoted
from quotamatch.features import Feature, Present
from quotamatch.market.arrays import Ints
from quotamatch.market.contracts import Contracts
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching
from quotamatch.market.tables.setting import Setting
from quotamatch.problem import Problem
from quotamatch.solver.convexity.sparse_cells import sized_rows
from quotamatch.solver.convexity.stage_size import StageSize, StageSizer
from quotamatch.solver.oracles.closure import oracle_of

StageRule = Literal["exact", "slack"] | int
CountsOracle = Callable[[dict[str, int]], bool]
ExchangeOrder = Sequence[Any] | Mapping[Any, Sequence[Any]]


@dataclass(frozen=True, eq=False)
class UserOracle(Oracle):
    """A user's function of each college's count, on top of the market's rules."""

    function: CountsOracle
    colleges: Sequence[str]
    rules: Oracle

    def allows(self, counts: Ints, deadline: Deadline = NEVER) -> bool:
        checkpoint()
        return self.rules.allows(counts) and self.alone(counts)

    def alone(self, counts: Ints) -> bool:
        checkpoint()
        return bool(self.function(dict(zip(self.colleges, counts.tolist(), strict=True))))


class SupposedLists(NamedTuple):
    """All that a choice of mechanism can learn from the lists. By default they suit every theorem."""

    are_short: bool = False
    have_ties: bool = False


class Brief(Protocol):
    """What is asked of a mechanism, without any list. Whatever no student may steer takes this type: the choice of
    `auto`, and the caps and quotas that a mechanism fixes in advance.
    """

    @property
    def setting(self) -> Setting: ...

    @property
    def policy(self) -> BlindPolicy: ...

    @property
    def features(self) -> Present: ...

    @property
    def required(self) -> tuple[str, ...]: ...

    @property
    def has_forecast(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Request:
    """A `Brief` with the whole problem. The mechanism must have the `required` guarantees. `forecast` is an earlier
    market.

    A request with `supposed` lists is judged as if they were so, and never reads the real ones.
    """

    problem: Problem
    stage_size: str | int = "exact"
    user_oracle: CountsOracle | None = None
    exchange_order: ExchangeOrder | None = None
    required: tuple[str, ...] = ()
    forecast: Market | None = None
    supposed: SupposedLists | None = None

    def __post_init__(self) -> None:
        if self.user_oracle is not None and not callable(self.user_oracle):
            raise InputError("oracle must be a function from a dictionary of each college's count to True or False.")

    @property
    def setting(self) -> Setting:
        return self.problem.market

    @property
    def policy(self) -> BlindPolicy:
        return self.problem.policy

    @cached_property
    def features(self) -> Present:
        own = {Feature.ORACLE: self.user_oracle, Feature.EXCHANGE_ORDER: self.exchange_order}
        return {**self.problem.features, **{each: each.value for each, given in own.items() if given is not None}}

    @property
    def has_forecast(self) -> bool:
        return self.forecast is not None

    @property
    def is_blind(self) -> bool:
        return self.supposed is not None

    @property
    def market(self) -> Market:
        return self.problem.market

    @property
    def contracts(self) -> Contracts:
        return self.problem.contracts

    @property
    def counted(self) -> Policy:
        return self.problem.counted

    @cached_property
    def oracle(self) -> Oracle:
        rules = oracle_of(self.counted)
        return rules if self.user_oracle is None else UserOracle(self.user_oracle, self.market.colleges, rules)

    @property
    def on_counts(self) -> Allows | None:
        """The user's oracle by itself, if there is one."""
        return self.oracle.alone if self.user_oracle is not None and isinstance(self.oracle, UserOracle) else None

    @property
    def caps(self) -> Ints:
        """Each cell's own cap: its capacity, or less if a rule says so."""
        return self.counted.presolved.cap

    @cached_property
    def endowments_meet_the_rules(self) -> bool:
        problem = self.problem
        return self.market.endowment is not None and self.counted.allows(problem.counts(problem.status_quo))

    def sizer(self) -> StageSizer:
        return StageSizer(self.oracle, self.caps, sized_rows(self.counted))

    def offers(self) -> Offers:
        return offers_of(self.contracts, self.problem.cell)


@dataclass(frozen=True, eq=False)
class Allocation:
    """`details` are figures for the summary.

    `shape` holds the tighter rules that it ran on, if there were any. `forfeited` gives the cause for each
    guarantee that could be told only after the run, and fails. It is `by_solver` if it rests on a solver's choice among
    solutions, or on how far a solver got within its limit of work.
    """

    matching: Matching
    stages: Sequence[StageSize] = ()
    details: Mapping[str, str] = field(default_factory=dict)
    shape: Policy | None = None
    forfeited: Mapping[str, str] = field(default_factory=dict)
    by_solver: bool = False


def stage_rule(given: object) -> StageRule:
    if isinstance(given, str) and given in ("exact", "slack"):
        return "exact" if given == "exact" else "slack"
    number = int(given) if isinstance(given, str) and given.isdecimal() and len(given) < 19 else given
    if isinstance(number, Integral) and not isinstance(number, bool) and int(number) > 0:
        return int(number)
    raise InputError(f"The stage size is exact, slack or a whole number from 1, not {quoted(str(given))}.")
