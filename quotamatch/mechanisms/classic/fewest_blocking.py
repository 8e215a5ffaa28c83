"""The search for a matching with the fewest blocking entries. Its work is fixed, so no clock has a part in it."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import islice

import numpy as np

from quotamatch import progress
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.model import Model, Solution, ones
from quotamatch.solver.optimize.formulation.blocking import BlockingRows, Layout, Seat
from quotamatch.solver.optimize.formulation.stable_entries import (
    could_be_stable,
    last_entries,
    leaves_each_an_entry,
    open_entries,
)

# The work for a program on the whole market, and for one on a neighbourhood or that only improves ranks.
_WORK, _LITTLE_WORK = 10.0, 0.3
# The most entries that are left open in a program for a stable matching, and in one for the fewest that block.
_MOST_FOR_STABLE, _MOST_FOR_FEWEST = 60_000, 5_000
# How many applicants a neighbourhood frees at first and then, and how many such neighbourhoods are tried.
_PASSES = ((50, 400), (300, 5))


class FewestBlocking:
    """`best` is the best matching so far, and `least` a proven lower bound on the entries that block any matching."""

    def __init__(self, start: EvaluatedMatching) -> None:
        self.best, self.least, entries = start, 0, start.problem.applicants.entries
        self._entries, self._layout = entries, Layout(entries, start.blocking.seats)

    @property
    def is_proven(self) -> bool:
        return len(self.best.blocking) <= self.least

    @progress.task("Seeking a stable matching")
    def decide_stability(self) -> None:
        entries = self._entries
        alive = could_be_stable(entries, self.best.blocking.seats)
        if not leaves_each_an_entry(entries, alive):
            self.least = 1
        elif len(unsettled := open_entries(entries, alive)) <= _MOST_FOR_STABLE:
            program = BlockingProgram(self._layout, unsettled, last_entries(entries, alive))
            program.rows.forbid(range(len(entries)))
            if self._solved(program, [], _WORK).status == "infeasible":
                self.least = 1

    @progress.task("Seeking a matching that is stable by the other definition")
    def is_stable_holding_seats(self) -> bool | None:
        """Whether some matching is stable where a partner's own seat counts as held. None if that is not decided."""
        if len(self._entries) > _MOST_FOR_FEWEST:
            return None
        program = BlockingProgram(self._layout, range(len(self._entries)), self._held(), holds_seats=True)
        program.rows.forbid(range(len(self._entries)))
        solution = cpsat.solve(program.model, work=_WORK / 3, with_lp=False, brief_presolve=True)
        if solution.values is None:
            return False if solution.status == "infeasible" else None
        found = EvaluatedMatching(self.best.problem, self._entries.matching(program.taken(solution.values)))
        return (found.is_feasible and not len(found.blocking.with_seats_held)) or None

    def improve_locally(self) -> None:
        """Solve again around each applicant who blocks, most first, with everyone else held in place."""
        for size, most in _PASSES:
            applicants, times = np.unique(self._entries.applicant[self.best.blocking.found], return_counts=True)
            blockers = applicants[np.argsort(-times, kind="stable")][:most].tolist()
            with progress.task("Solving again around what blocks", len(blockers)) as advance:
                for applicant in blockers:
                    own = self.best.blocking.found[
                        self._entries.applicant[self.best.blocking.found] == applicant
                    ].tolist()
                    if own and not self.is_proven:
                        held = self._held()
                        self._fewer(_neighbourhood(self._layout, held, own, size), held, _LITTLE_WORK)
                    advance(1)

    @progress.task("Seeking the fewest blocking entries")
    def improve_wholly(self) -> None:
        if not self.is_proven and len(self._entries) <= _MOST_FOR_FEWEST:
            before = len(self.best.blocking)
            solution = self._fewer(range(len(self._entries)), self._held(), _WORK)
            bound = before if solution.status == "infeasible" else solution.bound or 0
            self.least = max(self.least, min(bound, len(self.best.blocking)))

    def _held(self) -> list[int]:
        return np.flatnonzero(self._entries.taken_by(self.best.held)).tolist()

    def _fewer(self, options: Iterable[int], held: Sequence[int], work: float) -> Solution:
        """Seek a matching in which fewer entries block than in the best."""
        program = BlockingProgram(self._layout, options, held)
        concerned = program.rows.concerned
        count = program.rows.count(concerned)
        program.model.at_most(count, int(np.isin(self.best.blocking.found, concerned).sum()) - 1)
        return self._solved(program, count, work)

    def _solved(self, program: "BlockingProgram", count: list[tuple[int, int]], work: float) -> Solution:
        """Minimise the count, and then the ranks. The matching is kept if the exact check finds it better."""
        model = program.model
        model.minimise(count)
        solution = cpsat.solve(model, work=work, with_lp=False, brief_presolve=True)
        if solution.values is not None:
            model.at_most(count, solution.value or 0)
            model.minimise(program.ranks())
            hint = dict(enumerate(solution.values))
            values = cpsat.solve(model, work=_LITTLE_WORK, hint=hint, brief_presolve=True).values or solution.values
            found = EvaluatedMatching(self.best.problem, self._entries.matching(program.taken(values)))
            if found.is_feasible and found.is_rational.all() and len(found.blocking) < len(self.best.blocking):
                self.best = found
        return solution


