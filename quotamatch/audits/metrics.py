"""The numbers that describe a matching."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from quotamatch.constraints.seats.reserve import segregation
from quotamatch.deadline import NEVER, Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.couples import CoupledMatching, evaluate
from quotamatch.evaluation.justified_envy import envied_by_each
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.reserved_seats import explained_envy
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market


@dataclass(frozen=True)
class Measurements:
    """`segregation` is None without a `reserve`, and `students_with_explained_envy` without reserved seats.
    `rank_histogram` counts the students at each rank, from "1", without those at a place that they did not list.

    The three counts of envy need a solver only where rules both tell students apart and have no closed form. They are
    None if it did not answer. With couples, `blocking_entries` takes the place of the counts of envy and claims.
    """

    placed: int
    borda: int
    students_with_envy: int | None
    students_with_explained_envy: int | None
    pairs_with_envy: int | None
    most_envied_by_one: int | None
    students_with_claims: int | None
    blocking_entries: int | None
    segregation: float | None
    rank_histogram: dict[str, int]


def metrics(market: Market, colleges: Ints) -> Measurements:
    """The metrics of a matching, given as each student's college row or NOBODY."""
    return measure(evaluate(market, colleges), NEVER)


def measure(matching: EvaluatedMatching, deadline: Deadline) -> Measurements:
    market = matching.market
    has_rank = matching.rank < market.no_place_rank
    is_own = has_rank & ~market.is_unlisted(matching.colleges) if market.extends_lists else has_rank
    ranks, chosen = matching.rank[has_rank & ~market.filled], matching.rank[is_own]
    blocking = len(matching.blocking) if isinstance(matching, CoupledMatching) else None
    envied = None
    if blocking is None:
        # With no time left, envy that needs no search, or that a verdict has found, is still counted.
        with suppress(UndecidedError), (deadline if deadline.left else NEVER).enforced():
            envied = envied_by_each(matching, deadline)
    return Measurements(
        placed=int(matching.placed.sum()),
        borda=len(ranks) * market.no_place_rank - int(ranks.sum(dtype=np.int64)),
        students_with_envy=None if envied is None else int(np.count_nonzero(envied)),
        students_with_explained_envy=None if envied is None else explained_envy(matching, deadline),
        pairs_with_envy=None if envied is None else int(envied.sum()),
        most_envied_by_one=None if envied is None else int(envied.max(initial=0)),
        students_with_claims=matching.claimants if blocking is None else None,
        blocking_entries=blocking,
        segregation=segregation(matching.policy, market.capacity, matching.colleges),
        rank_histogram={str(rank): count for rank, count in enumerate(np.bincount(chosen).tolist(), 1) if count},
    )
