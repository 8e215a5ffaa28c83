"""A matching with all that follows from it under the rules: who may be envied, and who has a claim."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from quotamatch.constraints.oracle import Allows
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.seats.base import SeatRule, needed, of_kind
from quotamatch.constraints.seats.endowments import Endowments
from quotamatch.constraints.seats.reservations import ReservedSeats
from quotamatch.constraints.seats.reserve import Reserve
from quotamatch.constraints.seats.soft_bounds import SoftBounds
from quotamatch.deadline import Deadline
from quotamatch.evaluation.blocking import Blocking
from quotamatch.evaluation.ranked import PreferredContracts, RankedMatching
from quotamatch.evaluation.standing.base import Ground, Standing
from quotamatch.evaluation.standing.endowments import Endowed
from quotamatch.evaluation.standing.reservations import Reservations, SeatChoice
from quotamatch.evaluation.standing.reserve import ReserveShares
from quotamatch.evaluation.standing.soft_bounds import SoftTiers
from quotamatch.features import SINGLE_STUDENTS, Support
from quotamatch.market.arrays import NOBODY, Flags
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.remembered import remembered
from quotamatch.solver.oracles.barred import barred
from quotamatch.solver.oracles.closure_moves import ClosureMoves

Reading = TypeVar("Reading", bound=Standing)

# How a matching is read under each kind of rule on seats.
_READINGS: dict[type[SeatRule], Callable[[RankedMatching, Any], Standing]] = {
    Endowments: Endowed,
    Reserve: ReserveShares,
    SoftBounds: SoftTiers,
    ReservedSeats: Reservations,
}
# Where envy and claims are defined. Elsewhere the blocking entries are counted in their place.
ENVY = Support(SINGLE_STUDENTS, is_a_definition=True)


class EvaluatedMatching(RankedMatching):
    """A matching as the rules see it too. A user's `oracle` holds on top of them."""

    def __init__(
        self, problem: Problem, matching: Matching, policy: Policy | None = None, oracle: Allows | None = None
    ) -> None:
        super().__init__(problem, matching, policy)
        self.oracle = oracle

    @property
    @remembered
    def standings(self) -> tuple[Standing, ...]:
        """What each rule on seats says of it. Envy, claims, audits and explanations all read these."""
        return tuple(_READINGS[type(rule)](self, rule) for rule in self.problem.seat_rules)

    def standing(self, kind: type[Reading]) -> Reading | None:
        return of_kind(kind, self.standings)

    def the(self, kind: type[Reading]) -> Reading:
        return needed(kind, self.standings)

    @property
    def seating(self) -> SeatChoice | None:
        """Who holds which kind of seat, where some are reserved."""
        return None if (reservations := self.standing(Reservations)) is None else reservations.choice

    def protection(self, holder: int, student: int, college: int) -> Ground | None:
        """Why a holder keeps her seat against a student who outranks her, if some rule on seats says so."""
        return next(filter(None, (each.protects(holder, student, college) for each in self.standings)), None)

    @cached_property
    def enviable(self) -> Flags:
        """Who is placed, on a seat that is not hers by right."""
        return _without(self.placed, (each.immune for each in self.standings))

    def excused(self, by_weight: bool = False) -> Flags | None:
        """The preferred contracts whose envy is by design. None if no rule on seats gives such an excuse here."""
        given = [flags for each in self.standings if (flags := each.excused(by_weight)) is not None]
        return np.logical_or.reduce(given) if given else None

    @property
    def unmet_seat_rules(self) -> dict[str, str]:
        """By label, each with a sentence."""
        return {label: text for each in self.standings for label, text in each.unmet.items()}

    def wanting_only(self, kept: Flags) -> "EvaluatedMatching":
        """The same matching, with only some of its preferred contracts."""
        narrowed = EvaluatedMatching(self.problem, self.held, self.policy, self.oracle)
        narrowed.preferred = PreferredContracts(*(column[kept] for column in vars(self.preferred).values()))
        narrowed._not_closed = self._not_closed[kept]  # Its own seating could break ties otherwise.
        return narrowed

    @cached_property
    def counts_envy(self) -> bool:
        return ENVY.covers(self.problem.features)

    @cached_property
    def blocking(self) -> Blocking:
        return Blocking(self)

    @property
    def blocking_entries(self) -> int | None:
        """Their number, where they are counted in place of envy and claims."""
        return None if self.counts_envy else len(self.blocking)

    @cached_property
    def _not_closed(self) -> Flags:
        """Which preferred contracts do not ask for a seat that is kept empty for others."""
        return _without(np.ones(len(self.preferred.student), bool), (each.closed for each in self.standings))

    @cached_property
    def is_barred(self) -> Flags:
        """Which preferred contracts the rules bar, whoever else is placed."""
        return barred(self.policy, self.preferred.cell)

    @cached_property
    def closure(self) -> ClosureMoves:
        return ClosureMoves(self.policy, self.counts, self.oracle)

    @cached_property
    def is_feasible(self) -> bool:
        return self.policy.allows(self.counts) and not self.breaks_the_oracle

    @cached_property
    def breaks_the_oracle(self) -> bool:
        return self.oracle is not None and not self.oracle(self.counts)

    @cached_property
    def claims(self) -> Flags:
        """Which preferred contracts the hard rules allow with nobody else moving (Kimura, Definition 4)."""
        allowed = self.closure.allowed(self.preferred.cell, self.cell.take(self.preferred.student))
        return allowed & self._not_closed

    @cached_property
    def claimants(self) -> int | None:
        """How many students have such a claim, where claims are defined."""
        if not self.counts_envy:
            return None
        return int(np.count_nonzero(np.diff(self.preferred.student[self.claims], prepend=-1)))

    def strong_claim(self, deadline: Deadline) -> int | None:
        """A preferred contract that fits even if nobody gives up a seat (Kimura et al., Definition 6), if any does."""
        cells = np.flatnonzero(np.bincount(self.preferred.cell[self._not_closed])).astype(np.int32)
        index = self.closure.first(cells, np.full_like(cells, NOBODY), deadline)
        return None if index is None else int(((self.preferred.cell == cells[index]) & self._not_closed).argmax())


def _without(flags: Flags, others: Iterable[Flags | None]) -> Flags:
    for each in others:
        flags = flags if each is None else flags & ~each
    return flags
