"""The clauses of the rules. A rule for each of many colleges is kept as a few patterns until its clauses are needed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, zip_longest
from typing import Any

import numpy as np

from quotamatch.constraints.formula import TRUE, Formula, Linear
from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.presolve import Labelled, absorbed
from quotamatch.market.arrays import UNLIMITED, Ints, paired, places_of_each

_MANY = 200


@dataclass(frozen=True, slots=True)
class Clause:
    """One conjunct of a hard rule, as written. `label` names the rule and the turn of its loop: `regional_cap[Tokyo]`.

    The tables' own rules are on line 0: `capacity`, `minimum`, and those of groups, such as `region capacity`. An
    unnamed rule is `line N`.
    """

    rule: str
    label: str
    line: int
    formula: Formula


@dataclass(frozen=True, eq=False)
class CollegeClauses:
    """The clauses of a rule for each of some `colleges`, each on that college's own cells. `ids` are those of all.

    The i-th college has the formulas `patterns[kind[i]]`, with `first_cell[i]` added to the number of each cell.
    """

    rule: str
    line: int
    ids: Sequence[str]
    colleges: Ints
    kind: Ints
    patterns: Sequence[Sequence[Formula]]
    first_cell: Ints

    @cached_property
    def written_out(self) -> list[Clause]:
        return self.at(np.arange(len(self.colleges)))

    @cached_property
    def alike(self) -> list[Ints]:
        """For each kind, the places of its colleges among the `colleges`."""
        return places_of_each(self.kind)

    def examples(self) -> Iterator[tuple[Formula, Ints]]:
        """Each formula of the first college of each kind, with all the colleges of that kind."""
        for pattern, places in zip(self.patterns, self.alike, strict=True):
            yield from ((each.translated(int(self.first_cell[places[0]])), self.colleges[places]) for each in pattern)

    def lowered(self, start: Ints, lower: Callable[[Formula, int], Formula]) -> "CollegeClauses":
        """On other cells, where college c has those from `start[c]`. `lower` takes one college's formula to them, and
        is told how many colleges it stands for.
        """
        first_cell, is_split = start[self.colleges], np.diff(start)[self.colleges] > 1
        _, first, kind = np.unique(2 * self.kind + is_split, return_index=True, return_inverse=True)
        examples = (self.kind[first], self.first_cell[first], first_cell[first], np.bincount(kind))
        patterns = [
            [lower(each.translated(old), times).translated(-new) for each in self.patterns[was]]
            for was, old, new, times in np.column_stack(examples).tolist()
        ]
        return replace(self, kind=kind, patterns=patterns, first_cell=first_cell)

    def broken(self, counts: Ints) -> list[Clause]:
        fails = np.zeros(len(self.colleges), bool)
        for pattern, places in zip(self.patterns, self.alike, strict=True):
            for formula in pattern:
                own = {cell: counts[self.first_cell[places] + cell] for cell in formula.support()}
                fails[places] |= np.logical_not(formula.holds(own))
        listed = counts.tolist() if fails.any() else []
        return [each for each in self.at(np.flatnonzero(fails)) if not each.formula.holds(listed)]

    def absorbed(self, floor: Ints, cap: Ints) -> bool:
        """Tighten the cells' bounds by the clauses, if those bounds can express them all, and say whether they can."""
        formulas = (each for pattern in self.patterns for each in pattern if each != TRUE)
        if not all(isinstance(each, Linear) and len(each.cells) == 1 for each in formulas):
            return False
        used = {cell for pattern in self.patterns for each in pattern for cell in each.support()}
        width = max(used, default=0) + 1
        floors, caps = [[0] * width for _ in self.patterns], [[UNLIMITED] * width for _ in self.patterns]
        for pattern, least, most in zip(self.patterns, floors, caps, strict=True):
            for each in pattern:
                absorbed(each, least, most)
        for bounds, found, tighter, loose in ((floor, floors, np.maximum, 0), (cap, caps, np.minimum, UNLIMITED)):
            table = np.array(found, np.int64)[self.kind]
            place, cell = np.nonzero(table != loose)
            tighter.at(bounds, self.first_cell[place] + cell, table[place, cell])
        return True

    def cases(self, counts: Ints) -> tuple[Ints, Ints]:
        """The place of one college for each kind and counts in its own cells; and which of those each college has."""
        cells = [sorted({cell for each in pattern for cell in each.support()}) for pattern in self.patterns]
        case = self.kind.astype(np.int64)
        for column in zip_longest(*cells, fillvalue=0):
            own = counts[self.first_cell + np.array(column)[self.kind]]
            case = np.unique(paired(case, own), return_inverse=True)[1]
        return np.unique(case, return_index=True)[1], case

    def at(self, places: Ints) -> list[Clause]:
        """The clauses of the colleges at these places."""
        rule, line, ids, patterns = self.rule, self.line, self.ids, self.patterns
        columns = (each[places].tolist() for each in (self.colleges, self.kind, self.first_cell))
        return [
            Clause(rule, f"{rule}[{ids[college]}]", line, each.translated(first))
            for college, kind, first in zip(*columns, strict=True)
            for each in patterns[kind]
        ]


Part = Clause | CollegeClauses


class Clauses(Sequence[Clause]):
    """The clauses of some parts, in order. They are written out when the first is read."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self.parts = tuple(parts)

    @cached_property
    def _all(self) -> list[Clause]:
        return [each for part in self.parts for each in _written_out(part)]

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    def __iter__(self) -> Iterator[Clause]:
        return iter(self._all)


def parts_of(clauses: Sequence[Clause]) -> Sequence[Part]:
    return clauses.parts if isinstance(clauses, Clauses) else clauses


def examples(parts: Iterable[Part]) -> Iterator[tuple[Formula, Ints | None]]:
    """The formulas, with one for all that differ in their college only. That one comes with those colleges."""
    for part in parts:
        yield from part.examples() if isinstance(part, CollegeClauses) else [(part.formula, None)]


def apart_from_bounds(parts: Iterable[Part], size: int) -> tuple[list[Labelled], Ints, Ints]:
    """The clauses but for some bounds on single cells, and the floors and caps that those give."""
    floor, cap = np.zeros(size, np.int64), np.full(size, UNLIMITED, np.int64)
    others = [part for part in parts if isinstance(part, Clause) or not part.absorbed(floor, cap)]
    return [(clause.label, clause.formula) for part in others for clause in _written_out(part)], floor, cap


@dataclass(frozen=True, eq=False)
class _Compiled:
    clauses: Sequence[Clause]
    rules: CompiledRules

    def broken(self, counts: Ints) -> list[Clause]:
        return [self.clauses[index] for index in self.rules.broken(counts)]


Check = CollegeClauses | _Compiled


def checks_of(parts: Iterable[Part], size: int) -> list[Check]:
    """What finds the broken clauses, in order: the patterns where each serves many colleges, and else a circuit."""

    def is_by_kind(part: Part) -> bool:
        return isinstance(part, CollegeClauses) and len(part.colleges) >= _MANY * len(part.patterns)

    checks: list[Check] = []
    for by_kind, group in groupby(parts, is_by_kind):
        if by_kind:
            checks += [part for part in group if isinstance(part, CollegeClauses)]
        else:
            clauses = Clauses(group)
            checks.append(_Compiled(clauses, CompiledRules.on_cells(size, [each.formula for each in clauses])))
    return checks


def _written_out(part: Part) -> Sequence[Clause]:
    return part.written_out if isinstance(part, CollegeClauses) else (part,)
