"""A closed form for rules with `everyone placed`. If the other rules always leave a seat while a student is left, it
does not change their closure, which then keeps their closed form and exact stage sizes.
"""

from dataclasses import replace

from quotamatch.constraints.formula import Formula
from quotamatch.constraints.incremental.closed_form import SUPPLY, closed_form_of
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.slack.move_conditions import after, alike
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import NOBODY
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, ones

_WORK = 5.0
_MOST_TERMS = 500_000


def without_everyone_placed(policy: Policy) -> LaminarOracle | None:
    """The other rules' oracle, if the solver proves that they never fill up with a student still unplaced."""
    kept = policy.beyond_everyone_placed
    if len(kept) == len(policy.presolved.coupling):
        return None
    rules = (*kept, *((SUPPLY, each) for each in policy.supply))
    laminar = closed_form_of(replace(policy.presolved, coupling=rules), policy.supply)
    if laminar is None:
        return None
    model = _full_too_early(policy, [formula for _, formula in rules])
    return laminar if model is not None and cpsat.solve(model, work=_WORK).status == "infeasible" else None


def _full_too_early(policy: Policy, rules: list[Formula]) -> Model | None:
    """The program for allowed counts that leave a student out and no room in any cell. None if it is too large."""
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
        for cells in alike(formula) if formula.is_monotone() else ():
            checkpoint()
            terms += len(upper) + sum(len(each.cells) for each in formula.inequalities())
            if terms > _MOST_TERMS:
                return None
            require(
                model, after(formula.negated(), cells[0], NOBODY).simplified(upper), counts, blocks := model.binary()
            )
            for cell in cells:
                reasons[cell].append(blocks)
    for each in reasons:
        model.at_least(ones(each), 1)
    return model
