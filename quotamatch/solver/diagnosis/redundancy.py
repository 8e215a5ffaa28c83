"""Clauses that can never bind: whatever the students list, counts that meet the other rules meet these too."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from quotamatch.constraints.formula import TRUE, Balance, Linear, all_of, negated, plain, simplified
from quotamatch.constraints.policy import Clause, Policy
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import NOBODY
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import allowed_counts, require
from quotamatch.solver.milp.model import Model
from quotamatch.solver.optimize.flow.network import Network, nested

# The solver is asked at most this often, and about at most this many cells in all.
_MOST_QUESTIONS, _MOST_CELLS = 40, 50_000
_MOST_TERMS = 50


def never_binding(policy: Policy, deadline: Deadline) -> list[Clause]:
    """They can all be removed at once with no effect. Under nested caps the list is complete; else it may not be."""
    idle, unsettled = _under_nested_caps(policy)
    if unsettled:
        for group in _questions(policy, idle):
            if deadline.left and _is_implied(policy, idle, group, deadline):
                idle |= set(group)
    return [clause for index, clause in enumerate(policy.clauses) if index in idle]


def _cap_of(clause: Clause) -> int | None:
    formula = clause.formula
    is_cap = isinstance(formula, Linear) and formula.weights[0] > 0 and len(set(formula.weights)) == 1
    return formula.bound // formula.weights[0] if isinstance(formula, Linear) and is_cap else None


def _under_nested_caps(policy: Policy) -> tuple[set[int], bool]:
    """The clauses that the nested caps imply, and whether a solver might find more."""
    n, size = policy.n, len(policy.cells)
    population = np.append(policy.cells.types.population, n)[policy.cells.student_type]
    caps = [_cap_of(clause) for clause in policy.clauses]
    formulas = [clause.formula for clause, cap in zip(policy.clauses, caps, strict=True) if cap is not None]
    network, _ = nested(Network.of_cells(n, np.zeros(size, np.int64), population), formulas)
    parent, cap = network.parent.tolist(), network.cap.tolist()
    below, above = [*population.tolist(), *[0] * (len(network.sets) + 1)], [n] * (len(parent) + 1)
    for node, each in enumerate(parent):
        below[each] += min(cap[node], below[node])
    for node in reversed(range(len(parent))):
        above[node] = n if parent[node] == NOBODY else min(cap[parent[node]], above[parent[node]])
    upper = list(map(min, cap[:size], above))
    nodes = {cells: node for node, cells in enumerate([*((cell,) for cell in range(size)), *network.sets])}

    idle, seen, unsettled = set(), set(), policy.cells.is_split
    for index, (clause, most) in enumerate(zip(policy.clauses, caps, strict=True)):
        formula = clause.formula
        if most is not None and isinstance(formula, Linear) and formula.cells in nodes:
            node = nodes[formula.cells]
            # Where a cap and the one around it are equal, only one of them may go.
            if most >= min(n, below[node]) or most > min(cap[node], above[node]) or node in seen:
                idle.add(index)
            else:
                seen.add(node)
        elif not isinstance(formula, Balance) and simplified(formula, upper) == TRUE:
            idle.add(index)
        else:
            unsettled = True
    return idle, unsettled


def _questions(policy: Policy, idle: set[int]) -> Iterator[list[int]]:
    """Clause by clause where there are few, else rule by rule. The last come first, so that of two alike it goes."""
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
    formulas = [policy.clauses[index].formula for index in group]
    if any(isinstance(each, Balance) and len(each.terms) > _MOST_TERMS for each in formulas):
        return False
    gone = idle | set(group)
    others = replace(policy, clauses=tuple(each for index, each in enumerate(policy.clauses) if index not in gone))
    model = Model()
    counts = [[variable] for variable in allowed_counts(model, others)]
    require(model, negated(all_of(map(plain, formulas))), counts)
    try:
        return cpsat.solve(model, work=0.5, seconds=deadline.left).status == "infeasible"
    except cpsat.Overflow:
        return False
