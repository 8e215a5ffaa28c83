"""Rows that rule out the new generalized envy of a proposed matching, and cut off no matching that is free of it.

A row says: if the envied student takes that option, the envious one gets a college at least as good as the one she
wished for, or else the swap is blocked. Whether it is blocked depends on the new matching's own counts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from quotamatch.audits.pareto.dominance_milp import Dominance
from quotamatch.audits.pareto.envy_pairs import EnvyPairs
from quotamatch.constraints.formula import Balance, Formula, Linear, holds, inequalities, negated
from quotamatch.constraints.incremental.move_conditions import after, moved, own_bounds
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.solver.milp.encoding import require, terms_of
from quotamatch.solver.milp.model import ones

_ROWS_FOR_ONE_OPTION = 20


@dataclass(frozen=True, eq=False)
class EnvyCuts:
    program: Dominance
    _breaks: dict[Formula | Balance, int] = field(default_factory=dict)
    _blockers: dict[tuple[int, int], list[tuple[Formula | Balance, int]]] = field(default_factory=dict)

    def forbid(self, proposed: EvaluatedMatching, envy: EnvyPairs, option: int, students: Ints) -> None:
        """In the `proposed` matching, these students newly envy the one who takes this option."""
        options = self.program.improvements.options
        out, counts = int(options.cell[option]), proposed.counts.tolist()
        keys = envy.heaviest[envy.row[students], out]
        for index in np.argsort(keys)[:_ROWS_FOR_ONE_OPTION]:
            first, end = options.start[students[index]], options.start[students[index] + 1]
            desired = int(first + (self.program.improvements.keys[first:end] == keys[index]).argmax())
            self.add(option, desired, self._blocked(int(options.cell[desired]), out, counts))

    def add(self, option: int, desired: int, blocked: Sequence[int] = ()) -> None:
        """The option is taken only if the wish is met or one of `blocked` is 1."""
        options, program = self.program.improvements.options, self.program
        student = options.student[desired]
        hers = np.arange(options.start[student], options.start[student + 1])
        as_good = hers[options.rank[hers] <= options.rank[desired]]
        if program.settled[as_good].any():
            return
        excuses = ones([*(each for each in program.variable[as_good].tolist() if each != NOBODY), *blocked])
        if program.settled[option]:
            program.model.at_least(excuses, 1)
        else:
            program.model.at_least([*excuses, (int(program.variable[option]), -1)], 0)

    def _blocked(self, into: int, out: int, counts: list[int]) -> list[int]:
        """Variables of which one can be 1 wherever the swap is blocked, and none at these counts, where it is not."""
        if into == out:
            return []
        if (into, out) not in self._blockers:
            self._blockers[into, out] = [(each, self._breaking(each)) for each in self._shifted(into, out)]
        if all(holds(each, counts) for each, _ in self._blockers[into, out]):
            return [variable for _, variable in self._blockers[into, out]]
        # The swap breaks a rule and fits the closure all the same. So it does at any smaller counts.
        return [self._breaking(Linear((cell,), (1,), count)) for cell, count in enumerate(counts)]

    def _shifted(self, into: int, out: int) -> Iterator[Formula | Balance]:
        """The rules that the swap may break, as conditions on the counts before it."""
        rules = self.program.improvements.rules
        yield from own_bounds(self.program.improvements.matching.policy, into, out)
        step = moved(np.zeros(len(rules.cap), np.int64), into, out).tolist()
        for index in sorted(self._counting[into] | self._counting[out]):
            formula = self._formulas[index]
            changes = [each.used(step) for each in inequalities(formula)]
            if any(changes) if isinstance(formula, Balance) else max(changes) > 0:
                yield after(formula, into, out)

    def _breaking(self, formula: Formula | Balance) -> int:
        """A variable that can be 1 only where the formula fails."""
        if formula not in self._breaks:
            self._breaks[formula] = when = self.program.model.binary()
            if isinstance(formula, Balance):
                self._require_imbalance(formula, when)
            else:
                require(self.program.model, negated(formula), self.program.count, when)
        return self._breaks[formula]

    def _require_imbalance(self, balance: Balance, when: int) -> None:
        model = self.program.model
        sums = [(terms_of(term, self.program.count), term.bound) for term in balance.terms]
        ends = [end - offset for terms, offset in sums for end in model.extent(terms)]
        least, greatest = model.integer(min(ends), max(ends)), model.integer(min(ends), max(ends))
        for extreme, bounded in ((least, model.at_most), (greatest, model.at_least)):
            attains = [model.binary() for _ in sums]
            for (terms, offset), this in zip(sums, attains, strict=True):
                bounded([*terms, (extreme, -1)], offset, this)
            model.at_least([*ones(attains), (when, -1)], 0)
        up, down = balance.ratio.numerator, balance.ratio.denominator
        model.at_least([(greatest, up), (least, -down)], balance.bound + 1, when)

    @cached_property
    def _formulas(self) -> list[Formula | Balance]:
        policy = self.program.improvements.matching.policy
        supply = () if policy.presolved.is_monotone else policy.supply
        return [*(formula for _, formula in policy.presolved.coupling), *supply]

    @cached_property
    def _counting(self) -> list[set[int]]:
        """For each cell, the formulas that count it."""
        counting: list[set[int]] = [set() for _ in self.program.count]
        for index, formula in enumerate(self._formulas):
            for cell in {cell for each in inequalities(formula) for cell in each.cells}:
                counting[cell].add(index)
        return counting
