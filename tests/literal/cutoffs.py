"""Cutoff matchings, after Aziz, Baychkov and Biró, and Kamada and Kojima.

A college's cutoff is the number of students at the head of its queue whom it would take.
"""

from functools import lru_cache
from itertools import product

from tests.literal.problem import contracts_of, holders
from tests.literal.properties import is_allowed
from tests.literal.vectors import up_to


@lru_cache(256)
def is_barred(p, s, c):
    """Whether no allowed counts have a student like her there, whoever the others are. Rules must tell her apart."""
    vectors = p.vectors
    if not vectors.is_split or all(rule.is_cap for rule in vectors.rules):
        return vectors.is_split and not vectors.allowed(vectors.of([(s, c)]))
    return not any(each[vectors.cell(s, c)] and vectors.allowed(each) for each in up_to(p.n, len(vectors.cells)))


def queue(p, c):
    """Its applicants, best first. An endowment needs no place in a queue, and one who is barred has none."""
    applicants = (s for s in p.students if c in p.choices[s] and p.endowment.get(s) != c and not is_barred(p, s, c))
    return sorted(applicants, key=lambda s: p.place[s, c])


def demand(p, cutoffs):
    admitted = {c: queue(p, c)[: cutoffs[c]] for c in p.colleges}
    return {s: next((c for c in p.choices[s] if s in admitted[c] or p.endowment.get(s) == c), None) for s in p.students}


def cutoff_matchings(p, keeping_ties=False):
    """Every one that meets the rules."""

    def places(c):
        line = queue(p, c)
        splits_a_tie = [keeping_ties and not p.outranks(c, line[k - 1], line[k]) for k in range(1, len(line))]
        return {0, len(line)} | {k for k, splits in enumerate(splits_a_tie, 1) if not splits}

    every = (demand(p, dict(zip(p.colleges, each, strict=True))) for each in product(*map(places, p.colleges)))
    return [matching for matching in every if is_allowed(p, matching)]


def _raised(p, fits):
    """From no cutoffs at all, raise one by a place while its college holds too much."""
    cutoffs = {c: len(queue(p, c)) for c in p.colleges}
    while True:
        matching = demand(p, cutoffs)
        over = [c for c in p.colleges if not fits(c, p.matching((s, c) for s in holders(matching, c)))]
        if not over:
            return matching
        cutoffs[over[0]] -= 1


def _lowered(p, matching):
    """While the rules allow one, admit the heaviest of the contracts that are first among those who would come."""
    while True:
        moves = []
        for c in p.colleges:
            coming = (s for s in queue(p, c) if c in p.choices[s][: [*p.choices[s], None].index(matching[s])])
            moves += [(s, c) for s in [next(coming, None)] if s and is_allowed(p, matching | {s: c})]
        if not moves:
            return matching
        matching = matching | dict([min(moves, key=p.place.get)])


def _traded(p, matching):
    """Deferred acceptance with the counts as capacities: those of the colleges, or if need be those of the cells."""
    counts = p.vectors.of(contracts_of(matching))

    def by_college(c, alone):
        return is_allowed(p, alone) and len(holders(alone, c)) <= len(holders(matching, c))

    def by_cell(c, alone):
        return all(x <= y for x, y in zip(p.vectors.of(contracts_of(alone)), counts, strict=True))

    traded = _raised(p, by_college)
    return traded if is_allowed(p, traded) else _raised(p, by_cell)


def cutoff(p):
    """Under caps. With lower bounds the mechanism is a search, and is held to `cutoff_matchings`."""
    best = _raised(p, lambda _, alone: is_allowed(p, alone))
    if is_allowed(p, best):
        return best
    matching = p.matching(p.endowment.items())
    while (lowered := _lowered(p, matching)) != (matching := _traded(p, lowered)):
        pass
    return matching
