"""Each student's window: the best and the worst that she can get in a fair matching that is worth having.

Two rules are applied until neither removes a contract. Without ties they are deferred acceptance from either side, and
with ties the pruning of Pettersson et al.

1. She cannot have a seat if the cell is full of students who outrank her there and have nothing else as good.
2. She does no worse than at a college where, with all who rank at least as high, she fits whatever the others hold.
   Otherwise its best applicant could move there, which is still fair and harms nobody. This needs rules that are caps
   on whole colleges, and drops fair matchings, but only those that another betters for every student.
"""

import numpy as np

from quotamatch.constraints.formula import Linear
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import Flags, Ints, offsets, paired
from quotamatch.problem import Problem
from quotamatch.solver.optimize.formulation.arcs import AssignmentArcs


def within_windows(problem: Problem, arcs: AssignmentArcs, deadline: Deadline) -> Flags:
    """Which of the arcs a best fair matching can keep to. At the deadline, more are left."""
    contracts, policy, n, m = problem.contracts, problem.counted, problem.market.n, problem.market.m
    cell = problem.cell
    cap = np.minimum(policy.presolved.cap, n)
    # Nobody envies a student at her endowment, so she comes first there.
    key = paired(cell, np.where(contracts.order < 0, 0, contracts.priority + 1))
    alive = np.argsort(key, kind="stable")
    worst = np.full(n, m, np.int32)
    sure = _SureSeats(policy) if policy.presolved.is_monotone and not policy.cells.is_split else None
    while deadline.left and len(alive):
        student, rank, at, keys = contracts.student[alive], contracts.rank[alive], cell[alive], key[alive]
        applicants = np.bincount(at, minlength=len(cap))
        begins_tier = np.append(True, keys[1:] != keys[:-1])
        tiers, tier = np.append(np.flatnonzero(begins_tier), len(alive)), np.cumsum(begins_tier) - 1
        queue = offsets(applicants)[at]
        best = np.full(n, m, np.int32)
        np.minimum.at(best, student, rank)
        is_best = rank == best[student]
        insisting = offsets(is_best & (np.bincount(student[is_best], minlength=n)[student] == 1))
        is_out = (insisting[tiers[tier]] - insisting[queue] >= cap[at]) & (contracts.order[alive] >= 0)
        if sure is not None:
            fits = tiers[tier + 1] - queue <= sure.seats(np.minimum(cap, applicants))[at]
            np.minimum.at(worst, student[fits], rank[fits])
            is_out |= rank > worst[student]
        if not is_out.any():
            break
        alive = alive[~is_out]
    is_alive = np.zeros(len(contracts) + 1, bool)
    is_alive[alive] = is_alive[-1] = True
    return is_alive[arcs.contract] & (arcs.rank <= worst[arcs.student])


class _SureSeats:
    """How many students each college can hold under monotone rules, however many the others do."""

    def __init__(self, policy: Policy) -> None:
        self._cap = np.minimum(policy.presolved.cap, policy.n)
        rows = []
        for formula in policy.presolved.formulas:
            if isinstance(formula, Linear) and formula.magnitude(policy.n) < 1 << 62:
                rows.append(formula)
            else:
                self._cap[list(formula.support())] = 0
        self._bound = np.array([row.bound for row in rows], np.int64)
        terms = [(index, *term) for index, row in enumerate(rows) for term in row.terms()]
        self._row, self._cell, self._weight = np.array(terms, np.int64).reshape(-1, 3).T

    def seats(self, most: Ints) -> Ints:
        own, slack, seats = self._weight * most[self._cell], self._bound.copy(), self._cap.copy()
        np.subtract.at(slack, self._row, own)
        np.minimum.at(seats, self._cell, (slack[self._row] + own) // self._weight)
        return seats
