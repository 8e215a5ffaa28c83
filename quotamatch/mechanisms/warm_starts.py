"""The mechanisms' matchings, for a search to start from, so that no optimum is worse than a mechanism."""

from collections.abc import Collection
from functools import partial

from quotamatch.errors import InfeasibleError, MechanismError, UndecidedError
from quotamatch.market.matching import Matching
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.cutoffs import cutoff, lower_bounds
from quotamatch.mechanisms.registry import MECHANISMS, QUICKEST_FIRST
from quotamatch.mechanisms.running import refusal_of
from quotamatch.problem import Problem
from quotamatch.solver.optimize.formulation.arcs import ON_ARCS
from quotamatch.solver.optimize.warm_starts import WarmStarts


def by_mechanisms(problem: Problem, but_not: Collection[str] = ()) -> WarmStarts:
    request = Request(problem)
    makers = {name: partial(_matching, name, request) for name in QUICKEST_FIRST if name not in but_not}
    if "cutoff" in makers and ON_ARCS.covers(problem.features) and not problem.policy.presolved.is_monotone:
        makers = {"cutoff's first step": partial(_first_cutoffs, problem), **makers}
    return WarmStarts(makers)


def _first_cutoffs(problem: Problem) -> Matching | None:
    held = lower_bounds.first_within_the_rules(adjustment := cutoff.adjustment_of(problem))
    return None if held is None else adjustment.matching(held)


def _matching(name: str, request: Request) -> Matching | None:
    try:
        return None if refusal_of(name, request) else MECHANISMS[name].run(request).matching
    except (MechanismError, InfeasibleError, UndecidedError):
        return None
