"""Why no counts meet the rules: too few students, or a contradiction that no further students would mend."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from quotamatch.constraints.cells import Types
from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.language.newcomers import OpenRules, open_rules
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline, Stop, checkpoint
from quotamatch.market.arrays import UNLIMITED
from quotamatch.market.tables import limits
from quotamatch.market.tables.setting import Setting
from quotamatch.solver.diagnosis.iis import counts_exist, cut_down
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, Solution, ones


@dataclass(frozen=True)
class Cause:
    """`rules` contradict each other, or lack students. It takes at least `students` in all to meet every rule."""

    kind: Literal["contradiction", "too-few-students"]
    rules: Sequence[str]
    students: int = 0
    counts_groups: bool = False


def cause_of(setting: Setting, policy: Policy, conflict: Sequence[str], deadline: Deadline) -> Cause | None:
    """No counts of the market's students meet the rules named in `conflict`. None if the cause is not decided."""
    try:
        with deadline.enforced():
            rules = open_rules(setting, policy)
    except Stop:
        return None
    everyone = {clause.line for clause in rules.clauses if min(clause.formula.support(), default=0) < 0}
    others = tuple(
        each
        for each in policy.clauses
        if each.line not in everyone or policy.students_required(each.formula) != policy.n
    )
    # Rules that these students could meet, if some of them could stay unplaced, do not lack students.
    if len(others) < len(policy.clauses) and counts_exist(replace(policy, clauses=others), deadline.share(0.3)):
        return Cause("contradiction", conflict)

    def contradict(names: Collection[str]) -> bool:
        return _students_needed(rules, names, deadline.share(0.4), fewest=False).status == "infeasible"

    if contradict(conflict):
        return Cause("contradiction", conflict)
    names = list(dict.fromkeys(clause.rule for clause in policy.clauses))
    needed = _students_needed(rules, names, deadline.share(0.7), fewest=True)
    if needed.status == "infeasible":
        return Cause("contradiction", cut_down(names, contradict, deadline))
    if needed.values is None:
        return None
    keys = (key for clause in rules.clauses if clause.rule in conflict for key in clause.formula.support())
    return Cause(
        "too-few-students", conflict, max(needed.bound or 0, policy.n + 1), any(key >= rules.m for key in keys)
    )


def _students_needed(rules: OpenRules, names: Collection[str], deadline: Deadline, fewest: bool) -> Solution:
    """Whether the market's students and some newcomers can meet the named rules. With `fewest`, how few can."""
    try:
        with deadline.enforced():
            model, sizes = _program(rules, [clause for clause in rules.clauses if clause.rule in set(names)])
        model.minimise(ones(sizes) if fewest else ())
        return cpsat.solve(model, seconds=deadline.left)
    except (Stop, cpsat.Overflow):
        return Solution("unknown")


def _program(rules: OpenRules, clauses: Sequence[Clause]) -> tuple[Model, list[int]]:
    """The model, and its variable for the number of students of each type."""
    m, keys = rules.m, {key for clause in clauses for key in clause.formula.support()}
    used = sorted({key // m if key >= 0 else -1 - key for key in keys} - {0})
    types = Types.telling_apart(rules.rows, [rules.sets[index] for index in used])
    within = {0: list(range(len(types)))} | {index: types.within(rules.sets[index]) for index in used}
    rows = [each for clause in clauses for each in clause.formula.inequalities()]
    asked = max(limits.STUDENTS, sum(-each.bound for each in rows if each.bound < 0))
    heaviest = len(types) * max([m + 1, *(sum(map(abs, each.weights)) for each in rows)])
    plenty = min(10 * asked, UNLIMITED, (1 << 58) // heaviest)
    split = {key % m for key in keys if key >= m}
    if plenty < min(asked, UNLIMITED) or len(split) * len(types) > limits.TERMS:
        raise Stop("the program would be too large")
    model = Model()
    present = np.bincount(types.of_student[: rules.n], minlength=len(types))
    sizes = [model.integer(least, plenty) for least in present.tolist()]
    placed = [[model.integer(0, plenty) for _ in range(len(types) if c in split else 1)] for c in range(m)]
    model.at_most([*ones(x for each in placed for x in each), *((size, -1) for size in sizes)], 0)
    for kind, size in enumerate(sizes if split else ()):
        model.at_most([*ones(placed[c][kind] for c in sorted(split)), (size, -1)], 0)

    def variables(key: int) -> list[int]:
        if key < 0:
            return [sizes[kind] for kind in within[-1 - key]]
        return placed[key] if key < m else [placed[key % m][kind] for kind in within[key // m]]

    counts = {key: variables(key) for key in keys}
    for clause in clauses:
        checkpoint()
        require(model, clause.formula, counts)
    return model, sizes
