"""The one place that says what each mechanism needs and guarantees, and the way to run one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from quotamatch import progress
from quotamatch.constraints.language.syntax import RESERVE_FORMS
from quotamatch.constraints.policy import Policy
from quotamatch.errors import InfeasibleError, MechanismError, UndecidedError, choose, some
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.mechanisms import caveats, preconditions, requirements
from quotamatch.mechanisms.auto import chosen
from quotamatch.mechanisms.base import Allocation, CountsOracle, ExchangeOrder, Request, stage_rule
from quotamatch.mechanisms.caveats import Caveat, on_this_market
from quotamatch.mechanisms.classic import boston, couples, da, da_colleges, ttc
from quotamatch.mechanisms.cutoffs import cutoff, repair
from quotamatch.mechanisms.hereditary import acda, ada, gda, ms_gda, sd
from quotamatch.mechanisms.nested import forecast, nested_gda
from quotamatch.mechanisms.preconditions import (
    capacities_only,
    everyone_endowed,
    m_natural_convex,
    no_filled_lists,
    whole_colleges,
)
from quotamatch.mechanisms.quotas import msda, qrda, round_robin_da, ttcr
from quotamatch.mechanisms.reserves import alpha_fair, soft_bounds, two_step
from quotamatch.problem import policy_of
from quotamatch.solver.convexity.stage_size import StageSize
from quotamatch.solver.milp.backends.machine import Machine


@dataclass(frozen=True)
class Mechanism:
    """One row of the registry. `checks` raise its refusals, and `caveats` say where its `promises` fail.

    `honours` lists what it heeds besides hard rules. It refuses a market with anything else, except a stage size
    or a forecast.
    """

    name: str
    summary: str
    source: str
    needs: str
    run: Callable[[Request], Allocation]
    promises: str
    checks: tuple[Callable[[Request], None], ...] = ()
    honours: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()

    @property
    def guarantees(self) -> tuple[str, ...]:
        return ("feasible", "individually-rational", *self.promises.split())


_KIMURA, _KOJIMA, _YAHIRO = "Kimura et al.", "Kojima, Tamura and Yokoo", "Yahiro et al."
_HAMADA, _ALCALDE, _GALE = "Hamada et al.", "Alcalde and Subiza", "Gale and Shapley"
_CUTOFFS = "after Aziz et al., and Kamada and Kojima"
_GDA = "strategyproof fair ml-fair generalized-fair weakly-nonwasteful hm-stable"
_TURNS = "strategyproof fair ml-fair weakly-nonwasteful"
_EFFICIENT = "nonwasteful weakly-nonwasteful pareto-efficient"
_ACROSS_GROUPS = Caveat("fair ml-fair", caveats.groups_under_lower_bounds)
_ON_ANY_LISTS = Caveat("feasible", lambda request: None)
_IN_TURN = Caveat(caveats.NO_LIE_GAINS, caveats.order_from_lists)
_BY_TURNS = (whole_colleges, m_natural_convex, no_filled_lists)
_RESERVE = (capacities_only, alpha_fair.has_reserve, no_filled_lists)

_ALL = (
    Mechanism(
        "da", "Student-proposing deferred acceptance", _GALE, "capacities only", da.run,
        "strategyproof fair ml-fair nonwasteful weakly-nonwasteful stable", (capacities_only,), ("endowments",),
    ),
    Mechanism(
        "da-colleges", "College-proposing deferred acceptance", _GALE, "capacities only", da_colleges.run,
        "fair ml-fair nonwasteful weakly-nonwasteful stable", (capacities_only,), ("endowments",),
    ),
    Mechanism(
        "boston", "Immediate acceptance", "Abdulkadiroğlu and Sönmez", "capacities only", boston.run,
        _EFFICIENT, (capacities_only,),
    ),
    Mechanism(
        "ttc", "Top trading cycles", "Abdulkadiroğlu and Sönmez", "capacities only", ttc.run,
        f"strategyproof group-strategyproof {_EFFICIENT}", (capacities_only,),
    ),
    Mechanism(
        "couples", "Roth and Peranson's algorithm, then the fewest blocking entries", "Roth and Peranson",
        "couples; capacities only. It is stable only where it finds a stable matching", couples.run,
        "stable", (couples.check,), ("couples",),
    ),
    Mechanism(
        "sd", "Serial dictatorship", _KIMURA, "any hard rules", sd.run,
        f"strategyproof group-strategyproof ml-fair {_EFFICIENT}", (sd.check,), ("oracle", "endowments"),
        (Caveat("feasible", caveats.short_lists_without_endowments),
         Caveat(f"ml-fair {_EFFICIENT}", caveats.endowments_held), _IN_TURN),
    ),
    Mechanism(
        "ada", "Adaptive deferred acceptance", _KIMURA, "any hard rules", ada.run,
        "strategyproof ml-fair nonwasteful weakly-nonwasteful", (ada.check,), ("oracle",), (_IN_TURN,),
    ),
    Mechanism(
        "acda", "Deferred acceptance under artificial caps", _KIMURA, "caps that are safe under the rules", acda.run,
        "strategyproof fair ml-fair", (acda.check,), ("endowments",),
    ),
    Mechanism(
        "gda", "Generalized deferred acceptance (also plda)", _KIMURA, "M♮-convex rules or closure", gda.run,
        _GDA, (m_natural_convex,), ("endowments", "oracle"), (_ACROSS_GROUPS,),
    ),
    Mechanism(
        "ms-gda", "Multi-stage generalized deferred acceptance", _KIMURA, "any hard rules", ms_gda.run,
        "strategyproof ml-fair weakly-nonwasteful", (), ("oracle", "stage_size"), (_ACROSS_GROUPS, _IN_TURN),
    ),
    Mechanism(
        "nested-gda", "GDA on shares of the rules that nest", "after Kimura et al.", "hard rules on whole colleges",
        nested_gda.run, "strategyproof fair ml-fair", (nested_gda.check,), ("endowments", "a forecast"),
        (_ACROSS_GROUPS, Caveat("strategyproof", forecast.own_lists)),
    ),
    Mechanism(
        "cutoff", "A cutoff for each college, as low as the rules allow", _CUTOFFS, "any hard rules", cutoff.run,
        "fair ml-fair weakly-nonwasteful", (), ("endowments", "unbroken ties"),
        (_ON_ANY_LISTS, Caveat("weakly-nonwasteful", caveats.cutoffs_leave_seats)),
    ),
    Mechanism(
        "repair", "cutoff, or else the least envy that meets the rules", _CUTOFFS, "any hard rules", repair.run,
        "", (), ("endowments",), (_ON_ANY_LISTS,),
    ),
    Mechanism(
        "fda", "Flexible deferred acceptance: turns from each target", _KOJIMA, "M♮-convex rules on whole colleges",
        round_robin_da.run_fda, _TURNS, _BY_TURNS,
    ),
    Mechanism(
        "esda", "Extended-seat deferred acceptance: turns from each minimum", _KOJIMA,
        "M♮-convex rules on whole colleges, or a ratio", round_robin_da.run_esda, _TURNS,
        (round_robin_da.check_esda, no_filled_lists), caveats=(Caveat("weakly-nonwasteful", caveats.tightened_ratio),),
    ),
    Mechanism(
        "rsda-rq", "Round-robin deferred acceptance for regional minimums", _KOJIMA,
        "M♮-convex rules on whole colleges", round_robin_da.run_rsda_rq, _TURNS, _BY_TURNS,
    ),
    Mechanism(
        "msda", "Multi-stage deferred acceptance", _HAMADA, "capacities and minimums only", msda.run,
        "strategyproof ml-fair nonwasteful weakly-nonwasteful", (preconditions.quotas_only,),
        # It holds students back by how many are left, while the closure also counts those who went unplaced.
        caveats=(Caveat("weakly-nonwasteful", caveats.short_lists), _IN_TURN,
                 Caveat("strategyproof", caveats.stages_without_answers)),
    ),
    Mechanism(
        "reserves", "Deferred acceptance with guarantees and set-asides", "Sönmez and Yenmez",
        "reserved seats and capacities; or guarantees and nested caps", two_step.run,
        "strategyproof nonwasteful weakly-nonwasteful reserve-stable", (two_step.check,), ("reserved seats",),
        (Caveat("nonwasteful weakly-nonwasteful", caveats.closed_seats), Caveat("nonwasteful", caveats.shared_caps)),
    ),
    Mechanism(
        "soft-bounds", "Deferred acceptance with soft bounds", _KOJIMA, "soft rules and capacities only",
        soft_bounds.run, "strategyproof nonwasteful weakly-nonwasteful soft-bounds-stable",
        (capacities_only, soft_bounds.check, no_filled_lists), ("soft bounds",),
    ),
    Mechanism(
        "qrda", "Quota reduction deferred acceptance", _YAHIRO, "one ratio over all colleges; complete lists",
        qrda.run, "strategyproof fair ml-fair", (qrda.check,),
    ),
    Mechanism(
        "ttcr", "Top trading cycles among representatives", _HAMADA, "an endowment for all; rules on whole colleges",
        ttcr.run, "strategyproof", (everyone_endowed, whole_colleges), ("endowments",),
    ),
    Mechanism(
        "ttcr-ss", "TTCR with supplementary seats", _HAMADA, "an endowment for all; capacities and minimums only",
        ttcr.run_with_seats, f"strategyproof group-strategyproof {_EFFICIENT}",
        (everyone_endowed, preconditions.quotas_only), ("endowments",),
    ),
    Mechanism(
        "plda-mq", "Priority-list deferred acceptance with minimum quotas", _HAMADA,
        "endowments; M♮-convex rules or closure", gda.run, f"{_GDA} pl-fair pl-nonwasteful",
        (preconditions.has_endowments, m_natural_convex), ("endowments",),
        # On short lists, a student can be kept from a free seat for the sake of a minimum that she does not list.
        (Caveat("pl-nonwasteful", caveats.short_lists), _ACROSS_GROUPS,
         Caveat("pl-fair pl-nonwasteful", caveats.beyond_quotas)),
    ),
    Mechanism(
        "alpha-fair", "Deferred acceptance for a reserve's students, then for the others", _ALCALDE,
        "a reserve with a seat for each of its students; capacities only", alpha_fair.run,
        "strategyproof group-stable alpha-fair", (*_RESERVE, alpha_fair.seats_every_member), ("a reserve",),
    ),
    Mechanism(
        "alpha-fair-ms", "alpha-fair, repeated until no seat is wasted", _ALCALDE, "a reserve and capacities only",
        alpha_fair.run_in_stages, "nonwasteful weakly-nonwasteful group-stable", _RESERVE, ("a reserve",),
    ),
    Mechanism(
        "alpha-fair-p1", "alpha-fair-ms, then trading within each group", _ALCALDE, "a reserve and capacities only",
        alpha_fair.run_p1, "nonwasteful weakly-nonwasteful group-efficient", _RESERVE,
        ("a reserve", "exchange_order"),
    ),
    Mechanism(
        "alpha-fair-p2", "alpha-fair-ms, then trading among all", _ALCALDE, "a reserve and capacities only",
        alpha_fair.run_p2, f"{_EFFICIENT} group-efficient", _RESERVE, ("a reserve", "exchange_order"),
    ),
)  # fmt: skip

MECHANISMS = {mechanism.name: mechanism for mechanism in _ALL}
ALIASES = {"plda": "gda"}
# All that a user may ask for.
NAMES = ("auto", *MECHANISMS, *ALIASES)


@dataclass(frozen=True, eq=False)
class Outcome:
    mechanism: str
    reason: str
    colleges: Ints
    stages: Sequence[StageSize]
    guarantees: Sequence[str]
    caveats: Sequence[str]
    details: Mapping[str, str]
    shape: Policy | None = None
    # Where a solver's choice took part.
    machine: Machine | None = None


def run(
    market: Market,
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
    required = in_force(market, require) if is_automatic else tuple(require or ())
    request = Request(market, stage_rule(stage_size), oracle, exchange_order, required, forecast)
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
    return Outcome(name, reason, given.colleges, given.stages, guarantees, voided, details, given.shape, machine)


def takes_capacities_only(name: object) -> bool:
    return any(each.name == name and capacities_only in each.checks for each in _ALL)


def automatic(
    market: Market, require: Sequence[str] | None = None, forecast: Market | None = None
) -> tuple[str | None, str]:
    """What `auto` would run, and why; or None, and why it would refuse."""
    request = Request(market, required=in_force(market, require), forecast=forecast)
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


def in_force(market: Market, require: Sequence[str] | None) -> tuple[str, ...]:
    """The guarantees that `auto` chooses by."""
    return policy_of(market).required if require is None else tuple(require)


def choice(request: Request) -> tuple[str, str]:
    """The mechanism that `auto` takes, and why."""
    if not _is_by_guarantees(request):
        return chosen(request)
    if (found := requirements.by_guarantees(request, list(MECHANISMS), offered)) is None:
        raise requirements.none_has_them(request, list(MECHANISMS), offered, _what_stands_against(request))
    return found


def _is_by_guarantees(request: Request) -> bool:
    """No other takes couples, so there its own refusal says most."""
    return bool(request.required) and request.market.couples is None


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
        best = chosen(request)[0] if others else ""
        others.sort(key=lambda name: name != best)
        instead = f" These would run: {some(others, 8)}." if others else ""
        if request.market.couples is not None:
            is_unsaid = mechanism.name != "couples" and not request.policy.has_capacities_only
            instead += f" {couples.UNDER_OTHER_RULES}" * is_unsaid
        elif request.policy.reserved is None and (request.policy.reserve or request.policy.soft):
            instead += RESERVE_FORMS * (mechanism.name != "reserves")
        raise MechanismError(f"{mechanism.name} cannot run on this market: {refusal}{instead}") from None


def _check(mechanism: Mechanism, request: Request) -> None:
    policy = request.policy
    present = {
        "couples": request.market.couples is not None and "couples",
        "endowments": request.market.endowment is not None and "the students' endowments",
        "a reserve": policy.reserve is not None and f"the reserve ({policy.reserve.rule})",
        "soft bounds": policy.soft is not None and f"the soft bounds ({some(policy.soft.rules)})",
        "reserved seats": policy.reserved is not None and policy.reserved.named,
        "oracle": request.user_oracle is not None and "a Python oracle",
        "unbroken ties": request.market.options.tie_break == "none" and "--tie-break none",
        "exchange_order": request.exchange_order is not None and "an exchange_order",
    }
    if ignored := [words for feature, words in present.items() if words and feature not in mechanism.honours]:
        raise MechanismError(f"it cannot honour {' or '.join(ignored)}.")
    if request.user_oracle is not None:
        preconditions.suits_user_oracle(request)
    for check in mechanism.checks:
        check(request)
    preconditions.rules_can_be_met(request)
    preconditions.endowments_allowed(request)
