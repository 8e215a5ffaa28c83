"""Caveats: assumptions of the theorems that a market can miss, each with the guarantees that then fall away."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from quotamatch.constraints.policy import INCENTIVES
from quotamatch.constraints.seats.reservations import ReservedSeats
from quotamatch.errors import counted
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY
from quotamatch.market.market import Market
from quotamatch.mechanisms import preconditions
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.quotas.ratio_constraints import is_ratio
from quotamatch.solver.oracles.closure_moves import gives_up_her_seat
from quotamatch.solver.oracles.heredity import is_hereditary, is_hereditary_on_counts

NO_LIE_GAINS = " ".join(INCENTIVES)


class Caveat(NamedTuple):
    """`voids` names guarantees, with spaces between. `cause` says why they fail on a market; None if they do not."""

    voids: str
    cause: Callable[[Request], str | None]


def short_lists(request: Request) -> str | None:
    policy = request.policy
    if policy.presolved.is_monotone or not (short := len(preconditions.short_lists(request))):
        return None
    have = f"{counted(short, 'student')} {'has a short list' if short == 1 else 'have short lists'}"
    return None if is_hereditary(policy) else f"Lower bounds need complete lists, and {have}."


def _ties(request: Request) -> str | None:
    has_ties = request.market.choices.has_ties if request.supposed is None else request.supposed.have_ties
    return "Some students' lists have ties, which were broken first." if has_ties else None


def short_lists_without_endowments(request: Request) -> str | None:
    return None if request.endowments_meet_the_rules else short_lists(request)


def endowments_held(request: Request) -> str | None:
    return None if request.market.endowment is None else "A student's endowment is held for her until her turn."


def cutoffs_leave_seats(request: Request) -> str | None:
    policy = request.policy
    if not policy.presolved.is_monotone:
        return "Under lower bounds, a seat may stay empty so that they are met fairly."
    if policy.cells.is_split:
        return "A seat stays empty if the next student does not fit, although one ranked lower would."
    if request.market.options.tie_break == "none":
        return "A seat stays empty if those who tie for it do not all fit."
    return None


def closed_seats(request: Request) -> str | None:
    cause = "Seats that are set aside without `else open` stay empty if too few members come."
    return cause if request.policy.the(ReservedSeats).has_closed_seats else None


def shared_caps(request: Request) -> str | None:
    cause = "A cap that colleges share may go to another's applicant, although a student could move within it."
    return cause if request.policy.presolved.coupling else None


def tightened_ratio(request: Request) -> str | None:
    return "The ratio was replaced by tighter quotas." if is_ratio(request.policy) else None


def groups_under_lower_bounds(request: Request) -> str | None:
    """A seat that is refused for the sake of a lower bound on her group stays open to the other groups."""
    cause = "Under lower bounds they hold only among students whom the rules treat alike."
    return cause if gives_up_her_seat(request.policy) else None


def beyond_quotas(request: Request) -> str | None:
    is_beyond = request.policy.cells.is_split or preconditions.beyond_quotas(request.policy)
    return "They are defined for each college's own quotas only." if is_beyond else None


def _unconfirmed_oracle(request: Request) -> str | None:
    if request.user_oracle is None or is_hereditary_on_counts(request.oracle, request.caps, request.market.n):
        return None
    return "They hold if the oracle is hereditary, which was not confirmed."


def order_from_lists(request: Request) -> str | None:
    """For mechanisms that follow the master list whatever the priorities."""
    market = request.market
    if request.is_blind or not market.origin.lists_give_order or market.master_list_source != market.row_order:
        return None
    return (
        "The master list is the order of first appearance in the preferences, whose rows are not grouped by student, "
        f"so what she lists can move her up. Give a table of students, or {option('master_list', 'lottery')}."
    )


def stages_without_answers(request: Request) -> str | None:
    cause = "A student who gives no list goes last, which changes who shares a stage. Among lists, no lie gains."
    return cause if request.market.options.fill_empty_lists else None


def _steered_by_lists(request: Request) -> str | None:
    """Where a student's report decides more than her contracts."""
    market, options = request.market, request.market.options
    if request.is_blind:
        return None
    if market.origin.lists_give_colleges and not request.policy.has_capacities_only:
        return (
            "The colleges are those that the students list, so a list can change the rules. Give a table of colleges."
        )
    if options.fill_empty_lists and not options.complete_lists:
        shut_out = market.unranked & ~market.without_list
        if (shut_out if market.endowment is None else shut_out & (market.endowment == NOBODY)).any():
            return "A student whom no college lists would be added to every list if she did not answer."
    follows_master_list = (
        market.priorities is None
        or market.endowment is not None
        or options.compete_by == "master-list"
        or (options.tie_break == "order" and market.rankings is not None and market.rankings.has_ties)
    )
    return order_from_lists(request) if follows_master_list else None


def on_this_market(usual: Sequence[str], own: Sequence[Caveat], request: Request) -> tuple[list[str], list[str]]:
    """The guarantees that survive the common caveats and a mechanism's `own`, and a sentence for each cause.

    An own caveat on `feasible` alone takes the place of the common one.
    """
    caveats = (
        next((each for each in own if each.voids == "feasible"), Caveat("feasible", short_lists)),
        Caveat("pareto-efficient group-efficient group-strategyproof", _ties),
        Caveat(NO_LIE_GAINS, _steered_by_lists),
        *own,
        Caveat(" ".join(set(usual) - {"individually-rational"}), _unconfirmed_oracle),
    )
    kept = list(usual)
    lost: dict[str, list[str]] = {}
    for caveat in caveats:
        if (voided := [name for name in kept if name in caveat.voids.split()]) and (cause := caveat.cause(request)):
            lost.setdefault(cause, []).extend(voided)
            kept = [name for name in kept if name not in voided]
    return kept, [not_guaranteed(names, cause) for cause, names in lost.items()]


def on_drawn_priorities(market: Market) -> str:
    """A sentence, with a leading space, for a verdict that was proven on one draw of the colleges' priorities only."""
    options = market.options
    has_ties = options.tie_break != "none" and market.master_has_ties
    if market.priorities is not None or not (has_ties or options.master_list == "lottery"):
        return ""
    if has_ties and options.tie_break == "order":
        return " The colleges follow the master list, and that is proven only with its ties in the order of the rows."
    return f" The colleges follow the master list, and that is proven only for its lottery with seed {options.seed}."


def not_guaranteed(names: Sequence[str], cause: str) -> str:
    return f"Not guaranteed here: {', '.join(names)}. {cause}"
