"""Choosing a mechanism by the guarantees that are required of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quotamatch.constraints.policy import INCENTIVES
from quotamatch.errors import MechanismError
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY, tally
from quotamatch.mechanisms import auto, preconditions
from quotamatch.mechanisms.base import Brief, Request, SupposedLists
from quotamatch.mechanisms.hereditary import acda

# What the named mechanism guarantees on a request; None if it refuses.
Offered = Callable[[str, Request], Sequence[str] | None]


def by_guarantees(request: Request, names: Sequence[str], offered: Offered) -> tuple[str, str] | None:
    """The first mechanism that has them all, and why. Where a lie must not pay, the lists play no part in this."""
    preconditions.rules_can_be_met(request)
    preconditions.endowments_allowed(request)
    judged = replace(request, supposed=SupposedLists()) if _forbids_lies(request) else request
    if (name := _first(judged, names, offered)) is None:
        return None
    usual, why = auto.chosen(request)
    return name, why if name == usual else f"it has the required guarantees ({', '.join(request.required)})"


def steered(request: Request, name: str, names: Sequence[str], offered: Offered) -> str | None:
    """A caveat for the mechanism that was taken by its guarantees: other lists would make `auto` take another.

    Lists on which it takes none gain nobody anything.
    """
    if _forbids_lies(request):
        return None
    for lists in _possible_lists(request):
        if (other := _first(replace(request, supposed=lists), names, offered)) not in (name, None):
            way = f"{option('mechanism', name)} keeps it"
            stricter = replace(request, required=("strategyproof", *request.required))
            taken = by_guarantees(stricter, names, offered)
            if taken is not None and set(stricter.required) <= set(offered(taken[0], stricter) or ()):
                way = f"{_requiring(stricter.required)} keeps it, and so does {option('mechanism', name)}"
            kind = ("short" if lists.are_short else "complete") + " and with ties" * lists.have_ties
            return f"If lists were {kind}, {other} would run in place of {name}, so a list can steer the choice. {way}."
    return None


def none_has_them(request: Request, names: Sequence[str], offered: Offered, cause: str) -> MechanismError:
    required = request.required
    joined = required[0] if len(required) == 1 else f"at once {', '.join(required[:-1])} and {required[-1]}"
    return MechanismError(f"No mechanism is {joined} on this market.{cause}{nearest(request, names, offered)}")


def nearest(request: Request, names: Sequence[str], offered: Offered) -> str:
    """A sentence, with a leading space, on the largest parts of the required guarantees that can be had."""
    parts: dict[tuple[str, ...], str] = {}
    for name in in_order(request, names):
        guarantees = offered(name, request) or ()
        parts.setdefault(tuple(each for each in request.required if each in guarantees), name)
    best = [part for part in parts if part and not any(set(part) < set(other) for other in parts)]
    if best == [request.required]:
        return f" {option('mechanism', parts[best[0]])} has them on these lists."
    said = " `check` lists the mechanisms that run, and `compare` what each guarantees."
    if best:
        said = " The nearest that can be had: " + "; ".join(f"{_requiring(x)} ({parts[x]})" for x in best) + "."
    if acda.left_out(request) and set(request.required) <= set(offered("acda", request) or ()):
        said = f" Only {option('mechanism', 'acda')} has them, and it places nobody who has no endowment.{said}"
    return said


def in_order(brief: Brief, names: Sequence[str]) -> list[str]:
    """The usual choice comes first, unless its caps are the endowments: that would leave every vacancy unfilled."""
    usual = auto.usual(brief)[0]
    first = [] if usual == "acda" and not acda.has_given_caps(brief) else [usual]
    if _forbids_lies(brief):
        first += ["ms-gda", "nested-gda", "ada", "sd"]
    else:
        first += ["cutoff"] if "fair" in brief.required else ["repair", "cutoff", "ms-gda", "ada"]
    return [name for name in dict.fromkeys([*first, *names]) if name != "acda" or not acda.left_out(brief)]


def _requiring(guarantees: Sequence[str]) -> str:
    return option("require", ",".join(guarantees))


def _forbids_lies(brief: Brief) -> bool:
    return not set(brief.required).isdisjoint(INCENTIVES)


def _first(request: Request, names: Sequence[str], offered: Offered) -> str | None:
    having = (name for name in in_order(request, names) if set(request.required) <= set(offered(name, request) or ()))
    return next(having, None)


def _possible_lists(request: Request) -> list[SupposedLists]:
    """Completed lists are never short. They always are where a college does not list a student with no endowment."""
    market, shortness = request.market, [False, True]
    if market.options.complete_lists:
        shortness = [False]
    elif market.priorities is not None and not market.options.fill_empty_lists:
        is_unlisted = tally(market.priorities.item, market.n) < market.m
        if np.any(is_unlisted & (market.endowment is None or market.endowment == NOBODY)):
            shortness = [True]
    return [SupposedLists(are_short, have_ties) for have_ties in (False, True) for are_short in shortness]
