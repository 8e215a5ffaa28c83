"""The choice of `auto`. It reads the tables and the rules only: one that read the lists could be steered by a lie."""

from collections.abc import Callable

from quotamatch.errors import MechanismError
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.hereditary import acda, sd
from quotamatch.mechanisms.nested import nested_gda
from quotamatch.mechanisms.quotas import ratio_constraints
from quotamatch.solver.convexity.classify import is_m_natural_convex
from quotamatch.solver.oracles.closure import can_be_met


def chosen(request: Request) -> tuple[str, str]:
    """The first mechanism that fits, and why. Caps that shut out the students with no endowment do not."""
    name, why = usual(request)
    if name != "acda" or not acda.left_out(request):
        return name, why
    why = "some students have no endowment, and artificial caps would leave no seat for them"
    # Shares are fair, as artificial caps are. But under lower bounds only `sd` meets the rules on any lists.
    checks = {"nested-gda": nested_gda.check, "sd": sd.check}
    order = ("nested-gda", "sd") if request.policy.presolved.is_monotone else ("sd", "nested-gda")
    return next((name for name in order if _passes(checks[name], request)), "cutoff"), why


def usual(request: Request) -> tuple[str, str]:
    """The mechanism that is made for such a market, and why."""
    policy = request.policy
    if request.market.couples is not None:
        return "couples", "the market has couples"
    if policy.reserved is not None:
        return "reserves", "the rules reserve seats"
    if request.user_oracle is not None:
        return "ms-gda", "it runs on any hereditary oracle"
    if request.market.options.tie_break == "none":
        return "cutoff", "ties are not broken"
    if request.forecast is not None and not request.required and not is_m_natural_convex(policy):
        return "nested-gda", "there is a forecast"
    if request.market.endowment is not None:
        if is_m_natural_convex(policy) or not can_be_met(policy):
            return "plda-mq", "students have endowments"
        if not acda.has_given_caps(request) and not _passes(acda.artificial_caps, request):
            return "sd", "students have endowments, and their counts are not safe as caps"
        return "acda", "students have endowments, and the rules are not shown to be M♮-convex"
    if policy.reserve is not None:
        return "alpha-fair", "the rules have a reserve"
    if policy.soft is not None:
        return "soft-bounds", "the rules have soft bounds"
    if policy.has_capacities_only:
        return "da", "the only rules are capacities"
    if ratio_constraints.is_ratio(policy) and (_passes(ratio_constraints.ratio_of, request) or not can_be_met(policy)):
        return "qrda", "the rules are a ratio"
    convex = is_m_natural_convex(policy)
    if convex:
        subject = "the rules are" if policy.presolved.is_monotone else "the rules' downward closure is"
        return "gda", f"{subject} M♮-convex, so all students can compete in one stage"
    return "ms-gda", f"the rules are not{' shown to be' if convex is None else ''} M♮-convex, so it runs in stages"


def _passes(check: Callable[[Request], object], request: Request) -> bool:
    try:
        check(request)
    except MechanismError:
        return False
    return True
