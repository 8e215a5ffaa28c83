"""Matchings by deferred acceptance under a fixed quota for each cell. Nobody envies a student of her own cell."""

import numpy as np

from quotamatch.engines.deferred_acceptance import Offers, admit, deferred_acceptance, offers_of, responsive
from quotamatch.market.arrays import NOBODY, Ints, inverse
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem


def stable_under(problem: Problem, quota: Ints, first: Ints | None = None) -> Matching:
    """With the ties broken as they are. Each student starts at her `first` contract."""
    offers = offers_of(problem.contracts, problem.cell)
    offers = offers if first is None else offers._replace(next=first.copy())
    return problem.in_cells(deferred_acceptance(offers, responsive(offers, quota)))


def large_stable_under(problem: Problem, quota: Ints) -> Matching:
    """A weakly stable matching that uses the ties, and places at least two thirds as many as the largest.

    Each contract comes in three copies, x, y and z. A student lists, tie by tie, the x and then the y copies, and all z
    copies last. A college lists, tie by tie, the z and then the y copies, and all x copies last.
    """
    contracts, n = problem.contracts, problem.market.n
    contract, copy = np.tile(np.arange(len(contracts)), 3), np.repeat(np.arange(3, dtype=np.int8), len(contracts))
    hers = np.lexsort((copy, contracts.rank[contract], copy == 2, contracts.student[contract]))
    contract, copy = contract[hers], copy[hers]
    order = contracts.order[contract]
    its = inverse(np.lexsort((order, -copy, contracts.priority[contract], copy == 0, order >= 0)))
    start = 3 * contracts.start
    offers = Offers(start, problem.cell[contract], its, start[:-1].copy())
    placed = np.full(n, NOBODY, np.int32)
    # The copies do not make a market large enough to wait for the compiler.
    admit.sized(len(contracts))(offers, responsive(offers, quota), np.arange(n, dtype=np.int32), placed)
    return problem.in_cells(placed)
