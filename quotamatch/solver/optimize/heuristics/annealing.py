"""Simulated annealing over the cutoffs, for fair matchings that make the most of ties and of the rules' slack.

Each run starts from the incumbent and is twice as long as the last. The price of breaking a rule is steered so that the
walk stays near the allowed matchings, and comes back to them as it cools.
"""

import time
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.incremental.slack_circuit import circuit_of
from quotamatch.deadline import Deadline
from quotamatch.engines.queues import queues_of
from quotamatch.kernels import COMPILE_FROM
from quotamatch.market.arrays import NOBODY, Floats, Ints, offsets, tally
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.formulation.arcs import status_quo
from quotamatch.solver.optimize.heuristics.cutoff_walk import (
    IMPROVED,
    VIOLATION_SUM,
    Penalties,
    Terrain,
    Walk,
    set_out,
    walk_on,
)
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import borda

# The first run's steps for each student; and a run's stages, each at one temperature and price.
_STEPS, _STAGES = 500, 400
_MOST_AT_ONCE = 100_000
# Temperatures at the start and the end of a run, as shares of the greatest step in a student's list.
_HOT, _WARM, _COLD = 0.4, 0.2, 0.06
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
    """Offer what the runs find. It yields every few hundredths of a second, and ends at the deadline."""
    runs = _Runs(search)
    speed = None
    for turn in count():
        steps = _STEPS * search.market.n << turn // 2
        if speed is not None and 3 * steps > speed * deadline.left:
            steps = min(steps, int(0.9 * speed * deadline.left)) if turn % 2 else int(0.45 * speed * deadline.left)
        done, spent = 0, 0.0
        for taken, seconds in runs.run(max(steps, _STAGES), _HOT if turn % 2 else _WARM):
            done, spent = done + taken, spent + seconds
            if not deadline.left:
                return
            yield
        speed = done / max(spent, 1e-6)


class _Runs:
    def __init__(self, search: SearchState) -> None:
        market, policy, contracts = search.market, search.policy, search.market.contracts
        self._search, self._random = search, np.random.default_rng(0)
        self._queues = queues = queues_of(contracts, policy.cells.of_contracts(contracts), market.m, contracts.priority)
        ends = np.flatnonzero(queues.tied == 0).astype(np.int32) + 1
        self._tier = tier = offsets(queues.tied == 0)[:-1]
        cost = _blended(search)
        energy, self._scale = _flattened(cost, contracts.start)
        # A college with a free seat and a queue is wasteful if nothing but its own cap can keep a student out.
        full = np.zeros(market.m, np.int64)
        if policy.presolved.is_monotone and not policy.cells.is_split and _minds_waste(search):
            full = np.minimum(policy.presolved.cap, market.n)
            full[list({cell for formula in policy.presolved.formulas for cell in formula.support()})] = 0
        starts = np.append(np.int32(0), ends)
        self._terrain = Terrain(contracts.student, contracts.rank, energy, cost, starts[tier], ends[tier], full)
        self._penalties = _penalties(_formulas(search), len(policy.cells))
        self._sideways = 600 if market.choices.has_ties else 0
        self._price = 1.5

    def run(self, steps: int, hottest: float) -> Iterator[tuple[int, float]]:
        """Yields the steps just taken, and their seconds."""
        search, market = self._search, self._search.market
        walk, penalties = self._at(search.incumbent or Candidate(market, status_quo(market), search.policy))
        step, price, each = walk_on.sized(COMPILE_FROM), self._price, steps // _STAGES
        set_out.sized(COMPILE_FROM)(walk, self._terrain, penalties)
        step(walk, self._terrain, penalties, np.empty(0, np.int64), np.empty(0), 0.0, 0)  # Loading is not timed.
        for stage in range(_STAGES):
            cooled = stage / (_STAGES - 1)
            heat = self._scale * hottest * (_COLD / hottest) ** cooled
            walk.tally[VIOLATION_SUM] = 0
            for first in range(0, each, _MOST_AT_ONCE):
                began, size = time.monotonic(), min(_MOST_AT_ONCE, each - first)
                dice, allowance = self._random.integers(0, 1 << 62, size), self._random.exponential(heat, size)
                step(walk, self._terrain, penalties, dice, allowance, price * self._scale, self._sideways)
                if walk.tally[IMPROVED]:
                    walk.tally[IMPROVED] = 0
                    search.offer(market.contracts.colleges_of(walk.best.copy()))
                yield size, time.monotonic() - began
            wanted = KAPPA * market.m * max(0, 0.9 - cooled) ** 2 + FLOOR * (cooled < 0.95)
            price = min(8.0, max(0.3, price * (1.02 if walk.tally[VIOLATION_SUM] > wanted * each else 1 / 1.02)))
            if stage == _STAGES // 4:
                self._price = price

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
        totals, value = np.zeros(3, np.int64), np.array([terrain.cost[held].sum(), to_beat])
        own_queues, size = queues._replace(contract=contract, entry=entry), np.zeros(market.m, np.int64)
        circuit = self._penalties.circuit._replace(slack=self._penalties.circuit.slack.copy())
        penalties = self._penalties._replace(circuit=circuit, distance=self._penalties.distance.copy())
        return Walk(own_queues, cutoff, size, held, held.copy(), totals, value), penalties


