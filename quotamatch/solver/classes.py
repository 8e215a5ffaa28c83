"""The class of some rules, by their meaning, on counts that the market's students can fill."""

from functools import lru_cache

import numpy as np

from quotamatch.constraints.formula import Formula, at_least, is_monotone, is_too_wide_to_negate, negated, plain
from quotamatch.constraints.policy import Policy
from quotamatch.errors import UndecidedError
from quotamatch.solver import cpsat
from quotamatch.solver.closure import Table, can_be_met, oracle_of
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
