"""The Pareto frontier (Kimura, Definition 13): no allowed matching dominates without a new pair of generalized envy.

For each way to settle the choices in the rules:
1. Fix arcs to zero, in turn for lying on no cycle and for the envy that they would force, until no more can be.
2. Try short cycles of what is left, first among the moves that nobody seems to mind.
3. Ask the solver for a dominating matching, forbid its new envy, and ask again.
"""

import numpy as np

from quotamatch.audits.pareto.dominance_milp import Dominance
from quotamatch.audits.pareto.efficiency import (
    fewest_moves,
    graphs_of,
    likeliest_first,
    short_cycle,
    under_the_rules,
    verified,
)
from quotamatch.audits.pareto.envy_pairs import envy_pairs
from quotamatch.audits.pareto.improvement_cycles import prune
from quotamatch.audits.pareto.laminar_relaxations import relaxations
from quotamatch.audits.pareto.lazy_cuts import EnvyCuts
from quotamatch.audits.pareto.matroid import Matroid, matroid
from quotamatch.audits.pareto.variable_fixing import VariableFixing
from quotamatch.audits.witness import Violation
from quotamatch.constraints.laminar import LaminarFamily
from quotamatch.constraints.presolve import Presolved
from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Flags, Ints
from quotamatch.market.matching import Matching

_RIVALS_FORESEEN = 2
_CONDITION = "every rule holds, and nobody has generalized envy of a student whom she does not envy now"


def dominating_and_as_fair(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    deadline.check()
    improvements = under_the_rules(matching)
    fixing = VariableFixing(improvements, envy_pairs(matching, deadline))

    def accept(better: Matching) -> bool:
        deadline.check()
        if not improvements.dominates(better):
            return False
        return not any(envy_pairs(EvaluatedMatching(matching.problem, better), deadline).beyond(fixing.present))

    unsettled = []
    for rules in likeliest_first(improvements):
        families, matroids = [family for family, _ in relaxations(rules)], matroids_of(matching, rules)
        live = survivors(fixing, families, matroids, deadline)
        if improvements.is_exhausted(live):
            continue
        for among in (fixing.cautious(matroids, live, deadline), live):
            found = short_cycle(improvements, graphs_of(improvements, families, among), accept)
            if found is not None:
                return improvements.witness(found, _CONDITION)
        unsettled.append((rules, families, live))
    for rules, families, live in unsettled:
        chosen = solve_with_cuts(fixing, rules, live, deadline)
        if chosen is not None:
            return improvements.witness(fewest_moves(improvements, families, chosen, accept), _CONDITION)
    return None


def matroids_of(matching: EvaluatedMatching, rules: Presolved) -> list[Matroid]:
    """The matroids in which swaps are judged. Under lower bounds they also cap the counts by the students there are."""
    supply = () if matching.policy.presolved.is_monotone else matching.policy.supply
    return [matroid(*each) for each in relaxations(rules, supply)]


def survivors(
    fixing: VariableFixing, families: list[LaminarFamily], matroids: list[Matroid], deadline: Deadline
) -> Flags:
    """The arcs that are still live after step 1."""
    improvements = fixing.improvements
    live = np.ones(len(improvements.arcs), bool)
    only_best = True
    while True:
        before = np.count_nonzero(live)
        prune(improvements, families, live)
        if improvements.is_exhausted(live):
            return live
        fixing.strike(matroids, live, deadline, only_best)
        stalled = np.count_nonzero(live) == before
        if stalled and not only_best:
            return live
        only_best = not stalled


def solve_with_cuts(fixing: VariableFixing, rules: Presolved, live: Flags, deadline: Deadline) -> Ints | None:
    """The arc that each student takes in a dominating matching with no new envy, or None if there is none."""
    improvements = fixing.improvements
    cuts = EnvyCuts(Dominance(improvements, rules, live, deadline))
    for arc, desired in fixing.rivals(live, _RIVALS_FORESEEN):
        deadline.check()
        cuts.add(arc, desired)
    while (chosen := cuts.program.solve(deadline)) is not None:
        after = EvaluatedMatching(improvements.matching.problem, verified(improvements, improvements.taking(chosen)))
        envy, is_as_fair = envy_pairs(after, deadline), True
        for other, students in envy.beyond(fixing.present):
            deadline.check()
            cuts.forbid(after, envy, int(chosen[other]), students)
            is_as_fair = False
        if is_as_fair:
            return chosen
    return None
