"""Envy and claims as rows of an assignment model."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from quotamatch.constraints.formula import Linear
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import Deadline, Stop
from quotamatch.market.arrays import NOBODY
from quotamatch.solver.milp.model import Row, ones
from quotamatch.solver.optimize.formulation.assignment import TOO_LARGE, Assignment, grouped
from quotamatch.solver.optimize.formulation.move_indicators import Blocking, Reasons
from quotamatch.solver.oracles.swaps import gives_up_her_seat

_MOST_TERMS = 10_000_000


class Complaints:
    """The menu holds every contract. A wish is a contract whose student may end up with something worse."""

    def __init__(self, built: Assignment, deadline: Deadline) -> None:
        self._built, self._model, self._deadline = built, built.model, deadline
        self._policy = policy_of(built.market)
        self._cell: list[int] = built.menu.cell.tolist()
        self._terms = 0
        self.blocking = Blocking(built)

    def forbid_envy(self, excused: Sequence[int] | None = None) -> None:
        """With `excused`, a student may have justified envy where her variable there is 1.

        Each cell has a cutoff, written as a ladder: a rung is 1 if some holder has that priority or a weaker one.
        """
        cells, priority = self._policy.cells, self._built.market.contracts.priority.tolist()
        contract = self._built.menu.contract.tolist()
        ladders = [self._ladder(*each) for each in enumerate(self._displaceable())]
        start = cells.start.tolist()
        alike = [range(start[college], start[college + 1]) for college in cells.college.tolist()]
        for student, ties in self._students():
            name = f"fair {self._built.student_name(student)}"
            excuse = () if excused is None else (excused[student],)
            held = list(self._worst[student])
            for entries, worse in ties:
                for entry in entries:
                    to = self._cell[entry]
                    for source in alike[to]:
                        steps, rungs = ladders[source]
                        if (below := bisect_right(steps, priority[contract[entry]])) < len(rungs):
                            for has, pardons in self._pardons(to, source, worse, held):
                                self._row([has, rungs[below]], pardons + excuse, 1, name)
                held += entries

    def forbid_claims(self) -> None:
        """Each move to a better college is blocked. Cells that are alike to leave share one row."""
        moves, floor = self.blocking.moves, self._policy.reduction.floor.tolist()
        leader: dict[tuple[int, int], int] = {}
        alike = [
            leader.setdefault((kind, cell if floor[cell] else NOBODY), cell) for cell, kind in enumerate(moves.kind)
        ]
        alike.append(NOBODY)
        known: dict[tuple[int, int], Reasons] = {}
        for student, ties in self._students():
            name = f"no claim {self._built.student_name(student)}"
            below: dict[int, list[int]] = defaultdict(list)
            for entry in self._worst[student]:
                below[alike[self._cell[entry]]].append(entry)
            for entries, worse in ties:
                for to in (self._cell[entry] for entry in entries):
                    groups: dict[Reasons, list[int]] = defaultdict(list)
                    for source, held in below.items():
                        if (reasons := known.get((to, source))) is None:
                            reasons = known[to, source] = self.blocking.by_rules(to, source)
                        groups[reasons] += held
                    largest = max(groups, key=lambda reasons: len(groups[reasons]))
                    del groups[largest]
                    self._row([worse], [*largest, *(entry for held in groups.values() for entry in held)], 0, name)
                    for reasons, held in groups.items():
                        self._row(held, reasons, 0, name)
                for entry in entries:
                    below[alike[self._cell[entry]]].append(entry)

    def forbid_strong_claims(self) -> None:
        size, n = len(self._policy.cells), self._policy.n
        if any(
            isinstance(each, Linear) and each.weights == (-1,) * size and each.bound <= -n
            for _, each in self._policy.reduction.others
        ):
            return  # The rules place everyone, so one more contract is more than there are students.
        for student, ties in self._students():
            name = f"no strong claim {self._built.student_name(student)}"
            for entries, worse in ties:
                for entry in entries:
                    self._row([worse], self.blocking.by_closure(self._cell[entry], NOBODY), 0, name)

    def _pardons(self, to: int, source: int, worse: int, held: Sequence[int]) -> Iterator[tuple[int, Reasons]]:
        """What keeps a student from replacing another: wherever she is worse off, or for each entry she may hold."""
        if source == to:
            yield worse, ()
        elif gives_up_her_seat(self._policy):
            yield from ((entry, self.blocking.by_closure(to, source, self._cell[entry])) for entry in held)
        else:
            yield worse, self.blocking.by_closure(to, source)

    def _row(self, plus: Sequence[int], minus: Sequence[int], bound: int, name: str) -> None:
        minus = list(dict.fromkeys(minus))
        self._terms += len(plus) + len(minus)
        self._model.rows.append(Row([*plus, *minus], [1] * len(plus) + [-1] * len(minus), bound, name=name))

    def _students(self) -> Iterator[tuple[int, list[tuple[list[int], int]]]]:
        for student, ties in enumerate(self._wishes):
            self._deadline.check()
            if self._terms > _MOST_TERMS:
                raise Stop(TOO_LARGE)
            yield student, ties

    @cached_property
    def _ties(self) -> list[list[list[int]]]:
        """Each student's entries in ties, worst first."""
        rank = self._built.menu.rank.tolist()
        lists = (reversed(entries) for entries in grouped(self._built.menu.student, self._policy.n))
        return [[list(tie) for _, tie in groupby(entries, rank.__getitem__)] for entries in lists]

    @cached_property
    def _worst(self) -> list[list[int]]:
        return [ties[0] if ties else [] for ties in self._ties]

    @cached_property
    def _wishes(self) -> list[list[tuple[list[int], int]]]:
        """Each student's ties but the worst, each with a variable that is 1 if she has something worse."""
        wishes: list[list[tuple[list[int], int]]] = []
        for student, ties in enumerate(self._ties):
            self._deadline.check()
            name = f"worse {self._built.student_name(student)}"
            wishes.append([])
            below = ties[0] if ties else []
            for tie in ties[1:]:
                worse = below[0] if len(below) == 1 else self._model.binary(name)
                if len(below) > 1:
                    self._model.equal([*ones(below), (worse, -1)], 0, name)
                wishes[-1].append((tie, worse))
                below = [worse, *tie]
        return wishes

    def _displaceable(self) -> Iterator[list[int]]:
        """Each cell's entries, without those of students at their endowments, whom nobody may envy."""
        menu, endowment = self._built.menu, self._built.market.endowment
        cell = menu.cell if endowment is None else np.where(endowment[menu.student] == menu.college, NOBODY, menu.cell)
        return grouped(cell, len(self._policy.cells))

    def _ladder(self, cell: int, entries: list[int]) -> tuple[list[int], list[int]]:
        self._deadline.check()
        name = f"cutoff {self._built.cell_name(cell)}"
        priority = self._built.market.contracts.priority[self._built.menu.contract[entries]].tolist()
        rungs = {step: self._model.binary(f"{name} {step + 1}") for step in sorted(set(priority))}
        for entry, step in zip(entries, priority, strict=True):
            self._row([entry], [rungs[step]], 0, name)
        for stronger, weaker in pairwise(rungs.values()):
            self._row([weaker], [stronger], 0, name)
        return list(rungs), list(rungs.values())