KAPPA, FLOOR = 0.1, 1.5


def _minds_waste(search: SearchState) -> bool:
    return not search.require.isdisjoint({"nonwasteful", "weakly-nonwasteful"})


def _blended(search: SearchState) -> Floats:
    """Each contract's cost, and last that of staying unplaced, with each level outweighing those that follow."""
    market = search.market
    contract, rank = np.append(np.arange(len(market.contracts)), NOBODY), np.append(market.contracts.rank, market.m)
    levels = [level for level in search.levels if not level.is_envy and level.objective] or [borda(market.m)]
    total, weight = np.zeros(len(contract)), 1
    for level in reversed(levels[:3]):
        costs = level.of(contract, rank)
        total += costs * float(weight)
        weight *= market.n * int(np.ptp(costs)) + 1
    return total - total[-1]


def _flattened(cost: Floats, start: Ints) -> tuple[Floats, float]:
    """Energies with no step down a student's list much greater than a common one; and that greatest step.

    Losing a place can cost a hundred times as much as losing a rank. A walk that is warm enough for the one is blind to
    the other.
    """
    following = cost[1:].copy()
    following[start[1:][np.diff(start) > 0] - 1] = 0
    steps = following - cost[:-1]
    if not (steps > 0).any():
        return cost, 1.0
    greatest = min(float(steps.max()), SPREAD * float(np.quantile(steps[steps > 0], 0.25)))
    ahead = np.append(0, np.cumsum(np.clip(steps, 0, greatest)))
    energy = ahead[:-1] - np.repeat(ahead[start[1:]], np.diff(start))
    return np.append(energy, 0), greatest


SPREAD = 4


def _formulas(search: SearchState) -> list[Formula]:
    rules, n, size = search.policy.presolved, search.market.n, len(search.policy.cells)
    formulas: list[Formula] = [Linear((cell,), (1,), cap) for cell, cap in enumerate(rules.cap.tolist()) if cap < n]
    formulas += [Linear((cell,), (-1,), -floor) for cell, floor in enumerate(rules.floor.tolist()) if floor]
    if "everyone-placed" in search.require:
        formulas.append(Linear(tuple(range(size)), (-1,) * size, -n))
    kept = (formula.expanded() for formula in rules.formulas if formula.expansion_size() <= _LONGEST_BALANCE)
    return formulas + [part for formula in kept for part in formula.conjuncts()]


def _penalties(formulas: Sequence[Formula], size: int) -> Penalties:
    """At counts of zero, and with no distances yet. Items are numbered as in the circuit."""
    circuit = circuit_of(formulas, size)
    top = list(range(len(circuit.gate)))
    for index, gate in enumerate(circuit.gate.tolist()):
        top[index] = top[gate] if gate > 0 else index
    unit = np.ones(len(top), np.int64)
    np.maximum.at(unit, circuit.item, np.abs(circuit.weight))
    parts = 1 + offsets(tally(circuit.gate, len(top)))
    return Penalties(circuit, np.array(top, np.int32), unit, parts, np.zeros(len(top), np.int64))
