"""Simulated annealing over the cutoffs, for fair matchings that make the most of ties and of the rules' slack.

Each run starts from the incumbent. Every rule has a price of its own, which rises while the rule is broken and falls
while it holds, so that the walk stays near the allowed matchings and comes back to them as it cools.
"""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.incremental.slack_circuit import circuit_of
from quotamatch.deadline import Deadline
from quotamatch.engines.queues import queues_of
from quotamatch.kernels import COMPILE_FROM
from quotamatch.market.arrays import NOBODY, Floats, Ints, offsets, tally
from quotamatch.market.matching import Matching
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.heuristics.cutoff_walk import (
    IMPROVED,
    Penalties,
    Terrain,
    Walk,
    set_out,
    walk_on,
)
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.levels import borda


class Schedule(NamedTuple):
    """Temperatures and prices are shares of the greatest step down a student's list, which counts for at most `spread`
    common ones. At first, a rule may be broken in the `tolerated` share of the stages.
    """

    hottest: float
    coldest: float
    least_price: float
    tolerated: float
    spread: float = 200


# No one schedule suits every market, so they take turns. In order, these were best on weighted rules, on closed-or-open
# rules, on the largest stable matching, and on ranks.
_SCHEDULES = (
    Schedule(0.3, 0.1, 1.0, 0.3),
    Schedule(0.3, 0.1, 0.4, 0.55),
    Schedule(0.12, 0.06, 0.2, 0.55),
    Schedule(0.12, 0.02, 0.2, 0.55, spread=50),
)
# The steps for each student in the first rounds. Later runs grow slowly: many tries do as much as long ones.
_STEPS_EACH, _GROWTH = (1000, 5000, 25_000), 1.2
# A run has stages, each at one temperature and one set of prices, and of about five steps for each student.
_FEWEST_STAGES, _MOST_STAGES, _MOST_AT_ONCE = 400, 4000, 100_000
# The first price, the least at the end, and the greatest; and the part of a run after which no breach is tolerated.
_FIRST_PRICE, _CLOSING_PRICE, _GREATEST_PRICE, _CLOSING = 0.7, 1.5, 20, 0.9
# Steps in a second on a slow machine, to go by until the first run has been timed.
_SPEED = 2_000_000
# The seconds that it must have left to load its compiled loops, and to compile them; and the contracts that it can lay
# out in one more.
_TO_LOAD, _TO_COMPILE, _LAID_OUT = 0.7, 7, 300_000
# A balance is left to the exact check if it takes more inequalities than this.
_LONGEST_BALANCE = 20_000


def can_gain(search: SearchState) -> bool:
    """Not where `cutoff` gives the cutoff matching that everyone likes best: under caps on single colleges, no ties."""
    market, rules = search.market, search.policy.presolved
    if any(formula.magnitude(market.n) >= 1 << 62 for formula in rules.formulas):
        return False
    college = search.policy.cells.college.tolist()
    is_local = all(len({college[cell] for cell in formula.support()}) <= 1 for formula in rules.formulas)
    return market.has_ties or not (is_local and rules.is_monotone)


def annealing(search: SearchState, deadline: Deadline) -> Iterator[None]:
    """Offer what the runs find. It yields every hundredth of a second or so, and ends at the deadline."""
    needed = _TO_LOAD + len(search.problem.contracts) / _LAID_OUT
    if deadline.left < needed or (deadline.left < _TO_COMPILE and not walk_on.is_cached()):
        return
    search.used("annealing over cutoffs")
    runs, speed = _Runs(search), float(_SPEED)
    for turn in count():
        rounds, place = divmod(turn, len(_SCHEDULES))
        # A run that is cut off before it has cooled is wasted, so the last round shares out the time left.
        affordable = 0.9 * speed * deadline.left / (len(_SCHEDULES) - place if rounds else 1.5)
        each = _STEPS_EACH[rounds] if rounds < len(_STEPS_EACH) else _STEPS_EACH[-1] * _GROWTH ** min(rounds - 2, 30)
        steps = int(min(each * search.market.n, affordable))
        done, spent = 0, 0.0
        for taken, seconds in runs.run(steps, _SCHEDULES[place]):
            done, spent = done + taken, spent + seconds
            if not deadline.left:
                return
            yield
        speed = done / max(spent, 1e-6)


