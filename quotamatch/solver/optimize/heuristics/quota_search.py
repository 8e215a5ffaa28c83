"""Fair matchings to start a search from: the students' best one under a fixed quota for each cell."""

from collections.abc import Callable
from operator import itemgetter
from random import Random

from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import Deadline
from quotamatch.engines.deferred_acceptance import deferred_acceptance, offers_of, responsive
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.optimize.incumbent import SearchState
from quotamatch.solver.optimize.objectives import borda

# With fewer contracts the integer program is solved at once.
WORTH_CLIMBING = 500
# A climb ends after this many fruitless tries for each cell.
_PATIENCE = 60


def stable_under(market: Market, quota: Ints, first: Ints | None = None) -> Ints:
    """Each student's college by deferred acceptance with a quota for each cell. She starts at her `first` contract."""
    cells = policy_of(market).cells
    offers = offers_of(market.contracts, cells.of_contracts(market.contracts))
    offers = offers if first is None else offers._replace(next=first.copy())
    return cells.colleges_of(deferred_acceptance(offers, responsive(offers, quota)))


def climb(search: SearchState, start: Ints, deadline: Deadline, is_enough: Callable[[], bool]) -> None:
    """Offer the fair matching under these counts, then move seats between cells for as long as that helps."""
    market, policy, random = search.market, search.policy, Random(0)
    search.offer(stable_under(market, start))
    search.draw_warm_starts(deadline, lambda: not is_enough())
    size = len(policy.cells)
    if len(market.contracts) < WORTH_CLIMBING or size < 2 or is_enough():
        return
    search.used("local search over quotas")
    levels = [*(level for level in search.levels if not level.is_envy), borda(market.m)]

    def trial(quota: Ints) -> tuple[list[int], Candidate]:
        found = Candidate(market, stable_under(market, quota), policy)
        return [not found.is_allowed, *map(found.cost, levels)], found

    known = [start] if search.incumbent is None else [start, search.incumbent.counts]
    cost, best = min(map(trial, known), key=itemgetter(0))
    failures = 0
    while deadline.left and failures < _PATIENCE * size and not is_enough():
        failures += 1
        quota = best.counts.copy()
        to, source = random.sample(range(size), 2)
        seats = random.choice((1, 1, 1, 2, 4))
        quota[to] += seats
        quota[source] -= 0 if failures % 8 == 0 else min(seats, quota[source])
        if quota[to] <= policy.presolved.cap[to] and policy.allows(quota):
            new_cost, found = trial(quota)
            if new_cost <= cost:
                failures *= new_cost == cost
                cost, best = new_cost, found
                search.consider(found)
