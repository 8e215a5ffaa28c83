"""Lazy constraints that rule out the new generalized envy of a proposed matching, and cut off no matching without any.

A row says: if the envied student takes that arc, the envious one gets a college at least as good as the one that she
prefers, or else the swap is blocked. Whether it is blocked depends on the new matching's own counts.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from quotamatch.audits.pareto.dominance_milp import Dominance
from quotamatch.audits.pareto.envy_pairs import EnvyPairs
from quotamatch.constraints.slack.move_conditions import after
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.solver.milp.model import ones
from quotamatch.solver.optimize.formulation.move_indicators import Indicators, MoveIndicators

_ROWS_FOR_ONE_ARC = 20


class EnvyCuts:
    def __init__(self, program: Dominance) -> None:
        self.program, self._improvements = program, program.improvements
        self._indicators = MoveIndicators(program.assignment)

    def forbid(self, proposed: EvaluatedMatching, envy: EnvyPairs, arc: int, students: Ints) -> None:
        """In the `proposed` matching, these students newly envy the one who takes this arc."""
        cell, start = self._improvements.arcs.cell, self._improvements.start
        keys = envy.heaviest[envy.row[students], cell[arc]]
        blocked = cache(partial(self._blocked, proposed, out=int(cell[arc])))
        for index in np.argsort(keys)[:_ROWS_FOR_ONE_ARC]:
            first, end = start[students[index]], start[students[index] + 1]
            desired = int(first + (self._improvements.keys[first:end] == keys[index]).argmax())
            self.add(arc, desired, blocked(int(cell[desired])))

    def add(self, arc: int, desired: int, blocked: Sequence[int] = ()) -> None:
        """The arc is taken only if the student of `desired` gets that or better, or if one of `blocked` is 1."""
        arcs, start, program = self._improvements.arcs, self._improvements.start, self.program
        hers = np.arange(start[arcs.student[desired]], start[arcs.student[desired] + 1])
        as_good = hers[arcs.rank[hers] <= arcs.rank[desired]]
        if not program.settled[as_good].any():
            either = ones([*(each for each in program.variable[as_good].tolist() if each != NOBODY), *blocked])
            taken = [] if program.settled[arc] else [(int(program.variable[arc]), -1)]
            program.assignment.model.at_least(either + taken, 0 if taken else 1)

    def _blocked(self, proposed: EvaluatedMatching, into: int, out: int) -> Indicators:
        """Variables of which one can be 1 wherever the swap is blocked, and none at the proposed counts."""
        if into == out:
            return ()
        supply = () if proposed.policy.presolved.is_monotone else proposed.policy.supply
        needed = [shifted for each in supply if (shifted := after(each, into, out)) != each]
        is_allowed = proposed.closure.hard_rules.allowed([np.array([into])], [np.array([out])])[0]
        if is_allowed and all(each.holds(proposed.counts) for each in needed):
            return self._indicators.by_rules(into, out) + self._indicators.unless(needed)
        # The swap breaks a rule and fits the closure all the same. So it does at any smaller counts.
        return self._indicators.exceeding(proposed.counts)
