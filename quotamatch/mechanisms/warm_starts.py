"""The mechanisms' matchings, for a search to start from, so that no optimum is worse than a mechanism."""

from collections.abc import Collection
from functools import partial

from quotamatch.errors import InfeasibleError, MechanismError, UndecidedError
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.mechanisms import registry
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.cutoffs import cutoff, lower_bounds
from quotamatch.solver.optimize.warm_starts import WarmStarts

# `cutoff` is fair, meets lower bounds too, and is seldom slow. The last ones may take a stage for every few students.
_FIRST, _LAST = ("cutoff", "repair", "sd"), ("ms-gda", "ada")
QUICKEST_FIRST = (*_FIRST, *(name for name in registry.MECHANISMS if name not in _FIRST + _LAST), *_LAST)


def by_mechanisms(market: Market, but_not: Collection[str] = ()) -> WarmStarts:
    request = Request(market)
    makers = {name: partial(_matching, name, request) for name in QUICKEST_FIRST if name not in but_not}
    if "cutoff" in makers and market.couples is None and not request.policy.presolved.is_monotone:
        makers = {"cutoff's first step": partial(_first_cutoffs, request), **makers}
    return WarmStarts(makers)


def _first_cutoffs(request: Request) -> Ints | None:
    held = lower_bounds.first_within_the_rules(cutoff.adjustment_of(request))
    return None if held is None else request.market.contracts.colleges_of(held)


def _matching(name: str, request: Request) -> Ints | None:
    try:
        return None if registry.refusal_of(name, request) else registry.MECHANISMS[name].run(request).colleges
    except (MechanismError, InfeasibleError, UndecidedError):
        return None
