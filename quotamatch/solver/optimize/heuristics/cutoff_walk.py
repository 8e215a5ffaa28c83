"""A random walk over fair matchings by the Metropolis rule, in which a broken rule is a cost and not a wall.

Each college has a cutoff in its queue, and each student holds one of her best contracts before the cutoffs. A step
moves one cutoff past one student, or moves a student to a college that she likes as much. Those who tie at a cutoff
change places at random.
"""

from typing import NamedTuple

from quotamatch.constraints.incremental.slack_circuit import Circuit, add_slack
from quotamatch.engines.queues import Queues
from quotamatch.kernels import Kernel, helper
from quotamatch.market.arrays import NOBODY, Floats, Ints

# The places in `Walk.tally`: the sum of all distances, and whether `best` has changed.
VIOLATION, IMPROVED = range(2)
# And in `Walk.value`: the true cost now, and that of `best`.
NOW, BEST = range(2)


class Terrain(NamedTuple):
    """The walk feels each contract's `energy`, and keeps the matching of least `cost`. Both end with the unplaced's.

    The entry e is in the tier from `tier_start[e]` to `tier_end[e]`. A college that turns someone away should hold
    `full[c]` students.
    """

    student: Ints
    rank: Ints
    energy: Floats
    cost: Floats
    tier_start: Ints
    tier_end: Ints
    full: Ints


class Penalties(NamedTuple):
    """About how many students each formula is from holding, its `distance`, and the `price` of each of those.

    Item i of the circuit is part of the formula `top[i]`, and one student changes its slack by about `unit[i]`. A
    gate's parts are the items from `parts[i]` to `parts[i + 1]`. After the items comes each college's waste.
    """

    circuit: Circuit
    top: Ints
    unit: Ints
    parts: Ints
    distance: Ints
    price: Floats


class Walk(NamedTuple):
    """`queues` is the walk's own, since it reorders the tiers. `held` and `best` give each student's contract."""

    queues: Queues
    cutoff: Ints
    size: Ints
    held: Ints
    best: Ints
    tally: Ints
    value: Floats


@Kernel
def set_out(walk: Walk, terrain: Terrain, penalties: Penalties) -> None:
    """From counts of zero, count in the contracts that are held."""
    for top in range(penalties.parts[0], penalties.parts[1]):
        _set(walk, penalties, top, _distance(penalties, top))
    for college in range(len(walk.cutoff)):
        _weigh_waste(walk, terrain, penalties, college)
    for x in walk.held:
        _count(walk, terrain, penalties, x + 0, 1)


@Kernel
def walk_on(walk: Walk, terrain: Terrain, penalties: Penalties, dice: Ints, allowance: Floats, sideways: int) -> None:
    """Take a step for each die, and keep it if the energy and the penalties rise by less than its `allowance`.

    Of 1,024 steps, `sideways` are within a tie.
    """
    held, cutoff = walk.held, walk.cutoff
    for step in range(len(dice)):
        die = dice[step]
        kind, which, luck = die & 1023, die >> 10 & 0xFFFFFFF, die >> 38
        college, before, old, new = NOBODY, 0, NOBODY, NOBODY
        if kind < sideways:
            old = held[which * len(held) >> 28] + 0
            if old == NOBODY:
                continue
            new = _best_open(walk, terrain, old, luck)
            if new == NOBODY or terrain.rank[new] != terrain.rank[old]:
                continue
        else:
            college = which * len(cutoff) >> 28
            before = cutoff[college] + 0
            if kind & 1:
                new = _lower(walk, terrain, college, luck, kind & 2)
                old = NOBODY if new == NOBODY else held[terrain.student[new]] + 0
            else:
                old = _raise(walk, terrain, college, luck, kind & 2)
                new = NOBODY if old == NOBODY else _best_open(walk, terrain, old, luck)
        change = terrain.energy[new] - terrain.energy[old] + _weigh_waste(walk, terrain, penalties, college)
        for x, sign in ((old, -1), (new, 1)):
            change += _count(walk, terrain, penalties, x, sign)
        if change > allowance[step]:
            if college != NOBODY:
                cutoff[college] = before
            for x, sign in ((new, -1), (old, 1)):
                _count(walk, terrain, penalties, x, sign)
            _weigh_waste(walk, terrain, penalties, college)
            continue
        if old != new:
            held[terrain.student[max(old, new)]] = new
        walk.value[NOW] += terrain.cost[new] - terrain.cost[old]
        if walk.tally[VIOLATION] == 0 and walk.value[NOW] < walk.value[BEST]:
            walk.value[BEST], walk.tally[IMPROVED] = walk.value[NOW], 1
            for s in range(len(held)):
                walk.best[s] = held[s]


