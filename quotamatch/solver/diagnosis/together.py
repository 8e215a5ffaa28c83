"""Students whom a rule admits only together, and who have too few choices in common to be placed.

1. A *tie* is a clause that holds with nobody placed, is no cap, and tells some students from others.
2. A cell is closed if a tie breaks with a student in it, however the other applicants of open cells are placed.
3. That may close further cells. A student whose contracts are all in closed cells is in no feasible matching.

Step 2 bounds each inequality by itself, so it may miss a cell, but closes none that a feasible matching uses.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from quotamatch.constraints.clauses import Clause, Clauses, examples, parts_of
from quotamatch.constraints.formula import AtLeast, Formula, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.errors import counted, quoted, some
from quotamatch.market.arrays import NOBODY, Ints, offsets, tally
from quotamatch.problem import Problem

# A tie is passed over if its inequalities, times the cells to try in them, are more than this.
_MOST_TRIES = 100_000
_MOST_NOTICES = 10


@dataclass(eq=False)
class Stranded:
    """The `students` have contracts, but the `rules` close them all. Those rules count the students of some `types`."""

    students: list[int] = field(default_factory=list)
    rules: set[str] = field(default_factory=set)
    types: set[int] = field(default_factory=set)


def on_together(problem: Problem) -> Iterator[str]:
    market, groups = problem.market, stranded(problem)
    yield from (_in_words(group, problem) for group in groups[:_MOST_NOTICES])
    if others := [market.students[s] for group in groups[_MOST_NOTICES:] for s in group.students]:
        yield f"The same holds for {counted(len(others), 'more student')}: {some(others, 50)}."


def stranded(problem: Problem) -> list[Stranded]:
    market, policy, contracts, cells = problem.market, problem.counted, problem.contracts, problem.counted.cells
    if not len(contracts) or policy.outline is not None:
        return []
    cell = problem.cell
    sizes = tally(cell, len(cells))
    if not (ties := _ties(policy, sizes)):
        return []
    closed = _Closing(policy, contracts.student[np.argsort(cell)], sizes).closed_by(ties)
    is_left = tally(contracts.student[~np.isin(cell, list(closed))], market.n) > 0
    group_of: dict[int, Stranded] = {}
    for s in np.flatnonzero(~is_left & (np.diff(contracts.start) > 0)).tolist():
        own = [closed[each] for each in cell[contracts.start[s] : contracts.start[s + 1]].tolist()]
        types = {int(cells.types.of_student[s])}.union(*(_types(tie, policy) for tie in own))
        # She joins, and so unites, the groups whose rules count any of the same students.
        group, *others = dict.fromkeys(group_of[t] for t in sorted(types) if t in group_of) or [Stranded()]
        for other in (*others, Stranded([s], {tie.rule for tie in own}, types)):
            group.students += other.students
            group.rules |= other.rules
            group.types |= other.types
            group_of.update(dict.fromkeys(other.types, group))
    return sorted(set(group_of.values()), key=lambda group: min(group.students))


def _ties(policy: Policy, sizes: Ints) -> list[Clause]:
    """Where all the students of a market are tied together, the clause tells none apart, but needs every one."""
    college, width = policy.cells.college.tolist(), np.diff(policy.cells.start).tolist()
    wanted = set(np.flatnonzero(sizes).tolist())

    def tells_apart(row: Linear) -> bool:
        alike = Counter((college[cell], weight) for cell, weight in row.terms())
        return any(cells < width[c] for (c, _), cells in alike.items())

    def is_tie(formula: Formula) -> bool:
        if formula.is_monotone() or not formula.support():
            return False
        first = min(formula.support())
        none, most, everyone = (Counter({first: count}) for count in (0, policy.n - 1, policy.n))
        return bool(formula.holds(none)) and (
            any(map(tells_apart, formula.inequalities())) or (formula.holds(everyone) and not formula.holds(most))
        )

    found = []
    for part in parts_of(policy.clauses):
        if isinstance(part, Clause):
            found += [part] if not wanted.isdisjoint(part.formula.support()) and is_tie(part.formula) else []
        elif any(is_tie(formula) for formula, _ in examples([part])):
            found += [each for each in Clauses([part]) if is_tie(each.formula)]
    return found


class _Closing:
    """The `applicants` stand by cell, and `sizes` counts them. A cell `is_open` while it has some and may hold one."""

    def __init__(self, policy: Policy, applicants: Ints, sizes: Ints) -> None:
        self._applicants, self._start = applicants, offsets(sizes)
        self._untried = set(np.flatnonzero(sizes).tolist())
        self.is_open: list[bool] = ((sizes > 0) & (policy.presolved.cap > 0)).tolist()

    def closed_by(self, ties: Sequence[Clause]) -> dict[int, Clause]:
        """The tie that closes each cell."""
        counting, closed = defaultdict(list), {}
        own = [sorted(tie.formula.support() & self._untried) for tie in ties]
        for index, cells in enumerate(own):
            for cell in cells:
                counting[cell].append(index)
        waiting = set(range(len(ties)))
        while waiting:
            turn, waiting = sorted(waiting), set()
            for index in turn:
                for cell in self._breaking(ties[index].formula, [x for x in own[index] if x not in closed]):
                    closed[cell], self.is_open[cell] = ties[index], False
                    waiting.update(counting[cell])
        return closed

    def _breaking(self, formula: Formula, cells: Sequence[int]) -> list[int]:
        """Those of the cells in which a student breaks the formula."""
        if not cells or (formula.expansion_size() or len([*formula.inequalities()])) * len(cells) > _MOST_TRIES:
            return []
        formula = formula.expanded()
        room = {id(row): self._room(row) for row in formula.inequalities()}
        return [cell for cell in cells if not _may_hold(formula, cell, room)]

    def _room(self, row: Linear) -> int:
        """The slack with each applicant where she helps most; or less, if that leaves room for any student."""
        room, enough, helped = row.bound, max(0, *row.weights), set()
        for weight, cell in sorted((w, cell) for cell, w in row.terms() if w < 0 and self.is_open[cell]):
            for student in self._applicants[self._start[cell] : self._start[cell + 1]]:
                if room >= enough:
                    return room
                room -= weight * (student not in helped)
                helped.add(student)
        return room


def _may_hold(formula: Formula, cell: int, room: Mapping[int, int]) -> bool:
    if isinstance(formula, AtLeast):
        return sum(_may_hold(part, cell, room) for part in formula.parts) >= formula.k
    assert isinstance(formula, Linear)
    return room[id(formula)] >= max(0, formula.weight_of(cell))


def _types(tie: Clause, policy: Policy) -> Iterable[int]:
    types = policy.cells.student_type[list(tie.formula.support())].tolist()
    return range(len(policy.cells.types)) if NOBODY in types else types


def _in_words(group: Stranded, problem: Problem) -> str:
    market, policy = problem.market, problem.counted

    def named(students: Iterable[int]) -> str:
        *most, last = (market.students[s] for s in sorted(students))
        return f"{', '.join(most)} and {last}" if 0 < len(most) < 5 else some([*most, last])

    rules = some([quoted(rule) for rule in sorted(group.rules)])
    rules = f"the rule {rules} admits" if len(group.rules) == 1 else f"the rules {rules} admit"
    tied, lists = np.flatnonzero(np.isin(policy.cells.types.of_student, list(group.types))), market.choices
    if len(tied) > 1 and not np.diff(problem.contracts.start)[np.setdiff1d(tied, group.students)].any():
        shared = set.intersection(*(set(lists.item[lists.start[s] : lists.start[s + 1]].tolist()) for s in tied))
        lack = "share no choice" + " that can take them together" * bool(shared)
        return f"{named(tied)} {lack}, and {rules} them only together. They stay unplaced unless a rule is broken."
    who, whose, stay = ("her", "her", "stays") if len(group.students) == 1 else ("them", "their", "stay")
    return (
        f"{named(group.students)} {stay} unplaced unless a rule is broken: at each of {whose} choices, {rules} {who} "
        "only together with certain other students, and too few of those can come."
    )
