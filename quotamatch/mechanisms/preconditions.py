"""What mechanisms assume of a market. Each check raises a refusal that names what is at fault."""

from collections.abc import Sequence

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.constraints.slack.activity import unmet_rules
from quotamatch.errors import InfeasibleError, MechanismError, UndecidedError, counted, some
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.mechanisms.base import Request
from quotamatch.solver.convexity.classify import first_stage, is_m_natural_convex
from quotamatch.solver.convexity.stage_size import StageSizer
from quotamatch.solver.oracles.closure import can_be_met


def rules_can_be_met(request: Request) -> None:
    met = can_be_met(request.policy)
    if met is None:
        raise UndecidedError("The solver did not decide, within its limit of work, whether the rules can be met.")
    if not met:
        raise InfeasibleError(
            f"No matching of the {counted(request.market.n, 'student')} can meet the rules. "
            "`check` names the rules that conflict, and the smallest change that mends them."
        )


def beyond_quotas(policy: Policy) -> list[str]:
    """The rules other than each college's own bounds and `everyone placed`."""
    return list(dict.fromkeys(label for label, _ in policy.beyond_everyone_placed))


def whole_colleges(request: Request) -> None:
    if request.policy.cells.is_split:
        raise MechanismError("it counts whole colleges, and a rule counts some of the students only.")


def quotas_only(request: Request) -> None:
    whole_colleges(request)
    if labels := beyond_quotas(request.policy):
        raise MechanismError(f"it honours only each college's own quotas, and cannot honour {some(labels)}.")


def capacities_only(request: Request) -> None:
    whole_colleges(request)
    presolved = request.policy.presolved
    labels = list(dict.fromkeys(label for label, _ in presolved.coupling))
    labels += [f"the minimum of {request.market.colleges[c]}" for c in np.flatnonzero(presolved.floor).tolist()]
    if labels:
        raise MechanismError(f"it honours capacities only, and cannot honour {some(labels)}.")


def m_natural_convex(request: Request) -> None:
    rules_can_be_met(request)
    policy = request.policy
    if request.user_oracle is not None:
        stage = StageSizer(request.oracle, request.caps).exact(np.zeros(len(policy.cells), np.int64), policy.n)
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
    short = np.diff(market.contracts.start) < market.m if supposed is None else np.full(market.n, supposed.are_short)
    return np.flatnonzero(short if market.endowment is None else short & (market.endowment == NOBODY))


def named(ids: Sequence[str], rows: Ints) -> str:
    return some([ids[row] for row in rows.tolist()])


def complete_lists(request: Request) -> None:
    if len(short := short_lists(request)):
        raise MechanismError(
            "a ratio can be guaranteed only if every student and every college list each other, and the lists are "
            f"short for {named(request.market.students, short)}. --complete-lists fills them in; ms-gda takes them "
            "as they are, but may leave the ratio unmet."
        )


def no_filled_lists(request: Request) -> None:
    if request.market.options.fill_empty_lists:
        raise MechanismError(
            "it cannot honour --fill-empty-lists, since it may give a seat to a student who did not answer ahead of "
            "one who asked for it."
        )


def has_endowments(request: Request) -> None:
    if request.market.endowment is None:
        raise MechanismError("it needs an `endowment` column in the students table, or --endowments.")


def everyone_endowed(request: Request) -> None:
    market = request.market
    has_endowments(request)
    if len(without := np.flatnonzero(market.endowment == NOBODY)):
        raise MechanismError(
            f"every student needs an endowment, and there is none for {named(market.students, without)}."
        )


def endowments_allowed(request: Request) -> None:
    """Everyone can keep her endowment: those counts meet the rules, or can be completed by the other students."""
    endowment, policy = request.market.endowment, request.policy
    if endowment is None or (request.endowments_meet_the_rules and request.user_oracle is None):
        return
    counts = policy.cells.counts(endowment)
    if not request.oracle.allows(counts):
        broken = some(unmet_rules(policy, counts), 3) or "the oracle"
        raise MechanismError(
            f"the endowments must meet the rules, and they break {broken}. Mend the endowments or the rules, or "
            "promise nobody a place: leave out --endowments, or rename the `endowment` column."
        )


def suits_user_oracle(request: Request) -> None:
    whole_colleges(request)
    if not request.policy.presolved.is_monotone:
        raise MechanismError("a Python oracle can be combined with caps, but not with lower bounds in the rules.")
    if not request.oracle.allows(np.zeros(request.market.m, np.int64)):
        raise MechanismError("the oracle must be hereditary, and it does not allow counts that are all zero.")
