"""When `everyone placed` asks nothing of the closure: the other rules leave a seat for as long as a student is left.

The closure then keeps the other rules' closed form, and with it exact stage sizes.
"""

from dataclasses import replace

from quotamatch.constraints.formula import Balance, Formula, inequalities, is_monotone, negated, simplified
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.incremental.move_conditions import alike
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.presolve import SUPPLY, laminar_form
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, ones

_WORK = 5.0
_MOST_TERMS = 500_000


def without_everyone_placed(policy: Policy) -> LaminarOracle | None:
    """The closure's counters, if the solver proves that no allowed counts are full with a student still unplaced."""
    kept = [rule for rule in policy.presolved.coupling if not policy.is_everyone_placed(rule[1])]
    if len(kept) == len(policy.presolved.coupling):
        return None
    rules = (*kept, *((SUPPLY, each) for each in policy.supply))
    laminar = laminar_form(replace(policy.presolved, coupling=rules), policy.supply)
    if laminar is None:
        return None
    model = _full_too_early(policy, [formula for _, formula in rules if not isinstance(formula, Balance)])
    return laminar if model is not None and cpsat.solve(model, work=_WORK).status == "infeasible" else None


def _full_too_early(policy: Policy, rules: list[Formula]) -> Model | None:
    upper = [min(cap, policy.n) for cap in policy.presolved.cap.tolist()]
    model = Model()
    counts = [[model.integer(0, most)] for most in upper]
    model.at_most(ones(range(len(upper))), policy.n - 1)
    reasons = [[model.binary()] for _ in upper]
    for cell, floor in enumerate(policy.presolved.floor.tolist()):
        model.at_least([(cell, 1)], floor)
        model.at_least([(cell, 1)], upper[cell], when=reasons[cell][0])
    terms = 0
    for formula in rules:
        require(model, formula, counts)
        for cells in alike(formula) if is_monotone(formula) else ():
            terms += len(upper) + sum(len(each.cells) for each in inequalities(formula))
            if terms > _MOST_TERMS:
                return None
            one_more = [cell == cells[0] for cell in range(len(upper))]
            require(model, simplified(negated(formula), upper, one_more), counts, blocks := model.binary())
            for cell in cells:
                reasons[cell].append(blocks)
    for each in reasons:
        model.at_least(ones(each), 1)
    return model
