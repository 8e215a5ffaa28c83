"""Branch and bound over the rules' disjunctions, with a flow in each case."""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from quotamatch.constraints.formula import FALSE, AtLeast
from quotamatch.deadline import Deadline
from quotamatch.solver.optimize.flow.lagrangian import dualised
from quotamatch.solver.optimize.flow.relaxation import Relaxation, Subproblem, relaxed, without_rules
from quotamatch.solver.optimize.incumbent import SearchState

# Past this many cases, one integer program does better. Small markets can afford more flows than large ones.
_FEWEST, _MOST, _ARCS = 16, 64, 2_000_000


def branch_and_bound(cases: Sequence[Subproblem], search: SearchState, deadline: Deadline) -> list[Relaxation]:
    """Relaxations that cover the cases' matchings, with bounds as high as branching and prices make them."""
    roots = [found for case in cases if (found := _relax(case, search, deadline))]
    allowed = min(_MOST, max(_FEWEST, _ARCS // max([1, *(len(case.arcs) for case in cases)]))) - len(roots)
    turn = count()
    waiting = sorted((root.bound, next(turn), root) for root in roots)
    leaves: list[Relaxation] = []
    while waiting:
        search.raise_bound(min([waiting[0][0], *(leaf.bound for leaf in leaves)]))
        bound, _, node = heapq.heappop(waiting)
        children = _split(node) if bound < search.primal_bound else None
        if children is None and bound < search.primal_bound and _breaks_a_row(node):
            node = _dualised(node, search, deadline)
            heapq.heappush(waiting, (node.bound, next(turn), node))
        elif children is None:
            leaves.append(node)
        elif (allowed := allowed - 1) < 0:
            return [_dualised(root, search, deadline) if _breaks_a_row(root) else root for root in roots]
        else:
            search.used("branching on the rules' alternatives")
            for child in filter(None, (_relax(case, search, deadline) for case in children)):
                heapq.heappush(waiting, (child.bound, next(turn), child))
    return leaves


def _relax(case: Subproblem, search: SearchState, deadline: Deadline) -> Relaxation | None:
    if not case.arcs.serves_everyone:
        return None
    if (free := without_rules(case, search.level)).bound >= search.primal_bound:
        return free
    search.used("min-cost flow")
    found = relaxed(case, search.level, deadline)
    if found is not None and found.taken is not None:
        search.offer(case.arcs.colleges(found.taken))
    return found


def _breaks_a_row(node: Relaxation) -> bool:
    return node.taken is not None and node.near is None and max(node.excess, default=0) > 0


def _dualised(node: Relaxation, search: SearchState, deadline: Deadline) -> Relaxation:
    search.used("prices on the rules that cross")
    return dualised(node, search, deadline)


def _split(node: Relaxation) -> list[Subproblem] | None:
    """Two subproblems that cover the node's, on a disjunction that its flow breaks."""
    case = node.case
    for index, formula in enumerate(case.rest):
        if not formula.holds(node.counts) and (sides := formula.branches(node.counts)) is not None:
            # The branches of a gate say all that it does.
            kept = (*case.rest[:index], *case.rest[index + 1 :]) if isinstance(formula, AtLeast) else case.rest
            halves = (case.family.nested([*kept, side]) for side in sides if side != FALSE)
            return [replace(case, family=family, rest=rest) for family, rest in halves]
    return None
