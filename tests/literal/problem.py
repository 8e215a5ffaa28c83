"""A market as the papers state it. A matching is a dictionary from every student to a college or None."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from tests.literal.vectors import Vectors

RESERVED = "D"


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Lists are lists of ties, best first. Ties break by order: colleges by row, students by the master list."""

    students: list
    colleges: list
    preferences: dict
    priorities: dict | None = None
    master_rank: dict = field(default_factory=dict)
    capacity: dict = field(default_factory=dict)
    minimum: dict = field(default_factory=dict)
    target: dict = field(default_factory=dict)
    artificial_cap: dict = field(default_factory=dict)
    endowment: dict = field(default_factory=dict)
    group: dict = field(default_factory=dict)
    weights: dict | None = None
    rules: tuple = ()
    # Each college's soft floor and ceiling, the same for every group.
    soft: dict = field(default_factory=dict)
    reserve: Fraction | None = None
    ratio: Fraction | None = None
    # Each college's guarantees and set-asides, and each student's set of the traits that they are for.
    reserved: dict = field(default_factory=dict)
    traits: dict = field(default_factory=dict)

    @property
    def n(self):
        return len(self.students)

    @property
    def m(self):
        return len(self.colleges)

    @cached_property
    def seats(self):
        return {c: self.capacity.get(c, math.inf) for c in self.colleges}

    @cached_property
    def floors(self):
        return {c: self.minimum.get(c, 0) for c in self.colleges}

    @cached_property
    def vectors(self):
        return Vectors(self)

    @cached_property
    def master_list(self):
        return sorted(self.students, key=self.master_rank.get) if self.master_rank else self.students

    @cached_property
    def stated_preferences(self):
        """An endowment that the student leaves out is her last choice."""
        stated = {s: list(self.preferences[s]) for s in self.students}
        for s, c in self.endowment.items():
            if not any(c in tie for tie in stated[s]):
                stated[s].append([c])
        return stated

    @cached_property
    def stated_priorities(self):
        if self.priorities is None:
            return {c: [[s] for s in self.master_list] for c in self.colleges}
        return self.priorities

    @cached_property
    def rank(self):
        """One more than the number of colleges that the student strictly prefers."""
        return {s: _ranks(ties) for s, ties in self.stated_preferences.items()}

    @cached_property
    def priority(self):
        return {c: _ranks(ties) for c, ties in self.stated_priorities.items()}

    @cached_property
    def rankings(self):
        """Each college's whole list, applicants or not, with ties broken."""
        return {c: _untied(ties, self.master_list) for c, ties in self.stated_priorities.items()}

    @cached_property
    def choices(self):
        """The colleges with which each student has a contract, best first, with ties broken."""
        return {
            s: [c for c in _untied(ties, self.colleges) if self._is_contract(s, c)]
            for s, ties in self.stated_preferences.items()
        }

    def _is_contract(self, s, c):
        own = self.endowment.get(s)
        return c == own or (s in self.priority[c] and not self.prefers(s, own, c))

    @cached_property
    def place(self):
        """Each pair's place in the priority list over all contracts, from 0 for the heaviest."""
        keys = {}
        for row, c in enumerate(self.colleges):
            for position, s in enumerate(s for s in self.rankings[c] if self.endowment.get(s) != c):
                keys[s, c] = (-self.weights.get((s, c), 0) if self.weights else 0, position, row)
        endowments = [(s, self.endowment[s]) for s in self.master_list if s in self.endowment]
        return {x: place for place, x in enumerate(endowments + sorted(keys, key=keys.get))}

    @property
    def has_complete_lists(self):
        return all(len(self.choices[s]) == self.m for s in self.students)

    def prefers(self, s, this, that):
        """Strictly, as stated. No place at all is worse than a listed college and better than any other."""
        ranks = {**self.rank[s], None: self.m + 1}
        return ranks.get(this, math.inf) < ranks.get(that, math.inf)

    def lists(self, s, c):
        """Whether she wrote it down herself."""
        return any(c in tie for tie in self.preferences[s])

    def outranks(self, c, s, other):
        return self.priority[c].get(s, math.inf) < self.priority[c].get(other, math.inf)

    def matching(self, contracts):
        return dict.fromkeys(self.students) | dict(contracts)


def contracts_of(matching):
    return [(s, c) for s, c in matching.items() if c is not None]


def holders(matching, college):
    return [s for s, c in matching.items() if c == college]


def _ranks(ties):
    return {item: 1 + sum(map(len, ties[:i])) for i, tie in enumerate(ties) for item in tie}


def _untied(ties, order):
    return [item for tie in ties for item in sorted(tie, key=order.index)]
