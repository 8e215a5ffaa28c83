"""Pareto efficiency. Improvement cycles decide it under laminar rules, and leave the solver less to do elsewhere."""

from collections.abc import Callable, Iterable

import numpy as np

from quotamatch.audits.pareto.dominance_milp import Dominance
from quotamatch.audits.pareto.improvement_cycles import Graph, graph, prune
from quotamatch.audits.pareto.improvements import Improvements
from quotamatch.audits.pareto.laminar_relaxations import cases, relaxations
from quotamatch.audits.witness import Violation
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.constraints.presolve import Presolved
from quotamatch.deadline import Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Flags, Ints
from quotamatch.market.matching import Matching

_CYCLES_TRIED = 12
_CYCLES_COMPARED_UP_TO = 200_000


def under_the_rules(matching: EvaluatedMatching) -> Improvements:
    return Improvements(matching, matching.policy.presolved, matching.policy.cells)


def dominating_matching(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    improvements, condition = under_the_rules(matching), "every rule holds"
    if matching.claims.any() and matching.is_rational.all():
        desired = [int(matching.claims.argmax())]
        better = matching.held.changed(matching.preferred.student[desired], matching.preferred.contract[desired])
        return improvements.witness(verified(improvements, better), condition)
    return dominating_within(improvements, deadline, condition)


def dominating_within(improvements: Improvements, deadline: Deadline, condition: str) -> Violation | None:
    unsettled = []
    for rules in likeliest_first(improvements):
        live, families = np.ones(len(improvements.arcs), bool), [family for family, _ in relaxations(rules)]
        graphs = prune(improvements, families, live)
        if improvements.is_exhausted(live):
            continue
        found = short_cycle(improvements, graphs, improvements.dominates)
        if found is None:
            found = short_cycle(improvements, graphs_of(improvements, [], live), improvements.dominates)
        if found is not None:
            return improvements.witness(found, condition)
        unsettled.append((rules, families, live))
    for rules, families, live in unsettled:
        chosen = Dominance(improvements, rules, live, deadline).solve(deadline)
        if chosen is not None:
            verified(improvements, improvements.taking(chosen))
            return improvements.witness(fewest_moves(improvements, families, chosen, improvements.dominates), condition)
    return None


def likeliest_first(improvements: Improvements) -> list[Presolved]:
    """The cases of the rules, beginning with those that the present matching meets."""
    return sorted(cases(improvements.rules), key=lambda rules: not rules.allows(improvements.counts))


def graphs_of(improvements: Improvements, families: list[LaminarFamily], live: Flags) -> Iterable[Graph]:
    """The improvement graph of exchanges that change no count, and then that of each laminar family."""
    rigid = LaminarFamily.of_cells(improvements.counts, improvements.counts)
    return filter(None, (graph(improvements, family, live) for family in (rigid, *families)))


def short_cycle(
    improvements: Improvements, graphs: Iterable[Graph], accept: Callable[[Matching], bool]
) -> Matching | None:
    """The matching after an improvement cycle that `accept` passes. On small markets, the shortest of a few."""
    for each in graphs:
        cycles: Iterable[Ints] = each.cycles(improvements.better, _CYCLES_TRIED)
        for cycle in sorted(cycles, key=len) if len(each.moves) <= _CYCLES_COMPARED_UP_TO else cycles:
            if accept(better := improvements.taking(cycle)):
                return better
    return None


def fewest_moves(
    improvements: Improvements, families: list[LaminarFamily], chosen: Ints, accept: Callable[[Matching], bool]
) -> Matching:
    """A dominating matching, cut down to one of its cycles if that is a witness too: it is easier to check by hand."""
    live = np.zeros(len(improvements.arcs), bool)
    live[chosen] = True
    found = short_cycle(improvements, graphs_of(improvements, families, live), accept)
    return improvements.taking(chosen) if found is None else found


def verified(improvements: Improvements, better: Matching) -> Matching:
    if not improvements.dominates(better):
        raise UndecidedError("The matching that the search proposed failed the exact check. Please report this.")
    return better
