"""The problem as one plain model with readable names and no lazy constraints: for a file, or for a user to extend."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quotamatch.deadline import NEVER, Stop
from quotamatch.errors import InputError
from quotamatch.problem import Problem
from quotamatch.solver.milp.backends import floating_point
from quotamatch.solver.milp.model import Model
from quotamatch.solver.optimize.formulation.assignment import name_arcs
from quotamatch.solver.optimize.formulation.program import Program, program
from quotamatch.solver.optimize.levels import Level
from quotamatch.solver.optimize.objectives import answers_first, basic

# Rank weights up to this keep the smallest level's unit well above a solver's tolerance on the whole sum.
_HEAVIEST = 10**7


@dataclass(frozen=True, eq=False)
class StandaloneModel:
    """`model` has no conditional rows, and minimises the first level's cost."""

    program: Program
    levels: Sequence[Level]
    model: Model

    @property
    def maximise(self) -> bool:
        return self.levels[0].sign < 0

    @property
    def notices(self) -> list[str]:
        return (
            [f"In the model, {floating_point.TOO_FINE}."]
            if self.model.largest_weight() > floating_point.TRUSTED
            else []
        )

    def holding(self, costs: Sequence[int]) -> Model:
        """With the later levels held to their least costs, so that a best solution is best on all levels."""
        model = self.model.copy()
        for level, least in zip(self.levels[1:], costs[1:], strict=True):
            if cost := level.terms(self.program):
                model.at_most(cost, least, name=f"then {level.objective} {level.unit}")
        return model

    def blended(self) -> Model:
        """With all levels in one objective, each outweighing all that follow."""
        market = self.program.assignment.market
        terms: list[tuple[int, int]] = []
        weight = 1
        for level in reversed(self.levels):
            if weight > _HEAVIEST:
                raise InputError(
                    f"These objectives have {len(self.levels)} levels, too many to weigh in one floating-point sum. "
                    "Ask for fewer (rank-maximal and generous have one for each rank), or use optimize with `export`."
                )
            terms += [(variable, weight * each) for variable, each in level.terms(self.program)]
            weight *= market.n * int(np.ptp(level.costs)) + 1
        model = self.model.copy()
        model.minimise(terms)
        return model


def standalone_model(problem: Problem, objectives: Sequence[str], require: Sequence[str]) -> StandaloneModel:
    levels = answers_first(problem, objectives)
    try:
        whole = program(problem, levels, basic(problem, require), NEVER, as_written=True)
    except Stop as stop:
        raise InputError(f"There is no model to hand over: {stop.clause}. Leave out nonwasteful and stable.") from None
    if whole.indicators is not None and not whole.indicators.state_in_full():
        raise InputError(
            "There is no single model to hand over: under these rules, weakly-nonwasteful (and fairness between "
            "groups of students) depends on the downward closure. That is too large to write out, so optimize states "
            "it bit by bit as it solves. Leave that requirement out, or solve with optimize and no export."
        )
    name_arcs(whole.assignment)
    whole.assignment.model.minimise(levels[0].terms(whole))
    return StandaloneModel(whole, levels, floating_point.linearised(whole.assignment.model))
