"""Branch and bound over the rules' disjunctions, with a flow in each case."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from quotamatch.constraints.formula import FALSE, AtLeast, Balance, Formula, Linear, all_of, at_least, holds, linear
from quotamatch.deadline import Deadline
from quotamatch.solver.optimize.flow.lagrangian import dualised
from quotamatch.solver.optimize.flow.network import nested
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
    """Two cases that cover the node's, on a disjunction that its flow breaks."""
    case = node.case
    for index, formula in enumerate(case.rest):
        if isinstance(formula, Linear) or holds(formula, node.counts):
            continue
        sides = _of_balance(formula, node.counts) if isinstance(formula, Balance) else _of_gate(formula, node.counts)
        if sides is not None:
            kept = case.rest if isinstance(formula, Balance) else (*case.rest[:index], *case.rest[index + 1 :])
            halves = (nested(case.network, [*kept, side]) for side in sides if side != FALSE)
            return [replace(case, network=network, rest=rest) for network, rest in halves]
    return None


def _of_gate(gate: AtLeast, counts: Sequence[int]) -> list[Formula]:
    """Either one of the broken parts holds, or the other parts are enough."""
    broken = next((index for index, part in enumerate(gate.parts) if not holds(part, counts)), None)
    if broken is None:
        return []
    others = (*gate.parts[:broken], *gate.parts[broken + 1 :])
    return [all_of([gate.parts[broken], at_least(gate.k - 1, others)]), at_least(gate.k, others)]


def _of_balance(balance: Balance, counts: Sequence[int]) -> list[Formula] | None:
    """Either every term is above some value, or the least is not, which caps them all."""
    if balance.ratio <= 0:
        return None
    values = [term.used(counts) - term.bound for term in balance.terms]
    middle = (min(values) + math.ceil(balance.ratio * max(values) - balance.spread) - 1) // 2
    most = math.floor((middle + balance.spread) / balance.ratio)

    def each_term(sign: int, bound: int) -> Formula:
        return all_of(
            linear({cell: sign * w for cell, w in zip(x.cells, x.weights, strict=True)}, sign * (bound + x.bound))
            for x in balance.terms
        )

    return [each_term(-1, middle + 1), each_term(1, most)]
