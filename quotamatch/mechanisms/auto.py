"""The choice of `auto`. It reads the tables and the rules only: one that read the lists could be steered by a lie."""

from collections.abc import Callable

from quotamatch.errors import MechanismError
from quotamatch.features import RESERVED_SEATS, Feature
from quotamatch.mechanisms.base import Brief
from quotamatch.mechanisms.hereditary import acda, sd
from quotamatch.mechanisms.nested import nested_gda
from quotamatch.mechanisms.quotas import ratio_constraints
from quotamatch.solver.convexity.classify import is_m_natural_convex
from quotamatch.solver.oracles.closure import can_be_met


def chosen(brief: Brief) -> tuple[str, str]:
    """The first mechanism that fits, and why. Caps that shut out the students with no endowment do not."""
    name, why = usual(brief)
    if name != "acda" or not acda.left_out(brief):
        return name, why
    why = "some students have no endowment, and artificial caps would leave no seat for them"
    # Shares are fair, as artificial caps are. But under lower bounds only `sd` meets the rules on any lists.
    fits = {"nested-gda": lambda: _passes(nested_gda.check, brief), "sd": lambda: sd.SUPPORT.covers(brief.features)}
    order = ("nested-gda", "sd") if brief.policy.presolved.is_monotone else ("sd", "nested-gda")
    return next((name for name in order if fits[name]()), "cutoff"), why


def usual(brief: Brief) -> tuple[str, str]:
    """The mechanism that is made for such a market, and why."""
    policy, features = brief.policy, brief.features
    if Feature.COUPLES in features:
        return "couples", "the market has couples"
    if not RESERVED_SEATS.isdisjoint(features):
        return "reserves", "the rules reserve seats"
    if Feature.ORACLE in features:
        return "ms-gda", "it runs on any hereditary oracle"
    if Feature.UNBROKEN_TIES in features:
        return "cutoff", "ties are not broken"
    if brief.has_forecast and not brief.required and not is_m_natural_convex(policy):
        return "nested-gda", "there is a forecast"
    if Feature.ENDOWMENTS in features:
        if is_m_natural_convex(policy) or not can_be_met(policy):
            return "plda-mq", "students have endowments"
        if not acda.has_given_caps(brief) and not _passes(acda.artificial_caps, brief):
            return "sd", "students have endowments, and their counts are not safe as caps"
        return "acda", "students have endowments, and the rules are not shown to be M♮-convex"
    if Feature.RESERVE in features:
        return "alpha-fair", "the rules have a reserve"
    if Feature.SOFT_BOUNDS in features:
        return "soft-bounds", "the rules have soft bounds"
    if policy.has_capacities_only:
        return "da", "the only rules are capacities"
    if ratio_constraints.is_ratio(policy) and (_passes(ratio_constraints.ratio_of, brief) or not can_be_met(policy)):
        return "qrda", "the rules are a ratio"
    convex = is_m_natural_convex(policy)
    if convex:
        subject = "the rules are" if policy.presolved.is_monotone else "the rules' downward closure is"
        return "gda", f"{subject} M♮-convex, so all students can compete in one stage"
    return "ms-gda", f"the rules are not{' shown to be' if convex is None else ''} M♮-convex, so it runs in stages"


def has_no_choice(brief: Brief) -> bool:
    """Whether the usual one is taken whatever is required. No other takes couples, so its own refusal says most."""
    return Feature.COUPLES in brief.features


def _passes(check: Callable[[Brief], object], brief: Brief) -> bool:
    try:
        check(brief)
    except MechanismError:
        return False
    return True