@helper
def _lower(walk: Walk, terrain: Terrain, college: int, luck: int, only_one: int) -> int:
    """Lower a cutoff until someone gains, or by one place. Returns the contract that she gains, or NOBODY."""
    queues = walk.queues
    while walk.cutoff[college] < queues.start[college + 1]:
        e = walk.cutoff[college] + 0
        x = _bring(queues, e + luck % (terrain.tier_end[e] - e), e)
        walk.cutoff[college] += 1
        own = walk.held[terrain.student[x]]
        if own == NOBODY or terrain.rank[x] < terrain.rank[own]:
            return x
        if only_one:
            break
    return NOBODY


@helper
def _raise(walk: Walk, terrain: Terrain, college: int, luck: int, only_one: int) -> int:
    """Raise a cutoff until someone loses her seat, or by one place. Returns the contract that she loses, or NOBODY."""
    queues = walk.queues
    while walk.cutoff[college] > queues.start[college]:
        walk.cutoff[college] -= 1
        e = walk.cutoff[college] + 0
        x = _bring(queues, e - luck % (e + 1 - terrain.tier_start[e]), e)
        if walk.held[terrain.student[x]] == x:
            return x
        if only_one:
            break
    return NOBODY


@helper
def _bring(queues: Queues, source: int, to: int) -> int:
    """Swap two entries of a tier, and return the contract that is now at `to`."""
    x, y = queues.contract[source] + 0, queues.contract[to] + 0
    queues.contract[to], queues.contract[source] = x, y
    queues.entry[x], queues.entry[y] = to, source
    return x  # type: ignore[no-any-return]


@helper
def _best_open(walk: Walk, terrain: Terrain, old: int, luck: int) -> int:
    """One of the best contracts that are open to the student who holds `old`, other than that one; or NOBODY."""
    queues, found, ties = walk.queues, NOBODY, 0
    student = terrain.student[old]
    for x in range(queues.first[student], queues.first[student + 1]):
        if found != NOBODY and terrain.rank[x] > terrain.rank[found]:
            break
        if x != old and queues.entry[x] < walk.cutoff[queues.college[x]]:
            ties += 1
            if luck % ties == 0:
                found = x + 0
            luck //= ties
    return found


@helper
def _count(walk: Walk, terrain: Terrain, penalties: Penalties, x: int, sign: int) -> float:
    """Count a contract in or out. Returns the change in the penalties, as the next two do."""
    if x == NOBODY:
        return 0.0
    circuit, college, cell = penalties.circuit, walk.queues.college[x] + 0, walk.queues.cell[x]
    walk.size[college] += sign
    change = _weigh_waste(walk, terrain, penalties, college)
    for e in range(circuit.start[cell], circuit.start[cell + 1]):
        add_slack(circuit, circuit.item[e] + 0, -sign * circuit.weight[e])
        top = penalties.top[circuit.item[e]] + 0
        change += _set(walk, penalties, top, _distance(penalties, top))
    return change


@helper
def _weigh_waste(walk: Walk, terrain: Terrain, penalties: Penalties, college: int) -> float:
    if college == NOBODY or not terrain.full[college]:
        return 0.0
    turns_away = walk.cutoff[college] < walk.queues.start[college + 1]
    empty = max(0, terrain.full[college] - walk.size[college]) if turns_away else 0
    return _set(walk, penalties, len(penalties.top) + college, empty)


@helper
def _set(walk: Walk, penalties: Penalties, index: int, distance: int) -> float:
    change = distance - penalties.distance[index]
    penalties.distance[index] = distance
    walk.tally[VIOLATION] += change
    return change * penalties.price[index]  # type: ignore[no-any-return]


@helper
def _distance(penalties: Penalties, top: int) -> int:
    """A broken gate lacks some parts, and each is taken to be as far as the nearest."""
    slack, unit, nearest = penalties.circuit.slack, penalties.unit, 0
    if slack[top] >= 0:
        return 0
    for part in range(penalties.parts[top], penalties.parts[top + 1]):
        far = -(slack[part] // unit[part])
        if far > 0 and (nearest == 0 or far < nearest):
            nearest = far
    return -(slack[top] // unit[top]) * max(1, nearest)  # type: ignore[no-any-return]
