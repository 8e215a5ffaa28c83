"""The vectors of counts that the rules allow (F), and those that the mechanisms may pass through (f)."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Rule:
    """One rule said twice: as `text` in the rules language, and as `holds`, a predicate on count(colleges, group)."""

    name: str
    text: str
    holds: Callable
    # Written so that fewer students can never break it, which spares large markets an enumeration.
    is_cap: bool = False
    counts_groups: bool = False


def up_to(total, length):
    """Every vector of this length whose size is at most `total`."""
    if length == 0:
        return [()]
    return [(first, *rest) for first in range(total + 1) for rest in up_to(total - first, length - 1)]


def moved(vector, i, step):
    return (*vector[:i], vector[i] + step, *vector[i + 1 :])


def one_fewer(vector):
    return [moved(vector, i, -1) for i, count in enumerate(vector) if count]


class Vectors:
    """A vector has a count for each cell: a college, split by group if any rule tells groups apart."""

    def __init__(self, problem):
        p = self.problem = problem
        self.rules = [
            Rule("capacity", "", lambda count: all(count([c]) <= q for c, q in p.capacity.items()), is_cap=True),
            Rule("minimum", "", lambda count: all(count([c]) >= q for c, q in p.minimum.items()), not p.minimum),
            *p.rules,
        ]
        self.is_split = any(rule.counts_groups for rule in p.rules)
        self.group = {s: p.group[s] if self.is_split else None for s in p.students}
        self.population = Counter(self.group.values())
        self.cells = [(c, group) for c in p.colleges for group in self.population]
        self._index = {cell: i for i, cell in enumerate(self.cells)}
        self._verdicts = {}

    def cell(self, s, c):
        return self._index[c, self.group[s]]

    def of(self, contracts):
        vector = [0] * len(self.cells)
        for s, c in contracts:
            vector[self.cell(s, c)] += 1
        return tuple(vector)

    def broken(self, vector):
        """The names of the rules that the vector breaks."""

        def count(colleges, group=None):
            groups = [each for each in self.population if group in (None, each)]
            return sum(vector[self._index[c, each]] for c in colleges for each in groups)

        return [rule.name for rule in self.rules if not rule.holds(count)]

    def allowed(self, vector):
        """Membership of F."""
        if vector not in self._verdicts:
            self._verdicts[vector] = not self.broken(vector)
        return self._verdicts[vector]

    def completable(self, vector):
        """Membership of f: F itself if that is hereditary, else its downward closure."""
        return self.allowed(vector) if self._closure is None else vector in self._closure

    @cached_property
    def attainable(self):
        """The vectors that the students there are could fill, whatever their lists and the rules."""
        return [
            vector
            for vector in up_to(self.problem.n, len(self.cells))
            if all(
                sum(count for count, cell in zip(vector, self.cells, strict=True) if cell[1] == group) <= population
                for group, population in self.population.items()
            )
        ]

    def can_meet(self, names=None):
        """Whether some attainable vector meets the named rules, or all of them."""
        names = {rule.name for rule in self.rules} if names is None else set(names)
        return any(names.isdisjoint(self.broken(vector)) for vector in self.attainable)

    @cached_property
    def is_hereditary(self):
        return self._is_hereditary_up_to(self.problem.n)

    def _is_hereditary_up_to(self, size):
        """Kimura, Definition 2."""
        family = set(filter(self.allowed, up_to(size, len(self.cells))))
        return self.of([]) in family and all(less in family for vector in family for less in one_fewer(vector))

    @cached_property
    def _closure(self):
        # Adding a contract to a full matching asks about size n + 1, where a spread can stop being hereditary.
        if all(rule.is_cap for rule in self.rules) or self._is_hereditary_up_to(self.problem.n + 1):
            return None
        closure, layer = set(), set(filter(self.allowed, self.attainable))
        while layer:
            closure |= layer
            layer = {less for vector in layer for less in one_fewer(vector)} - closure
        return closure
