"""Branch and bound over the rules' disjunctions, with a min-cost flow as the relaxation at each node."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from quotamatch.constraints.formula import FALSE, AtLeast
from quotamatch.deadline import Deadline
from quotamatch.solver.optimize.flow.lagrangian import dualised
from quotamatch.solver.optimize.flow.relaxation import Relaxation, Subproblem, relaxed, without_rules
from quotamatch.solver.optimize.incumbent import SearchState

# Past this many nodes, one integer program does better. Small markets can afford more flows than large ones.
_FEWEST, _MOST, _ARCS = 16, 64, 2_000_000
# It does so from the start where a flow breaks more disjunctions than this.
_MOST_CHOICES = 12


def branch_and_bound(
    subproblems: Sequence[Subproblem], search: SearchState, deadline: Deadline, meanwhile: Callable[[], object]
) -> list[Relaxation]:
    """The leaves of the search, which cover all matchings of the subproblems. Flows are offered as incumbents.

    `meanwhile` is called between flows.
    """
    roots = [found for subproblem in subproblems if (found := _relax(subproblem, search, deadline))]
    most_arcs = max([1, *(len(subproblem.arcs) for subproblem in subproblems)])
    allowed = min(_MOST, max(_FEWEST, _ARCS // most_arcs)) - len(roots)
    if any(_broken_choices(root) > _MOST_CHOICES for root in roots):
        allowed = 0
    turn = count()
    waiting = sorted((root.bound, next(turn), root) for root in roots)
    leaves: list[Relaxation] = []
    while waiting:
        search.raise_bound(min([waiting[0][0], *(leaf.bound for leaf in leaves)]))
        bound, _, node = heapq.heappop(waiting)
        if bound < search.primal_bound:
            meanwhile()
        children = _split(node) if bound < search.primal_bound else None
        if children is None and bound < search.primal_bound and _breaks_a_row(node):
            node = _dualised(node, search, deadline, meanwhile)
            heapq.heappush(waiting, (node.bound, next(turn), node))
        elif children is None:
            leaves.append(node)
        elif (allowed := allowed - 1) < 0:
            return [_dualised(root, search, deadline, meanwhile) if _breaks_a_row(root) else root for root in roots]
        else:
            search.used("branching on the rules' alternatives")
            for child in filter(None, (_relax(subproblem, search, deadline) for subproblem in children)):
                heapq.heappush(waiting, (child.bound, next(turn), child))
    return leaves


def _relax(subproblem: Subproblem, search: SearchState, deadline: Deadline) -> Relaxation | None:
    if not subproblem.arcs.serves_everyone:
        return None
    if (free := without_rules(subproblem, search.level)).bound >= search.primal_bound:
        return free
    search.used("min-cost flow")
    found = relaxed(subproblem, search.level, deadline)
    if found is not None and found.taken is not None:
        search.offer(subproblem.arcs.matching(found.taken))
    return found


def _broken_choices(node: Relaxation) -> int:
    gates = (each for each in node.subproblem.rest if isinstance(each, AtLeast))
    return 0 if node.taken is None else sum(not gate.holds(node.counts) for gate in gates)


def _breaks_a_row(node: Relaxation) -> bool:
    return node.taken is not None and node.near is None and max(node.excess, default=0) > 0


def _dualised(node: Relaxation, search: SearchState, deadline: Deadline, meanwhile: Callable[[], object]) -> Relaxation:
    search.used("prices on the rules that cross")
    return dualised(node, search, deadline, meanwhile)


def _split(node: Relaxation) -> list[Subproblem] | None:
    """Two subproblems that cover the node's, on a disjunction that its flow breaks."""
    subproblem = node.subproblem
    for index, formula in enumerate(subproblem.rest):
        if not formula.holds(node.counts) and (sides := formula.branches(node.counts)) is not None:
            # The branches of a gate say all that it does.
            kept = (
                (*subproblem.rest[:index], *subproblem.rest[index + 1 :])
                if isinstance(formula, AtLeast)
                else subproblem.rest
            )
            halves = (subproblem.family.nested([*kept, side]) for side in sides if side != FALSE)
            return [replace(subproblem, family=family, rest=rest) for family, rest in halves]
    return None
