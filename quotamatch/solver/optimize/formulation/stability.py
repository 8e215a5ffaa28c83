"""Rows that keep justified envy, and claims to empty seats, out of an assignment model."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from quotamatch.deadline import Deadline, Stop
from quotamatch.market.arrays import NOBODY
from quotamatch.solver.milp.model import Row, ones
from quotamatch.solver.optimize.formulation.assignment import TOO_LARGE, Assignment, grouped
from quotamatch.solver.optimize.formulation.move_indicators import Indicators, MoveIndicators
from quotamatch.solver.oracles.closure_moves import gives_up_her_seat

_MOST_TERMS = 10_000_000


class StabilityRows:
    """The model must have an arc for every contract."""

    def __init__(self, built: Assignment, deadline: Deadline) -> None:
        self._built, self._model, self._deadline = built, built.model, deadline
        self._policy = built.problem.counted
        self._cell: list[int] = built.arcs.cell.tolist()
        self._terms = 0
        self.indicators = MoveIndicators(built)

    def forbid_envy(self, envious: Sequence[int] | None = None) -> None:
        """Forbid justified envy; with `envious`, only for students whose variable there is 0.

        Each cell has a cutoff in order encoding: a variable for each priority, 1 if it holds someone that weak or
        weaker.
        """
        cells, priority = self._policy.cells, self._built.arcs.contracts.priority.tolist()
        contract = self._built.arcs.contract.tolist()
        encodings = [self._cutoff(*each) for each in enumerate(self._displaceable())]
        start = cells.start.tolist()
        alike = [range(start[college], start[college + 1]) for college in cells.college.tolist()]
        for student, ties in self._students():
            name = f"fair {self._built.student_name(student)}"
            exempt = () if envious is None else (envious[student],)
            held = list(self._worst[student])
            for group, worse in ties:
                for arc in group:
                    to = self._cell[arc]
                    for source in alike[to]:
                        steps, reaches = encodings[source]
                        if (below := bisect_right(steps, priority[contract[arc]])) < len(reaches):
                            for has, violations in self._swap_violations(to, source, worse, held):
                                self._row([has, reaches[below]], violations + exempt, 1, name)
                held += group

    def forbid_claims(self) -> None:
        """Let a student be worse off than at a college only if her move there would break a rule. The cells that she
        could leave share one row where the same rules are at stake.
        """
        moves, floor = self.indicators.moves, self._policy.presolved.floor.tolist()
        leader: dict[tuple[int, int], int] = {}
        alike = [
            leader.setdefault((kind, cell if floor[cell] else NOBODY), cell) for cell, kind in enumerate(moves.kind)
        ]
        alike.append(NOBODY)
        known: dict[tuple[int, int], Indicators] = {}
        for student, ties in self._students():
            name = f"no claim {self._built.student_name(student)}"
            below: dict[int, list[int]] = defaultdict(list)
            for arc in self._worst[student]:
                below[alike[self._cell[arc]]].append(arc)
            for group, worse in ties:
                for to in (self._cell[arc] for arc in group):
                    groups: dict[Indicators, list[int]] = defaultdict(list)
                    for source, held in below.items():
                        if (violations := known.get((to, source))) is None:
                            violations = known[to, source] = self.indicators.by_rules(to, source)
                        groups[violations] += held
                    largest = max(groups, key=lambda violations: len(groups[violations]))
                    del groups[largest]
                    self._row([worse], [*largest, *(arc for held in groups.values() for arc in held)], 0, name)
                    for violations, held in groups.items():
                        self._row(held, violations, 0, name)
                for arc in group:
                    below[alike[self._cell[arc]]].append(arc)

    def forbid_strong_claims(self) -> None:
        if self._policy.places_everyone:
            return  # The rules place everyone, so one more contract is more than there are students.
        for student, ties in self._students():
            name = f"no strong claim {self._built.student_name(student)}"
            for group, worse in ties:
                for arc in group:
                    self._row([worse], self.indicators.by_closure(self._cell[arc], NOBODY), 0, name)

    def _swap_violations(
        self, to: int, source: int, worse: int, held: Sequence[int]
    ) -> Iterator[tuple[int, Indicators]]:
        """Pairs of a variable that is 1 if she would gain by the swap, and the indicators that the swap is then
        blocked.
        """
        if source == to:
            yield worse, ()
        elif gives_up_her_seat(self._policy):
            yield from ((arc, self.indicators.by_closure(to, source, self._cell[arc])) for arc in held)
        else:
            yield worse, self.indicators.by_closure(to, source)

    def _row(self, plus: Sequence[int], minus: Sequence[int], bound: int, name: str) -> None:
        """Add the row: the sum of `plus`, less the sum of `minus`, is at most `bound`."""
        minus = list(dict.fromkeys(minus))
        self._terms += len(plus) + len(minus)
        self._model.rows.append(Row([*plus, *minus], [1] * len(plus) + [-1] * len(minus), bound, name=name))

    def _students(self) -> Iterator[tuple[int, list[tuple[list[int], int]]]]:
        for student, ties in enumerate(self._preferred):
            self._deadline.check()
            if self._terms > _MOST_TERMS:
                raise Stop(TOO_LARGE)
            yield student, ties

    @cached_property
    def _ties(self) -> list[list[list[int]]]:
        """Each student's arcs, grouped by rank, worst first."""
        rank = self._built.arcs.rank.tolist()
        lists = (reversed(group) for group in grouped(self._built.arcs.student, self._policy.n))
        return [[list(tie) for _, tie in groupby(group, rank.__getitem__)] for group in lists]

    @cached_property
    def _worst(self) -> list[list[int]]:
        return [ties[0] if ties else [] for ties in self._ties]

    @cached_property
    def _preferred(self) -> list[list[tuple[list[int], int]]]:
        """Each student's ties but the worst, each with a variable that is 1 if she has something worse."""
        preferred: list[list[tuple[list[int], int]]] = []
        for student, ties in enumerate(self._ties):
            self._deadline.check()
            name = f"worse {self._built.student_name(student)}"
            preferred.append([])
            below = ties[0] if ties else []
            for tie in ties[1:]:
                worse = below[0] if len(below) == 1 else self._model.binary(name)
                if len(below) > 1:
                    self._model.equal([*ones(below), (worse, -1)], 0, name)
                preferred[-1].append((tie, worse))
                below = [worse, *tie]
        return preferred

    def _displaceable(self) -> Iterator[list[int]]:
        """Each cell's arcs, without the seats that students hold by right, which nobody may envy."""
        arcs = self._built.arcs
        return grouped(
            np.where(arcs.taken_by(self._built.problem.status_quo), NOBODY, arcs.cell), len(self._policy.cells)
        )

    def _cutoff(self, cell: int, group: list[int]) -> tuple[list[int], list[int]]:
        """The priorities that occur among a cell's arcs, ascending, and the cutoff's variable for each."""
        self._deadline.check()
        name = f"cutoff {self._built.cell_name(cell)}"
        priority = self._built.arcs.contracts.priority[self._built.arcs.contract[group]].tolist()
        reaches = {step: self._model.binary(f"{name} {step + 1}") for step in sorted(set(priority))}
        for arc, step in zip(group, priority, strict=True):
            self._row([arc], [reaches[step]], 0, name)
        for stronger, weaker in pairwise(reaches.values()):
            self._row([weaker], [stronger], 0, name)
        return list(reaches), list(reaches.values())
