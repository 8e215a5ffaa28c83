"""Sönmez and Yenmez: the two-step rule for guarantees and set-asides; and guarantees under nested caps."""

from itertools import combinations
from typing import NamedTuple

from tests.literal.kimura import fits, greedy
from tests.literal.problem import contracts_of, holders
from tests.literal.textbook import gale_shapley, offers_of


class Guarantee(NamedTuple):
    trait: str
    seats: int
    within: str | None = None


class SetAside(NamedTuple):
    trait: str
    seats: int
    else_open: bool = False


def filled(p, students, guarantees):
    """The most guaranteed seats that the students can fill, one each. By Hall and Ore, it is the least cut."""
    subsets = (each for size in range(len(guarantees) + 1) for each in combinations(guarantees, size))
    return min(
        sum(each.seats for each in guarantees)
        - sum(each.seats for each in subset)
        + sum(any(each.trait in p.traits[s] for each in subset) for s in students)
        for subset in subsets
    )


def _guarantees(p, c, within=None):
    return [each for each in p.reserved[c] if isinstance(each, Guarantee) and each.within == within]


def _set_asides(p, c):
    return [each for each in p.reserved[c] if isinstance(each, SetAside)]


def _part(p, ordered, seats, guarantees):
    taken = []
    for s in ordered:
        if filled(p, [*taken, s], guarantees) > filled(p, taken, guarantees):
            taken.append(s)
    return taken + [s for place, s in enumerate(s for s in ordered if s not in taken) if len(taken) + place < seats]


def parts(p, c, ordered):
    """Whom a college takes into each part of its seats, from applicants in its order of priority."""
    asides, released = _set_asides(p, c), 0
    taken = {"open": _part(p, ordered, p.seats[c] - sum(each.seats for each in asides), _guarantees(p, c))}

    def left():
        return [s for s in ordered if not any(s in part for part in taken.values())]

    for trait, seats, else_open in asides:
        taken[trait] = _part(p, [s for s in left() if trait in p.traits[s]], seats, _guarantees(p, c, trait))
        released += seats - len(taken[trait]) if else_open else 0
    return taken | {"released": left()[:released]}


def filled_in_all(p, contracts):
    return sum(filled(p, [s for s, at in contracts if at == c], _guarantees(p, c)) for c in p.colleges)


def best_subset(p, ordered):
    """Under nested caps, by brute force: the most guaranteed seats filled, and then the greatest weight."""
    subsets = (each for size in range(len(ordered) + 1) for each in combinations(ordered, size))
    allowed = (each for each in subsets if fits(p, each))
    return list(max(allowed, key=lambda each: (filled_in_all(p, each), sum(0.5 ** ordered.index(x) for x in each))))


def greedy_subset(p, ordered):
    """The same for markets too large for that, since greed is optimal for an M♮-concave value."""
    taken = []
    for x in ordered:
        if fits(p, [*taken, x]) and filled_in_all(p, [*taken, x]) > len(taken):
            taken.append(x)
    return taken + greedy(p, [x for x in ordered if x not in taken], taken)


def choose(p, ordered):
    """The colleges' choice among contracts, which come heaviest first."""
    if p.rules:
        return best_subset(p, ordered) if len(ordered) <= 7 else greedy_subset(p, ordered)
    taken = {c: parts(p, c, [s for s, at in ordered if at == c]) for c in p.colleges}
    return [(s, c) for s, c in ordered if any(s in part for part in taken[c].values())]


def reserves(p):
    return p.matching(gale_shapley(offers_of(p, p.students), lambda x: choose(p, sorted(x, key=p.place.get))))


def would_choose(p, matching, s, c):
    """She comes after all at the college who tie with her."""
    ordered = sorted([*contracts_of(matching), (s, c)], key=p.place.get)
    tied = [place for place, (other, at) in enumerate(ordered) if at == c and p.priority[c][other] == p.priority[c][s]]
    ordered.insert(tied[-1], ordered.pop(ordered.index((s, c))))
    return (s, c) in choose(p, ordered)


def gives_away_a_seat(p, matching):
    """Whether some college holds more than it can while its closed set-asides go to members only."""
    for c in p.colleges:
        closed = [each for each in _set_asides(p, c) if not each.else_open]
        inside = sum(min(x.seats, sum(x.trait in p.traits[s] for s in holders(matching, c))) for x in closed)
        if len(holders(matching, c)) - inside > p.seats[c] - sum(each.seats for each in closed):
            return True
    return False
