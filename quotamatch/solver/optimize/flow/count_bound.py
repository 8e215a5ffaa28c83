"""A bound from the counts alone, for markets on which one flow after another would outlast the time limit."""

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import NOBODY, tally
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs
from quotamatch.solver.optimize.levels import Level


def count_bound(policy: Policy, arcs: AssignmentArcs, level: Level, deadline: Deadline) -> int:
    """The caps leave seats for only so many students. At best, those who gain most by a seat get their best."""
    model = Model()
    most = np.minimum(policy.presolved.cap, tally(arcs.cell, len(policy.cells)))
    counts = [[model.integer(0, each)] for each in most.tolist()]
    for formula in policy.presolved.formulas:
        if formula.is_monotone():
            require(model, formula, counts)
    model.minimise((variable, -1) for (variable,) in counts)
    bound = cpsat.solve(model, seconds=deadline.left, brief_presolve=True).bound
    unplaced = int(level.of(np.array([NOBODY]), np.array([level.m]))[0])
    gains = np.sort(np.minimum(arcs.least(arcs.costs(level)) - unplaced, 0))
    return arcs.n * unplaced + int(gains[: arcs.n if bound is None else -bound].sum())
