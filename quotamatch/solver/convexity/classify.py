"""Which class some rules belong to. It goes by their meaning, on counts of no more students than the market has."""

import numpy as np

from quotamatch.constraints.policy import BlindPolicy
from quotamatch.deadline import checkpoint
from quotamatch.errors import UndecidedError
from quotamatch.remembered import remembered
from quotamatch.solver.convexity.sparse_cells import sized_rows, witness_in
from quotamatch.solver.convexity.stage_size import StageSize, StageSizer
from quotamatch.solver.oracles.closure import can_be_met, oracle_of
from quotamatch.solver.oracles.heredity import is_hereditary


@remembered
def first_stage(policy: BlindPolicy) -> StageSize:
    """With sparse cells, a witness is one on the cells of the core, and its size may be more than is safe."""
    checkpoint()
    sizer = StageSizer(oracle_of(policy), policy.presolved.cap, sized_rows(policy))
    stage = sizer.exact(np.zeros(len(policy.cells), np.int64), policy.n)
    if policy.outline is not None and not stage.exact and (witness := witness_in(policy)) is not None:
        return StageSize(sum(witness.x.values()) + 1, False, witness)
    return stage


def is_m_natural_convex(policy: BlindPolicy) -> bool | None:
    """Whether the rules' closure is M♮-convex, which is so if one stage can take everyone. None if not decided."""
    if not can_be_met(policy):
        return None
    if policy.outline is None and policy.closed_form is not None and not policy.closed_form.formulas:
        return True
    try:
        stage = first_stage(policy)
    except UndecidedError:
        return None
    return stage.size == policy.n or (None if stage.witness is None else False)


def rule_class(policy: BlindPolicy) -> str:
    if policy.outline is not None:
        return "hereditary"
    presolved, laminar = policy.presolved, policy.closed_form
    if not presolved.coupling:
        return "capacities and minimums" if presolved.floor.any() else "capacities only"
    if laminar is not None and not laminar.formulas:
        return "nested caps" if presolved.is_monotone else "nested caps and minimums"
    return "hereditary" if is_hereditary(policy) else "general, run through their downward closure"
