"""Matchings by deferred acceptance under a fixed quota for each cell. Nobody envies a student of her own cell."""

import numpy as np

from quotamatch.engines.deferred_acceptance import Offers, admit, deferred_acceptance, offers_of, responsive
from quotamatch.market.arrays import NOBODY, Ints, inverse
from quotamatch.market.market import Market
from quotamatch.problem import policy_of


def stable_under(market: Market, quota: Ints, first: Ints | None = None) -> Ints:
    """Each student's college, with the ties broken as they are. She starts at her `first` contract."""
    cells = policy_of(market).cells
    offers = offers_of(market.contracts, cells.of_contracts(market.contracts))
    offers = offers if first is None else offers._replace(next=first.copy())
    return cells.colleges_of(deferred_acceptance(offers, responsive(offers, quota)))


def large_stable_under(market: Market, quota: Ints) -> Ints:
    """A weakly stable matching that uses the ties, and places at least two thirds as many as the largest.

    Each contract comes in three copies, x, y and z. A student lists, tie by tie, the x and then the y copies, and all z
    copies last. A college lists, tie by tie, the z and then the y copies, and all x copies last.
    """
    contracts, cells = market.contracts, policy_of(market).cells
    contract, copy = np.tile(np.arange(len(contracts)), 3), np.repeat(np.arange(3, dtype=np.int8), len(contracts))
    hers = np.lexsort((copy, contracts.rank[contract], copy == 2, contracts.student[contract]))
    contract, copy = contract[hers], copy[hers]
    order = contracts.order[contract]
    its = inverse(np.lexsort((order, -copy, contracts.priority[contract], copy == 0, order >= 0)))
    start = 3 * contracts.start
    offers = Offers(start, cells.of_contracts(contracts)[contract], its, start[:-1].copy())
    placed = np.full(market.n, NOBODY, np.int32)
    # The copies do not make a market large enough to wait for the compiler.
    admit.sized(len(contracts))(offers, responsive(offers, quota), np.arange(market.n, dtype=np.int32), placed)
    return cells.colleges_of(placed)
