"""Choosing a mechanism, checking that it can run, and running it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from quotamatch import progress
from quotamatch.constraints.language.syntax.tree import RESERVE_FORMS
from quotamatch.constraints.policy import Policy
from quotamatch.errors import InfeasibleError, MechanismError, UndecidedError, choose, some
from quotamatch.features import RESERVED_SEATS, SOFT_RULES, Feature, Present
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching
from quotamatch.mechanisms import caveats, preconditions, requirements
from quotamatch.mechanisms.auto import chosen, has_no_choice
from quotamatch.mechanisms.base import CountsOracle, ExchangeOrder, Request, stage_rule
from quotamatch.mechanisms.caveats import Caveat, on_this_market
from quotamatch.mechanisms.registry import ALIASES, MECHANISMS, NAMES, Mechanism
from quotamatch.problem import Problem
from quotamatch.solver.convexity.stage_size import StageSize
from quotamatch.solver.milp.backends.machine import Machine


@dataclass(frozen=True, eq=False)
class Outcome:
    mechanism: str
    reason: str
    matching: Matching
    stages: Sequence[StageSize]
    guarantees: Sequence[str]
    caveats: Sequence[str]
    details: Mapping[str, str]
    shape: Policy | None = None
    # Where a solver's choice took part.
    machine: Machine | None = None


def run(
    problem: Problem,
    name: str = "auto",
    stage_size: str | int = "exact",
    oracle: CountsOracle | None = None,
    exchange_order: ExchangeOrder | None = None,
    require: Sequence[str] | None = None,
    forecast: Market | None = None,
) -> Outcome:
    """`require` takes the place of the rules' own `require` line, which speaks to `auto` only."""
    name = choose("mechanism", name, NAMES)
    is_automatic = name == "auto"
    required = in_force(problem, require) if is_automatic else tuple(require or ())
    request = Request(problem, stage_rule(stage_size), oracle, exchange_order, required, forecast)
    with progress.task("Choosing the mechanism" if is_automatic else f"Checking that {name} can run"):
        name, reason = choice(request) if is_automatic else (ALIASES.get(name, name), "it was asked for")
        mechanism = MECHANISMS[name]
        accept(mechanism, request)
        guarantees, voided = _guaranteed(mechanism, request, is_automatic)
    given = mechanism.run(request)
    guarantees = [each for each in guarantees if each not in given.forfeited]
    voided += [caveats.not_guaranteed([each], cause) for each, cause in given.forfeited.items()]
    machine = Machine.here() if given.by_solver else None
    details = {**given.details, **({} if machine is None else {"solver": machine.remark})}
    matching = given.matching.among(problem.contracts)
    return Outcome(name, reason, matching, given.stages, guarantees, voided, details, given.shape, machine)


def automatic(
    problem: Problem, require: Sequence[str] | None = None, forecast: Market | None = None
) -> tuple[str | None, str]:
    """What `auto` would run, and why; or None, and why it would refuse."""
    request = Request(problem, required=in_force(problem, require), forecast=forecast)
    try:
        name, reason = choice(request)
        if (refusal := refusal_of(name, request)) is not None:
            return None, f"{name} would be chosen, since {reason}, but it refuses: {refusal}"
        _guaranteed(MECHANISMS[name], request)
    except (MechanismError, InfeasibleError, UndecidedError) as error:
        return None, str(error)
    return name, reason


def offered(name: str, request: Request) -> list[str] | None:
    """What a mechanism would guarantee; None if it would refuse, or never has any of the required guarantees."""
    mechanism = MECHANISMS[name]
    if (request.required and set(request.required).isdisjoint(mechanism.guarantees)) or refusal_of(name, request):
        return None
    return on_this_market(mechanism.guarantees, mechanism.caveats, request)[0]


def in_force(problem: Problem, require: Sequence[str] | None) -> tuple[str, ...]:
    """The guarantees that `auto` chooses by."""
    return problem.policy.required if require is None else tuple(require)


