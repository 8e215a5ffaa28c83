"""Lagrangian relaxation of the rows that are not laminar, with multipliers from Kelley's cutting-plane method.

Floating point only chooses the multipliers. They are then rounded, and the bound that they give is exact.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from quotamatch.constraints.formula import Linear
from quotamatch.deadline import Deadline
from quotamatch.solver.optimize.flow import min_cost
from quotamatch.solver.optimize.flow.relaxation import Limit, Relaxation, relaxed
from quotamatch.solver.optimize.incumbent import SearchState

_ROUNDS = 40
_PIVOTS = 20_000
_FINEST = 1 << 12
_TOLERANCE = 1e-6


def dualised(start: Relaxation, search: SearchState, deadline: Deadline, meanwhile: Callable[[], object]) -> Relaxation:
    """The relaxation under the best multipliers found. Its `near` holds the arcs of the flows that set the bound."""
    subproblem, level = start.subproblem, start.level
    units = [_unit(row) for row in subproblem.rows]
    spread = int(np.abs(level.costs).max())
    flows, best, mixed = [start], start, [start]
    reach = max(1.0, spread / 16)
    patience = deadline.share(0.5)
    for _ in range(_ROUNDS):
        meanwhile()
        if best.bound >= search.primal_bound or search.is_met or not patience.left:
            break
        master = _master(flows, units, reach)
        if master is None:
            break
        hoped, wanted, mixed = master
        # This comes first: the two rows of an equation can take any common multiplier, and so reach the limit.
        if hoped - best.total / best.scale < _TOLERANCE:
            break
        if max(wanted.values(), default=0) > reach * (1 - _TOLERANCE):
            reach *= 3
        scale, multipliers = _whole(wanted, units)
        dearest = scale * spread + sum(multiplier * units[row] for row, multiplier in multipliers.items())
        if dearest > min_cost.largest_cost(subproblem.arcs, subproblem.family):
            break
        if any((each.scale, each.multipliers) == (scale, multipliers) for each in flows):
            break
        found = relaxed(subproblem, level, deadline, scale, multipliers)
        assert found is not None and found.taken is not None, "multipliers do not change which flows exist"
        search.offer(subproblem.arcs.matching(found.taken))
        flows.append(found)
        if found.total * best.scale > best.total * found.scale:
            best = found
    near = np.unique(np.concatenate([each.taken for each in (best, *mixed) if each.taken is not None]))
    return replace(best, near=near)


def _unit(row: Linear | Limit) -> int:
    return max(map(abs, row.weights)) if isinstance(row, Linear) else max(1, int(np.abs(row.level.costs).max()))


def _master(
    flows: Sequence[Relaxation], units: Sequence[int], reach: float
) -> tuple[float, dict[int, float], list[Relaxation]] | None:
    """Kelley's master LP over the flows so far: its bound, its multipliers up to `reach`, and the binding flows."""
    from ortools.linear_solver.pywraplp import Solver

    solver = Solver.CreateSolver("GLOP")
    # On badly scaled multipliers the simplex method can cycle for ever, deaf to Ctrl-C.
    solver.SetSolverSpecificParametersAsString(f"max_number_of_iterations: {_PIVOTS}")
    broken = sorted({row for each in flows for row, excess in enumerate(each.excess) if excess > 0})
    multipliers = {row: solver.NumVar(0, reach, "") for row in broken}
    bound = solver.NumVar(-math.inf, math.inf, "")
    costs = [each.cost(each.level) for each in flows]
    cuts = [solver.Constraint(-math.inf, cost - costs[0]) for cost in costs]
    for each, cut in zip(flows, cuts, strict=True):
        cut.SetCoefficient(bound, 1)
        for row, multiplier in multipliers.items():
            cut.SetCoefficient(multiplier, -each.excess[row] / units[row])
    solver.Maximize(bound)
    if solver.Solve() != Solver.OPTIMAL:
        return None
    binding = [each for each, cut in zip(flows, cuts, strict=True) if abs(cut.dual_value()) > _TOLERANCE]
    return bound.solution_value() + costs[0], {row: x.solution_value() for row, x in multipliers.items()}, binding


def _whole(wanted: Mapping[int, float], units: Sequence[int]) -> tuple[int, dict[int, int]]:
    """A scale, and multipliers that are whole numbers on it. Simple fractions, as the best often are, stay exact."""
    near = {row: Fraction(x).limit_denominator(_FINEST) / units[row] for row, x in wanted.items() if x > _TOLERANCE}
    finest = _FINEST * max((units[row] for row in near), default=1)
    scale = min(finest, math.lcm(*(multiplier.denominator for multiplier in near.values())))
    return scale, {row: whole for row, multiplier in near.items() if (whole := round(multiplier * scale))}
