"""The class of some rules, by their meaning, on counts that the market's students can fill."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from quotamatch.constraints.formula import Formula, at_least, is_monotone, is_too_wide_to_negate, negated, plain
from quotamatch.constraints.policy import Policy
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import Ints
from quotamatch.solver import cpsat
from quotamatch.solver.closure import Table, allows_in_time, can_be_met, oracle_of
from quotamatch.solver.deadline import NEVER, Deadline
from quotamatch.solver.encoding import allowed_counts, require
from quotamatch.solver.model import Model, ones
from quotamatch.solver.stage_size import StageSize, StageSizer

_WORK = 10.0


@lru_cache(maxsize=8)
def is_hereditary(policy: Policy) -> bool | None:
    """Whether fewer students never break a rule."""
    if not policy.allows(np.zeros(len(policy.cells), np.int64)):
        return False
    if policy.reduction.is_monotone:
        return True
    oracle = oracle_of(policy)
    if isinstance(oracle, Table):
        return bool((oracle.meets == oracle.completes).all())
    rules = [formula for _, formula in policy.reduction.others if not is_monotone(formula)]
    if any(map(is_too_wide_to_negate, rules)):
        return None
    model = Model()
    allowed = allowed_counts(model, policy)
    fewer = [model.integer(0, model.upper[variable]) for variable in allowed]
    for low, high in zip(fewer, allowed, strict=True):
        model.at_most([(low, 1), (high, -1)], 0)
    model.equal([*ones(allowed), *((low, -1) for low in fewer)], 1)
    broken: list[Formula] = [negated(plain(formula)) for formula in rules]
    require(model, at_least(1, broken), [[low] for low in fewer])
    status = cpsat.solve(model, work=_WORK).status
    return None if status == "unknown" else status == "infeasible"


def is_plainly_not_hereditary(policy: Policy, counts: Ints) -> bool:
    """Whether a few smaller counts show it, with no solver."""
    if not policy.allows(np.zeros_like(counts)):
        return True
    if not counts.any() or not policy.allows(counts):
        return False
    fullest = np.arange(len(counts)) == counts.argmax()
    return not all(map(policy.allows, (counts * fullest, counts * ~fullest, fullest.astype(np.int64))))


def is_in_closure(policy: Policy, counts: Ints, deadline: Deadline = NEVER) -> bool:
    """Of counts that may hold a student twice. Hereditary rules are their own closure, and do not mind that."""
    if allows_in_time(policy, counts, deadline):
        return True
    if not policy.allows(counts) or is_plainly_not_hereditary(policy, counts):
        return False
    if (hereditary := _is_hereditary_with_one_more(policy)) is None:
        raise UndecidedError("The solver did not decide whether the rules are hereditary.")
    return hereditary


@lru_cache(maxsize=8)
def _is_hereditary_with_one_more(policy: Policy) -> bool | None:
    return is_hereditary(replace(policy, n=policy.n + 1, any_types=True))


@lru_cache(maxsize=8)
def first_stage(policy: Policy) -> StageSize:
    return StageSizer(oracle_of(policy), policy.reduction.cap).exact(np.zeros(len(policy.cells), np.int64), policy.n)


def is_m_natural_convex(policy: Policy) -> bool | None:
    """Of the rules if they are hereditary, else of their closure. It is so if one stage can take all the students."""
    if not can_be_met(policy):
        return None
    if policy.counters is not None and policy.counters.is_nested:
        return True
    try:
        stage = first_stage(policy)
    except UndecidedError:
        return None
    return stage.size == policy.n or (None if stage.witness is None else False)


def rule_class(policy: Policy) -> str:
    reduction, counters = policy.reduction, policy.counters
    if not reduction.others:
        return "capacities and minimums" if reduction.floor.any() else "capacities only"
    if counters is not None and counters.is_nested:
        return "nested caps" if reduction.is_monotone else "nested caps and minimums"
    return "hereditary" if is_hereditary(policy) else "general, run through their downward closure"
