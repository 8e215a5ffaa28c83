"""The numbers that describe a matching."""

from contextlib import suppress

import numpy as np
from pydantic import Field

from quotamatch.deadline import NEVER, Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.justified_envy import envied_by_each, explained_envy
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.standing.reserve import ReserveShares
from quotamatch.record import Record


class Metrics(Record):
    """The numbers that describe a matching.

    With couples, the counts of envy and claims are None. A count of envy is also None if it needed the solver and the
    time ran out.

    Attributes:
        placed: The number of students with a place.
        borda: The sum over placed students of m + 1 − rank, for m colleges. A list that `fill_empty_lists` filled adds
            nothing.
        students_with_envy: The number of students with justified envy.
        students_with_explained_envy: The number of them whom colleges passed over only as reserved seats require. None
            where no seats are reserved.
        pairs_with_envy: The number of pairs of an envious and an envied student.
        most_envied_by_one: The most students whom any one student envies.
        students_with_claims: The number who could move alone to a college that they prefer, within the rules.
        blocking_entries: With couples, the number of entries of the lists that block the matching. Otherwise None.
        segregation: Alcalde and Subiza's index Ψ, the share of all seats that a group holds beyond any justified share.
            None without a `reserve`.
        rank_histogram: The number of students at each rank, as in :class:`.Placements`.
    """

    placed: int
    borda: int
    students_with_envy: int | None
    students_with_explained_envy: int | None = Field(None, repr=False)
    pairs_with_envy: int | None
    most_envied_by_one: int | None
    students_with_claims: int | None
    blocking_entries: int | None = Field(None, repr=False)
    segregation: float | None
    rank_histogram: dict[str, int] = Field(repr=False)


def measure(matching: EvaluatedMatching, deadline: Deadline = NEVER) -> Metrics:
    market = matching.market
    has_rank = matching.rank < market.no_place_rank
    is_own = has_rank & ~market.is_unlisted(matching.colleges) if market.extends_lists else has_rank
    ranks, chosen = matching.rank[has_rank & ~market.filled], matching.rank[is_own]
    envied, reserve = None, matching.standing(ReserveShares)
    if matching.counts_envy:
        # With no time left, envy that needs no search, or that a verdict has found, is still counted.
        with suppress(UndecidedError), (deadline if deadline.left else NEVER).enforced():
            envied = envied_by_each(matching, deadline)
    return Metrics(
        placed=int(matching.placed.sum()),
        borda=len(ranks) * market.no_place_rank - int(ranks.sum(dtype=np.int64)),
        students_with_envy=None if envied is None else int(np.count_nonzero(envied)),
        students_with_explained_envy=None if envied is None else explained_envy(matching, deadline),
        pairs_with_envy=None if envied is None else int(envied.sum()),
        most_envied_by_one=None if envied is None else int(envied.max(initial=0)),
        students_with_claims=matching.claimants,
        blocking_entries=matching.blocking_entries,
        segregation=None if reserve is None else reserve.segregation,
        rank_histogram={str(rank): count for rank, count in enumerate(np.bincount(chosen).tolist(), 1) if count},
    )
