"""Matching with couples: stable if a stable matching is found, and otherwise with as few blocking entries as are found.

1. Run Roth and Peranson's algorithm with the couples in a few fixed orders. Stop at the first stable matching.
2. Let the solver find a stable matching, or rule one out.
3. Let it solve again around each entry that still blocks; then, unless the market is large, solve the whole of it.
"""

from collections.abc import Iterator

import numpy as np

from quotamatch import progress
from quotamatch.engines.roth_peranson import RothPeranson
from quotamatch.errors import InfeasibleError, UndecidedError
from quotamatch.evaluation.blocking import on_blocking
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.features import HARD_RULES, JOINT_LISTS, ON_CONTRACTS, Support
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.mechanisms.caveats import on_drawn_priorities
from quotamatch.mechanisms.classic.fewest_blocking import FewestBlocking

SUPPORT = Support(
    JOINT_LISTS | ON_CONTRACTS,
    needs=JOINT_LISTS,
    advice=dict.fromkeys(HARD_RULES, "`optimize` takes couples under any hard rules."),
)
_INSTEAD = "Without that requirement, `couples` gives the matching with the fewest blocking entries that it finds."


def run(request: Request) -> Allocation:
    start = _by_roth_and_peranson(request)
    if not len(start.blocking):
        return Allocation(start.held, details={"found by": "Roth and Peranson's algorithm"})
    search = FewestBlocking(start)
    search.decide_stability()
    must_be_stable = "stable" in request.required
    if not (must_be_stable and search.least):
        search.improve_locally()
        search.improve_wholly()
    best, found_by = search.best, "Roth and Peranson's algorithm"
    if best is not start:
        found_by += ", then the solver"
        found_by += f", which may break ties otherwise than {option('tie_break')} does" * request.market.has_ties
    if not len(best.blocking):
        return Allocation(best.held, details={"found by": found_by}, by_solver=True)
    why = "No stable matching was found within the limit of work, and none is ruled out."
    if search.least:
        otherwise = search.is_stable_holding_seats() if must_be_stable else None
        why = f"No stable matching exists on these lists.{on_drawn_priorities(request.market)} {on_blocking(otherwise)}"
    if must_be_stable:
        raise (InfeasibleError if search.least else UndecidedError)(f"{why} {_INSTEAD}")
    proof = "proven the fewest" if search.is_proven else "the fewest found, not proven the fewest"
    proof += f" (every matching has at least {search.least:,})" * (0 < search.least < len(best.blocking))
    details = {"found by": found_by, "blocking entries": f"{len(best.blocking):,}, {proof}"}
    by_solver = best is not start or not search.is_proven
    return Allocation(best.held, details=details, forfeited={"stable": why}, by_solver=by_solver)


@progress.task("Bringing in the couples")
def _by_roth_and_peranson(request: Request) -> EvaluatedMatching:
    """The first of its matchings that is stable, or else the first with the fewest blocking entries."""
    matchings = _matchings(request)
    best = next(matchings)
    while len(best.blocking) and (other := next(matchings, None)) is not None:
        best = min(best, other, key=lambda each: len(each.blocking))
    return best


def _matchings(request: Request) -> Iterator[EvaluatedMatching]:
    """The couples come in by the master list, or against it; and either applications or recalls go first."""
    market, entries = request.market, request.problem.applicants.entries
    members = entries.members
    couples = np.flatnonzero(members[:, 1] != NOBODY)
    forwards = couples[np.argsort(market.master_place[members[couples]].min(axis=1))].tolist()
    algorithm = RothPeranson(entries, request.caps)
    for recalls_first in (False, True):
        for order in (forwards, forwards[::-1]):
            for matching in algorithm.matchings(order, recalls_first):
                yield EvaluatedMatching(request.problem, matching)