class _Runs:
    def __init__(self, search: SearchState) -> None:
        market, policy, contracts = search.market, search.policy, search.problem.contracts
        self._search, self._random = search, np.random.default_rng(0)
        self._queues = queues = queues_of(contracts, search.problem.cell, market.m, contracts.priority)
        self._tier = tier = offsets(queues.tied == 0)[:-1]
        edges = np.append(0, np.flatnonzero(queues.tied == 0) + 1).astype(np.int32)
        cost = _blended(search)
        self._terrain = Terrain(
            contracts.student, contracts.rank, cost, cost, edges[tier], edges[tier + 1], _full(search)
        )
        self._penalties = _penalties(_formulas(search), len(policy.cells), market.m)
        self._sideways = 400 if market.choices.has_ties else 0

    def run(self, steps: int, schedule: Schedule) -> Iterator[tuple[int, float]]:
        """Yields the steps just taken, and their seconds."""
        search, market = self._search, self._search.market
        terrain = self._terrain._replace(
            energy=_flattened(self._terrain.cost, search.problem.contracts.start, schedule.spread)
        )
        walk, penalties = self._at(
            search.incumbent or Candidate(search.problem, search.problem.status_quo, search.policy)
        )
        set_out.sized(COMPILE_FROM)(walk, terrain, penalties)
        step, price = walk_on.sized(COMPILE_FROM), penalties.price
        step(walk, terrain, penalties, np.empty(0, np.int64), np.empty(0), 0)  # Loading it is not timed.
        stages = min(_MOST_STAGES, max(_FEWEST_STAGES, steps // (5 * market.n + 1)))
        each, pace = max(1, steps // stages), 2 / math.sqrt(stages)
        for cooled in np.linspace(0, 1, stages).tolist():
            heat = schedule.hottest * (schedule.coldest / schedule.hottest) ** cooled
            for first in range(0, each, _MOST_AT_ONCE):
                began, size = time.monotonic(), min(_MOST_AT_ONCE, each - first)
                dice, allowance = self._random.integers(0, 1 << 62, size), self._random.exponential(heat, size)
                step(walk, terrain, penalties, dice, allowance, self._sideways)
                if walk.tally[IMPROVED]:
                    walk.tally[IMPROVED] = 0
                    search.offer(Matching.holding(search.problem.contracts, walk.best.copy()))
                yield size, time.monotonic() - began
            tolerated = schedule.tolerated * max(0, 1 - cooled / _CLOSING)
            closing = max(0, cooled - _CLOSING) / (1 - _CLOSING)
            price *= np.exp(pace * (5 if closing else 1) * ((penalties.distance > 0) - tolerated))
            np.clip(price, max(schedule.least_price, closing * _CLOSING_PRICE), _GREATEST_PRICE, out=price)

    def _at(self, start: Candidate) -> tuple[Walk, Penalties]:
        """A walk at a fair matching, with each cutoff just past the last student held. From another, a fair one."""
        market, queues, terrain = start.market, self._queues, self._terrain
        is_held = start.contract[queues.student] == queues.contract
        contract = queues.contract[np.lexsort((~is_held, self._tier))]
        entry = queues.entry.copy()
        entry[contract] = np.arange(len(contract))
        cutoff, own = queues.start[:-1].copy(), start.contract[start.placed]
        np.maximum.at(cutoff, queues.college[own], entry[own] + 1)
        # Her first open contract, unless her own is as good.
        held = np.full(market.n, NOBODY, np.int32)
        is_open = np.flatnonzero(entry < cutoff[queues.college])[::-1]
        held[terrain.student[is_open]] = is_open
        held = np.where(np.append(terrain.rank, market.m)[held] == start.rank, start.contract, held)
        to_beat = terrain.cost[start.contract].sum() if start is self._search.incumbent else np.inf
        totals, value = np.zeros(2, np.int64), np.array([terrain.cost[held].sum(), to_beat])
        own_queues, size = queues._replace(contract=contract, entry=entry), np.zeros(market.m, np.int64)
        circuit = self._penalties.circuit._replace(slack=self._penalties.circuit.slack.copy())
        penalties = self._penalties._replace(
            circuit=circuit, distance=self._penalties.distance.copy(), price=self._penalties.price.copy()
        )
        return Walk(own_queues, cutoff, size, held, held.copy(), totals, value), penalties


def _full(search: SearchState) -> Ints:
    """Where waste is forbidden, the seats of each college at which only its own cap can keep a student out."""
    rules, full = search.policy.presolved, np.zeros(search.market.m, np.int64)
    minds_waste = not search.require.isdisjoint({"nonwasteful", "weakly-nonwasteful"})
    if minds_waste and rules.is_monotone and not search.policy.cells.is_split:
        full += np.minimum(rules.cap, search.market.n)
        full[list({cell for formula in rules.formulas for cell in formula.support()})] = 0
    return full


def _blended(search: SearchState) -> Floats:
    """Each contract's cost, and last that of staying unplaced, with each level outweighing those that follow."""
    market = search.market
    contract, rank = (
        np.append(np.arange(len(search.problem.contracts)), NOBODY),
        np.append(search.problem.contracts.rank, market.m),
    )
    levels = [level for level in search.levels if level.is_separable and level.objective] or [borda(market.m)]
    total, weight = np.zeros(len(contract)), 1
    for level in reversed(levels[:3]):
        costs = level.of(contract, rank)
        total += costs * float(weight)
        weight *= market.n * int(np.ptp(costs)) + 1
    return total - float(total[-1])


def _flattened(cost: Floats, start: Ints, spread: float) -> Floats:
    """Energies in which no step down a student's list exceeds `spread` common ones, and the greatest is 1.

    Losing a place can cost a thousand times as much as losing a rank. A walk that is warm enough for the one is blind
    to the other.
    """
    following = cost[1:].copy()
    following[start[1:][np.diff(start) > 0] - 1] = 0
    steps = following - cost[:-1]
    if not (steps > 0).any():
        return np.zeros_like(cost)
    greatest = min(float(steps.max()), spread * float(np.quantile(steps[steps > 0], 0.25)))
    ahead = np.append(0, np.cumsum(np.clip(steps / greatest, 0, 1)))
    return np.append(ahead[:-1] - np.repeat(ahead[start[1:]], np.diff(start)), 0)


def _formulas(search: SearchState) -> list[Formula]:
    rules, n, size = search.policy.presolved, search.market.n, len(search.policy.cells)
    formulas: list[Formula] = [Linear((cell,), (1,), cap) for cell, cap in enumerate(rules.cap.tolist()) if cap < n]
    formulas += [Linear((cell,), (-1,), -floor) for cell, floor in enumerate(rules.floor.tolist()) if floor]
    if "everyone-placed" in search.require:
        formulas.append(Linear(tuple(range(size)), (-1,) * size, -n))
    kept = (formula.expanded() for formula in rules.formulas if formula.expansion_size() <= _LONGEST_BALANCE)
    return formulas + [part for formula in kept for part in formula.conjuncts()]


def _penalties(formulas: Sequence[Formula], size: int, m: int) -> Penalties:
    """At counts of zero, and with no distances yet. Items are numbered as in the circuit."""
    circuit = circuit_of(formulas, size)
    top = list(range(len(circuit.gate)))
    for index, gate in enumerate(circuit.gate.tolist()):
        top[index] = top[gate] if gate > 0 else index
    total = np.bincount(circuit.item, np.abs(circuit.weight), len(top))
    unit = np.maximum(1, total // np.maximum(1, tally(circuit.item, len(top)))).astype(np.int64)
    parts = 1 + offsets(tally(circuit.gate, len(top)))
    return Penalties(
        circuit,
        np.array(top, np.int32),
        unit,
        parts,
        np.zeros(len(top) + m, np.int64),
        np.full(len(top) + m, _FIRST_PRICE),
    )
