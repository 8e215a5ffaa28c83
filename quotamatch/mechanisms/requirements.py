"""Choosing a mechanism by the guarantees that are required of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from quotamatch.constraints.policy import INCENTIVES
from quotamatch.errors import MechanismError
from quotamatch.mechanisms import preconditions
from quotamatch.mechanisms.auto import chosen
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.hereditary import acda

# What the named mechanism guarantees on a request; None if it refuses.
Offered = Callable[[str, Request], Sequence[str] | None]


def by_guarantees(request: Request, names: Sequence[str], offered: Offered) -> tuple[str, str]:
    """The first mechanism that has them all, and why. Where a lie must not pay, the lists play no part in this."""
    required = request.required
    preconditions.rules_can_be_met(request)
    preconditions.endowments_allowed(request)
    blind = replace(request, is_blind=True) if set(required) & set(INCENTIVES) else request
    usual, why = chosen(request)
    for name in _in_order(request, names, usual):
        if set(required) <= set(offered(name, blind) or ()):
            return name, why if name == usual else f"it has the required guarantees ({', '.join(required)})"
    raise MechanismError(f"No mechanism is {_joined(required)} on this market.{nearest(request, names, offered)}")


def nearest(request: Request, names: Sequence[str], offered: Offered) -> str:
    """A sentence, with a leading space, on the largest parts of the required guarantees that can be had."""
    parts: dict[tuple[str, ...], str] = {}
    for name in _in_order(request, names, chosen(request)[0]):
        guarantees = offered(name, request) or ()
        parts.setdefault(tuple(each for each in request.required if each in guarantees), name)
    best = [part for part in parts if part and not any(set(part) < set(other) for other in parts)]
    if not best:
        return " `check` lists the mechanisms that run, and `compare` what each guarantees."
    if best == [request.required]:
        return f" --mechanism {parts[best[0]]} has them on these lists."
    return " The nearest that can be had: " + "; ".join(f"--require {','.join(x)} ({parts[x]})" for x in best) + "."


def _in_order(request: Request, names: Sequence[str], usual: str) -> list[str]:
    """The usual choice comes first, unless its caps are the endowments: that would leave every vacancy unfilled."""
    first = [] if usual == "acda" and not acda.has_given_caps(request) else [usual]
    if set(request.required) & set(INCENTIVES):
        first += ["ms-gda", "nested-gda", "ada", "sd"]
    else:
        first += ["cutoff"] if "fair" in request.required else ["repair", "cutoff", "ms-gda", "ada"]
    return list(dict.fromkeys([*first, *names]))


def _joined(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"at once {', '.join(names[:-1])} and {names[-1]}"
