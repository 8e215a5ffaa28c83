"""Clauses that can never bind: whatever the students list, counts that meet the other rules meet these too."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.formula import TRUE, all_of
from quotamatch.constraints.laminar import LaminarFamily, as_quota
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline, Stop, checkpoint
from quotamatch.market.arrays import NOBODY
from quotamatch.remembered import remembered
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import allowed_counts, require
from quotamatch.solver.milp.model import Model

# The solver is asked at most this often, and about at most this many cells in all.
_MOST_QUESTIONS, _MOST_CELLS = 40, 50_000
_MOST_EXPANDED = 50**2


def never_binding(policy: Policy, deadline: Deadline) -> list[Clause]:
    """Clauses that can all be removed at once with no effect. Only under nested caps is the list surely complete."""
    if policy.outline is not None:  # On sparse cells, a rule on sizes could seem idle only because few apply.
        return never_binding(policy.outline.whole, deadline)
    idle = set(_under_nested_caps(policy)[0])
    if needs_solver(policy):
        with suppress(Stop), deadline.enforced():
            for group in _questions(policy, idle):
                if _is_implied(policy, idle, group, deadline):
                    idle |= set(group)
    return [clause for index, clause in enumerate(policy.clauses) if index in idle]


def needs_solver(policy: Policy) -> bool:
    """Whether the list can be incomplete for lack of time."""
    return _under_nested_caps(policy if policy.outline is None else policy.outline.whole)[1]


@remembered
def _under_nested_caps(policy: Policy) -> tuple[frozenset[int], bool]:
    """The clauses that the nested caps imply, and whether a solver might find more."""
    n, size = policy.n, len(policy.cells)
    population = np.append(policy.cells.types.population, n)[policy.cells.student_type]
    caps = {index: as_quota(each.formula) for index, each in enumerate(policy.clauses) if each.formula.is_monotone()}
    formulas = [policy.clauses[index].formula for index, quota in caps.items() if quota is not None]
    family, _ = LaminarFamily.of_cells(np.zeros(size, np.int64), population, n).nested(formulas)
    parent, cap = family.parent.tolist(), family.cap.tolist()
    below = population.tolist() + [int(family.reach[children].sum()) for children in family.children[size:-1]]
    above = [n] * len(parent)
    for node in reversed(range(len(parent))):
        above[node] = n if parent[node] == NOBODY else min(cap[parent[node]], above[parent[node]])
    upper, nodes = list(map(min, cap[:size], above)), {cells: node for node, cells in enumerate(family.cells)}
    idle, kept, unsettled = set(), {}, policy.cells.is_split
    for index, clause in enumerate(policy.clauses):
        if (quota := caps.get(index)) is not None and quota[0] in nodes:
            node, most = nodes[quota[0]], quota[2]
            # Where a cap and the one around it are equal, only one of them may go.
            if most >= min(n, below[node]) or most > min(cap[node], above[node]) or node in kept:
                idle.add(index)
            else:
                kept[node] = index
        elif clause.formula.simplified(upper) == TRUE:
            idle.add(index)
        else:
            unsettled = True
    for node, index in () if unsettled else kept.items():
        outer = parent[node]
        while outer != NOBODY and outer not in kept:
            outer = parent[outer]
        if outer != NOBODY and cap[outer] == cap[node]:  # The outer one has stayed, so this one can go.
            idle.add(index)
    return frozenset(idle), unsettled


def _questions(policy: Policy, idle: set[int]) -> Iterator[list[int]]:
    """The sets of clauses to ask the solver about: single ones while there are few, else whole rules. Later ones come
    first, so that of two equal rules the later is reported.
    """
    most = min(_MOST_QUESTIONS, _MOST_CELLS // (len(policy.cells) + 1))
    rules: dict[str, list[int]] = {}
    for index, clause in reversed(list(enumerate(policy.clauses))):
        if index not in idle:
            rules.setdefault(clause.rule, []).append(index)
    spare = most - len(rules)
    for rule in list(rules.values())[:most]:
        if len(rule) - 1 <= spare:
            spare -= len(rule) - 1
            yield from ([index] for index in rule)
        else:
            yield rule


def _is_implied(policy: Policy, idle: set[int], group: Sequence[int], deadline: Deadline) -> bool:
    checkpoint()
    formulas = [policy.clauses[index].formula for index in group]
    if any(each.expansion_size() > _MOST_EXPANDED for each in formulas):
        return False
    gone = idle | set(group)
    others = replace(policy, clauses=tuple(each for index, each in enumerate(policy.clauses) if index not in gone))
    model = Model()
    counts = [[variable] for variable in allowed_counts(model, others)]
    require(model, all_of(each.expanded() for each in formulas).negated(), counts)
    try:
        return cpsat.solve(model, work=0.5, seconds=deadline.left).status == "infeasible"
    except cpsat.Overflow:
        return False