def choice(request: Request) -> tuple[str, str]:
    """The mechanism that `auto` takes, and why."""
    if not _is_by_guarantees(request):
        return chosen(request)
    if (found := requirements.by_guarantees(request, list(MECHANISMS), offered)) is None:
        raise requirements.none_has_them(request, list(MECHANISMS), offered, _what_stands_against(request))
    return found


def _is_by_guarantees(request: Request) -> bool:
    return bool(request.required) and not has_no_choice(request)


def _promising(request: Request) -> list[str]:
    """The mechanisms that promise all that is required on some markets, in the order in which `auto` tries them."""
    order = requirements.in_order(request, list(MECHANISMS))
    return [name for name in order if set(request.required) <= set(MECHANISMS[name].guarantees)]


def _what_stands_against(request: Request) -> str:
    """In a sentence with a leading space: why the first mechanism that promises all that is required refuses; or else
    the one that is made for the market.
    """
    promising = _promising(request)
    for name in (chosen(request)[0], *promising[:1]):
        if (refusal := refusal_of(name, request)) is not None:
            role = "promises that" if name in promising else "is made for such a market"
            return f" {name} {role}, but {refusal}"
    return ""


def _guaranteed(mechanism: Mechanism, request: Request, is_automatic: bool = False) -> tuple[list[str], list[str]]:
    """Its guarantees on this market and its caveats. It is refused if a required one is missing."""
    own = mechanism.caveats
    if is_automatic and _is_by_guarantees(request):
        steered = partial(requirements.steered, name=mechanism.name, names=_promising(request), offered=offered)
        own += (Caveat(caveats.NO_LIE_GAINS, steered),)
    guarantees, voided = on_this_market(mechanism.guarantees, own, request)
    if missing := [name for name in request.required if name not in guarantees]:
        causes = "".join(f" {text.partition('. ')[2]}" for text in voided if any(name in text for name in missing))
        instead = requirements.nearest(request, list(MECHANISMS), offered)
        raise MechanismError(f"{mechanism.name} is not {' or '.join(missing)} on this market.{causes}{instead}")
    return guarantees, voided


def refusal_of(name: str, request: Request) -> str | None:
    """Why a mechanism would refuse the request, or None if it runs."""
    try:
        _check(MECHANISMS[name], request)
    except (MechanismError, InfeasibleError, UndecidedError) as refusal:
        return str(refusal)
    return None


def accept(mechanism: Mechanism, request: Request) -> None:
    """Raise a mechanism's refusal, if it has one, with the mechanisms that would run instead."""
    try:
        _check(mechanism, request)
    except MechanismError as refusal:
        others = [name for name in MECHANISMS if name != mechanism.name and not refusal_of(name, request)]
        best = chosen(request)[0]
        others.sort(key=lambda name: name != best)
        instead = f" These would run: {some(others, 8)}." if others else ""
        its = None if others else MECHANISMS[best].supports.refusal(request.features)
        if its is not None and its not in str(refusal):
            instead = f" {best} is made for such a market, but it {its}"
        if RESERVED_SEATS.isdisjoint(request.features) and not SOFT_RULES.isdisjoint(request.features):
            instead += RESERVE_FORMS * (RESERVE_FORMS not in str(refusal))
        raise MechanismError(f"{mechanism.name} cannot run on this market: {refusal}{instead}") from None


def _check(mechanism: Mechanism, request: Request) -> None:
    # Rules that cannot be met are the worse news, so a check may give that before filled lists are refused.
    but_filled: Present = {x: words for x, words in request.features.items() if x != Feature.FILLED_LISTS}
    mechanism.supports.demand("it", but_filled, MechanismError)
    if request.user_oracle is not None:
        preconditions.suits_user_oracle(request)
    for check in mechanism.checks:
        check(request)
    mechanism.supports.demand("it", request.features, MechanismError)
    preconditions.rules_can_be_met(request)
    preconditions.endowments_allowed(request)
