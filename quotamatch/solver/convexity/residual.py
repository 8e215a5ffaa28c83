"""What the rules still allow at the start of a stage, and which of them could break M♮-convexity within it.

Quotas on a laminar family are M♮-convex by themselves, so only the rules on the totals of its trees are looked at.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from quotamatch.constraints.formula import AtLeast, Formula, Linear
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle
from quotamatch.constraints.oracle import Oracle
from quotamatch.constraints.presolve import presolve
from quotamatch.market.arrays import UNLIMITED, Ints

MOST_PAIRS = 500_000
# A lower bound on |x| in a witness that breaks two rules, and their indices.
Collision = tuple[int, int, int]


@dataclass(frozen=True)
class ExchangeWitness:
    """A failure of the exchange axiom: with one more student in the cell i, or in j and k, the counts x are allowed;
    with i and j, or i and k, they are not. `rules` are the labels of the rules that those two break.
    """

    x: Mapping[int, int]
    i: int
    j: int
    k: int
    rules: tuple[str, ...] = ()

    def vectors(self, counts: Ints) -> list[Ints]:
        """The counts x + i, x + j + k, x + i + j and x + i + k, on top of those of the earlier stages."""
        vectors = [counts.copy() for _ in range(4)]
        extras = ((self.i,), (self.j, self.k), (self.i, self.j), (self.i, self.k))
        for vector, cells in zip(vectors, extras, strict=True):
            for cell, count in (*self.x.items(), *((cell, 1) for cell in cells)):
                vector[cell] += count
        return vectors

    def holds(self, oracle: Oracle, counts: Ints) -> bool:
        return list(map(oracle.allows, self.vectors(counts))) == [True, True, False, False]


@dataclass(frozen=True, eq=False)
class ResidualRule:
    """A rule on the students of this stage. It takes at least `fewest` of them to break it."""

    label: str
    formula: Formula
    roots: frozenset[int]
    fewest: int

    @cached_property
    def is_cap(self) -> bool:
        return is_cap(self.formula)

    def crosses(self, other: "ResidualRule") -> bool:
        return not (self.roots <= other.roots or other.roots <= self.roots or self.roots.isdisjoint(other.roots))


@dataclass(frozen=True, eq=False)
class ResidualRules:
    """The rules for `left` more students on top of `counts`. A node of the laminar family first takes `unfilled`
    students into seats that are held for its floor, and then has `room` for more.
    """

    laminar: LaminarOracle
    counts: Ints
    left: int
    room: list[int]
    unfilled: list[int]
    rules: Sequence[ResidualRule]

    @classmethod
    def after(cls, laminar: LaminarOracle, counts: Ints, left: int) -> "ResidualRules":
        if not laminar.formulas:
            return cls(laminar, counts, left, [], [], [])
        forest, _ = laminar.at(counts)
        need = np.maximum(forest.load, forest.floor)
        base, room = need.tolist(), np.minimum(laminar.family.reach - need, left).tolist()
        shifted = [formula.shifted(lambda each: each.used(base)).simplified(room) for formula in laminar.formulas]
        presolved = presolve(list(zip(laminar.labels, shifted, strict=True)), room)
        rules = [
            ResidualRule(label, formula, frozenset(formula.support()), fewest)
            for label, formula in presolved.coupling
            if (fewest := _fewest(formula)) <= left
        ]
        return cls(laminar, counts, left, presolved.cap.tolist(), (need - forest.load).tolist(), rules)

    def counting(self, roots: Iterable[int]) -> list[ResidualRule]:
        """The rules that count any of these roots, all of which have room."""
        asked = frozenset(roots)
        return [rule for rule in self.rules if not rule.roots.isdisjoint(asked)]

    def collisions(self) -> list[Collision] | None:
        """The pairs of rules that a witness could break, least first.

        Two caps collide only if they cross. None if there are too many pairs to list.
        """
        at_root = defaultdict(list)
        for index, rule in enumerate(self.rules):
            for root in rule.roots:
                at_root[root].append(index)
        groups = set(map(tuple, at_root.values()))
        if sum(len(group) ** 2 for group in groups) > MOST_PAIRS:
            return None
        found = [(rule.fewest - 2, index, index) for index, rule in enumerate(self.rules) if not rule.is_cap]
        for a, b in sorted({pair for group in groups for pair in combinations(group, 2)}):
            first, second = self.rules[a], self.rules[b]
            if not (first.is_cap and second.is_cap):
                found.append((max(first.fewest, second.fewest) - 2, a, b))
            elif first.crosses(second):
                # x + i fills both caps, and only the students under both count twice.
                seats = (first.fewest - 1, second.fewest - 1)
                shared = min(*seats, sum(self.room[root] for root in first.roots & second.roots))
                found.append((sum(seats) - shared - 1, a, b))
        return sorted((pair for pair in found if pair[0] + 2 <= self.left), key=lambda pair: pair[0])

    def slack_size(self) -> int:
        """The stage size of Kimura et al.: caps are taken tightest first for as long as they nest, and the stage is so
        small that it cannot use up the slack of any other inequality.
        """
        labelled = zip(self.laminar.labels, self.laminar.formulas, strict=True)
        written = {label: each.bound for label, each in labelled if isinstance(each, Linear)}
        nested: dict[int, list[ResidualRule]] = defaultdict(list)
        size = self.left
        for rule in sorted(self.rules, key=lambda rule: written.get(rule.label, UNLIMITED)):
            if rule.is_cap and not any(map(rule.crosses, {other for root in rule.roots for other in nested[root]})):
                for root in rule.roots:
                    nested[root].append(rule)
            else:
                size = min(size, *(_fewest(each) - 1 for each in rule.formula.inequalities()))
        return max(size, min(1, self.left))


def is_cap(formula: Formula) -> bool:
    return isinstance(formula, Linear) and set(formula.weights) == {1}


def _fewest(formula: Formula) -> int:
    if isinstance(formula, Linear):
        return formula.bound // max(formula.weights) + 1
    assert isinstance(formula, AtLeast)
    to_break = sorted(map(_fewest, formula.parts))[: len(formula.parts) - formula.k + 1]
    return sum(to_break) if _are_disjoint(formula) else max(to_break)


def _are_disjoint(gate: AtLeast) -> bool:
    counted = [part.support() for part in gate.parts]
    return sum(map(len, counted)) == len(set().union(*counted))
