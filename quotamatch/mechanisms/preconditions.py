"""What mechanisms assume of a market, beyond its features. Each check raises a refusal that names what is at fault."""

from collections.abc import Sequence

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.constraints.slack.activity import unmet_rules
from quotamatch.errors import InfeasibleError, MechanismError, UndecidedError, counted, some
from quotamatch.features import Feature
from quotamatch.hints import option
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.mechanisms.base import Brief, Request
from quotamatch.solver.convexity.classify import first_stage, is_m_natural_convex
from quotamatch.solver.oracles.closure import can_be_met

ON_FILLED_LISTS = {
    Feature.FILLED_LISTS: "It may give a seat to a student who did not answer ahead of one who asked for it."
}


def rules_can_be_met(brief: Brief) -> None:
    met = can_be_met(brief.policy)
    if met is None:
        raise UndecidedError("The solver did not decide, within its limit of work, whether the rules can be met.")
    if not met:
        raise InfeasibleError(
            f"No matching of the {counted(brief.setting.n, 'student')} can meet the rules. "
            "`check` names the rules that conflict, and the smallest change that mends them."
        )


def beyond_quotas(policy: Policy) -> list[str]:
    """The rules other than each college's own bounds and `everyone placed`."""
    return list(dict.fromkeys(label for label, _ in policy.beyond_everyone_placed))


def m_natural_convex(request: Request) -> None:
    rules_can_be_met(request)
    policy = request.policy
    if request.user_oracle is not None:
        stage = request.sizer().exact(np.zeros(len(policy.cells), np.int64), policy.n)
    elif is_m_natural_convex(policy):
        return
    else:
        stage = first_stage(policy)
    if stage.witness is not None:
        rules = f" ({' and '.join(stage.witness.rules)})" if stage.witness.rules else ""
        raise MechanismError(
            f"it needs M♮-convex rules, and past {counted(stage.size, 'student')} these are not{rules}."
        )
    if stage.size < policy.n:
        raise MechanismError("it needs M♮-convex rules, and these could not be shown to be so.")


def short_lists(request: Request) -> Ints:
    """The students who have neither an endowment nor a contract with every college."""
    market = request.market
    supposed = request.supposed
    short = np.diff(request.contracts.start) < market.m if supposed is None else np.full(market.n, supposed.are_short)
    return np.flatnonzero(short if market.endowment is None else short & (market.endowment == NOBODY))


def named(ids: Sequence[str], rows: Ints) -> str:
    return some([ids[row] for row in rows.tolist()])


def complete_lists(request: Request) -> None:
    if len(short := short_lists(request)):
        raise MechanismError(
            "a ratio can be guaranteed only if every student and every college list each other, and the lists are "
            f"short for {named(request.market.students, short)}. {option('complete_lists', True)} fills them in; "
            "ms-gda takes them as they are, but may leave the ratio unmet."
        )


def everyone_endowed(brief: Brief) -> None:
    market = brief.setting
    if len(without := np.flatnonzero(market.endowment == NOBODY)):
        raise MechanismError(
            f"every student needs an endowment, and there is none for {named(market.students, without)}."
        )


def endowments_allowed(request: Request) -> None:
    """Everyone can keep her endowment: those counts meet the rules, or can be completed by the other students."""
    endowment, policy = request.market.endowment, request.counted
    if endowment is None or (request.endowments_meet_the_rules and request.user_oracle is None):
        return
    counts = policy.cells.counts(endowment)
    if not request.oracle.allows(counts):
        broken = some(unmet_rules(policy, counts), 3) or "the oracle"
        raise MechanismError(
            f"the endowments must meet the rules, and they break {broken}. Mend the endowments or the rules, or "
            f"promise nobody a place: leave out {option('endowments')}, or rename the `endowment` column."
        )


def suits_user_oracle(request: Request) -> None:
    if not request.oracle.allows(np.zeros(request.market.m, np.int64)):
        raise MechanismError("the oracle must be hereditary, and it does not allow counts that are all zero.")