class BlockingProgram:
    """The matchings in which the applicants of some entries each take one of them, and the rest what they hold."""

    def __init__(self, layout: Layout, entries: Iterable[int], held: Sequence[int], holds_seats: bool = False) -> None:
        self.model, self._layout, self._held = Model(), layout, held
        self._options: dict[int, dict[int, int]] = {}
        for entry in entries:
            self._options.setdefault(layout.applicant[entry], {})[entry] = self.model.binary()
        for own in self._options.values():
            self.model.equal(ones(own.values()), 1)
        self.rows = BlockingRows(self.model, layout, self._options, held, holds_seats)

    def ranks(self) -> Iterator[tuple[int, int]]:
        """The Borda score, as a cost."""
        rank, last = self._layout.rank, self._layout.rank[-1]
        for own in self._options.values():
            yield from ((x, (rank[entry] - last) * len(self._layout.places(entry))) for entry, x in own.items())

    def taken(self, values: Sequence[int]) -> Ints:
        held = np.array(self._held)
        for applicant, own in self._options.items():
            held[applicant] = next(entry for entry, variable in own.items() if values[variable])
        return held


def _neighbourhood(layout: Layout, held: Sequence[int], blocking: Sequence[int], size: int) -> list[int]:
    """The entries to leave open around an applicant who blocks, along the chains that her moving would set off.

    A college that is entered displaces its weakest student, who enters the next college that would take her. One that
    is left calls the first who is waiting, who leaves another.
    """
    owner = layout.applicant
    free: dict[int, None] = {}
    reached: set[tuple[int, bool]] = set()
    waiting: deque[tuple[int, bool]] = deque()

    def reach(entry: int, is_entered: bool) -> None:
        new = [key for seat in layout.places(entry) if (key := (seat.college, is_entered)) not in reached]
        reached.update(new)
        waiting.extend(new)

    @cache
    def holders(college: int) -> list[Seat]:
        return [seat for seat in layout.queue(college) if held[owner[seat.entry]] == seat.entry]

    def would_take(seat: Seat) -> bool:
        others = (
            x for x in holders(seat.college) if x.priority <= seat.priority and owner[x.entry] != owner[seat.entry]
        )
        return sum(1 for _ in others) < layout.seats[seat.college]

    def would_fit(entry: int, but_for: int = NOBODY) -> bool:
        return all(seat.college == but_for or would_take(seat) for seat in layout.places(entry))

    def displace(applicant: int) -> None:
        free[applicant] = None
        lower = range(held[applicant] + 1, layout.start[applicant + 1])
        for entry in islice(filter(would_fit, lower), 2):
            reach(entry, True)
        if len(layout.places(held[applicant])) > 1:
            reach(held[applicant], False)

    def call(entry: int) -> None:
        free[owner[entry]] = None
        reach(held[owner[entry]], False)
        if len(layout.places(entry)) > 1:
            reach(entry, True)

    for entry in blocking:
        reach(entry, True)
        reach(entry, False)
        call(entry)
    displace(owner[blocking[0]])
    while waiting and len(free) < size:
        college, is_entered = waiting.popleft()
        if is_entered:
            for seat in holders(college)[max(layout.seats[college] - 2, 0) :]:
                displace(owner[seat.entry])
        else:
            wanting = (x.entry for x in layout.queue(college) if x.entry < held[owner[x.entry]])
            for entry in islice((each for each in wanting if would_fit(each, college)), 2):
                call(entry)
    colleges = {college for college, _ in reached}
    return [
        entry
        for applicant in free
        for entry in range(layout.start[applicant], layout.start[applicant + 1])
        if entry == held[applicant] or all(seat.college in colleges for seat in layout.places(entry))
    ]
