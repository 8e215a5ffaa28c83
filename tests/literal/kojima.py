"""Kojima, Tamura and Yokoo, Section 5: colleges that take turns, and soft bounds."""

from collections import Counter

from tests.literal.kimura import greedy
from tests.literal.textbook import gale_shapley, offers_of


def _taking_turns(p, head_start):
    """Definition 9: seat j of a college has turn (j - its head start, its row)."""

    def choose(offers):
        turn = {
            x: (j - head_start.get(c, 0), row)
            for row, c in enumerate(p.colleges)
            for j, x in enumerate(sorted((x for x in offers if x[1] == c), key=p.place.get), 1)
        }
        return greedy(p, sorted(offers, key=turn.get))

    return p.matching(gale_shapley(offers_of(p, p.students), choose))


def fda(p):
    return _taking_turns(p, p.target)


def esda(p):
    return _taking_turns(p, p.minimum)


def rsda_rq(p):
    return _taking_turns(p, {})


def soft_bounds(p):
    """Section 5.4: a contract names a priority seat (0), a normal seat (1) or an extended seat (2)."""

    def choose(offers):
        chosen, taken = [], Counter()
        for s, c, seat in sorted(offers, key=lambda x: (x[2], p.place[x[:2]])):
            low, high = p.soft[c]
            if taken[c] < p.seats[c] and taken[c, p.group[s], seat] < (low, high - low, p.n)[seat]:
                chosen.append((s, c, seat))
                taken.update([c, (c, p.group[s], seat)])
        return chosen

    choices = [[(s, c, seat) for c in p.choices[s] for seat in range(3)] for s in p.students]
    return p.matching(x[:2] for x in gale_shapley(choices, choose))
