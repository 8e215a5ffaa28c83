"""Binary variables that can be 1 only where a move is not allowed: by the rules, or by their downward closure."""

from collections.abc import Iterable, Sequence

import numpy as np

from quotamatch.constraints.formula import Formula, Linear
from quotamatch.constraints.incremental.laminar_oracle import LaminarOracle, as_laminar
from quotamatch.constraints.oracle import moved
from quotamatch.constraints.slack.move_conditions import MoveConditions, after
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import allowed_counts, require
from quotamatch.solver.milp.model import Model, ones
from quotamatch.solver.optimize.formulation.assignment import Assignment
from quotamatch.solver.oracles.closure import is_in_closure, oracle_of
from quotamatch.solver.oracles.heredity import is_own_closure

# A move is blocked if one of these variables is 1.
Indicators = tuple[int, ...]
_MOST_CUTS = 200_000


class MoveIndicators:
    """Adds indicators to an assignment model, for moves of one student into the cell `to` from the cell `source`.

    A closure with no closed form cannot be written out. Its indicators in `lazy` may be 1 wrongly, until `cut` adds the
    lazy constraints that correct them.
    """

    def __init__(self, built: Assignment) -> None:
        self._built, self._model, self._counts = built, built.model, built.on_counts
        self._policy = built.problem.counted
        self.moves = MoveConditions(self._policy)
        self.lazy: dict[tuple[int, int, int], int] = {}
        self._broken: dict[Formula, int] = {}
        self._by_key: dict[tuple[int, int, int], Indicators] = {}
        self._in_closure: dict[tuple[int, int, int], Indicators] = {}
        self._needs: list[int] = []

    def by_rules(self, to: int, source: int) -> Indicators:
        """Variables of which one can be 1 exactly where the move breaks a hard rule."""
        violations = self.unless(self.moves.own_bounds(to, source))
        for key in self.moves.touched(to, source):
            if key not in self._by_key:
                self._by_key[key] = self.unless(self.moves.of_rule(key, to, source))
            violations += self._by_key[key]
        return violations

    def by_closure(self, to: int, source: int, vacated: int = NOBODY) -> Indicators:
        """The same for leaving the closure. Under lower bounds, a second student may leave the cell `vacated`."""
        if (move := (to, source, vacated)) not in self._in_closure:
            self._in_closure[move] = self._new_in_closure(*move)
        return self._in_closure[move]

    def cut(self, values: Sequence[int], deadline: Deadline) -> bool:
        """Add a lazy constraint for each move that a solution wrongly calls blocked. Say whether there was one."""
        counts = np.array([values[variable] for variable in self._built.counts], np.int64)
        found = False
        for (to, source, vacated), blocked in self.lazy.items():
            deadline.check()
            reached = moved(counts, to, source, vacated)
            if values[blocked] and reached.min() >= 0 and is_in_closure(self._policy, reached):
                self._only_past(blocked, self._completed(reached, deadline) + counts - reached)
                found = True
        return found

    def state_in_full(self) -> bool:
        """Add all that `cut` ever could, if the closure is tabulated and that is not too much. Say whether it was."""
        if not self.lazy:
            return True
        greatest = oracle_of(self._policy).maximal_counts()
        if greatest is None or len(greatest) * len(self.lazy) > _MOST_CUTS:
            return False
        for (to, source, vacated), blocked in self.lazy.items():
            if vacated == NOBODY and is_own_closure(self._policy):
                self._only_if(blocked, self.by_rules(to, source))
            else:
                for counts in greatest - moved(np.zeros(len(self._counts), np.int64), to, source, vacated):
                    self._only_past(blocked, counts)
        return True

    def _new_in_closure(self, to: int, source: int, vacated: int) -> Indicators:
        if self._policy.presolved.is_monotone:
            return self.by_rules(to, source)
        if (laminar := as_laminar(oracle_of(self._policy))) is not None:
            return self._by_laminar_family(laminar, to, source, vacated)
        self.lazy[to, source, vacated] = blocked = self._model.binary(f"no room at {self._built.cell_name(to)}")
        if vacated == NOBODY:
            supply = (after(each, to, source) for each in self._policy.supply)
            self._only_if(blocked, self.by_rules(to, source) + self.unless(supply))
        else:
            self._only_if(blocked, self._by_trading_seats(to, source, vacated))
        return (blocked,)

    def _by_trading_seats(self, to: int, source: int, vacated: int) -> Indicators:
        """Indicators for the rules that could break if the two students traded seats, so that only types move."""
        back, presolved = int(self._policy.cells.in_return(source, vacated)), self._policy.presolved
        violations = self.unless([*self.moves.own_bounds(to, source), *self.moves.own_bounds(back, vacated)])
        for index in sorted({key[0] for move in ((to, source), (back, vacated)) for key in self.moves.touched(*move)}):
            parts = presolved.coupling[index][1].expanded().conjuncts()
            traded = (after(after(part, to, source), back, vacated) for part in parts)
            violations += self.unless(each for each, part in zip(traded, parts, strict=True) if each != part)
        return violations

    def _only_if(self, blocked: int, violations: Indicators) -> None:
        self._model.at_least([*ones(violations), (blocked, -1)], 0, name="blocked")

    def _only_past(self, blocked: int, counts: Ints) -> None:
        """Given that the move fits at these counts, and so at all smaller ones, let it be blocked only at others."""
        self._only_if(blocked, self.exceeding(counts))

    def unless(self, conditions: Iterable[Formula]) -> Indicators:
        """For each condition on the counts, a variable that can be 1 only where it fails."""
        violations = []
        for condition in conditions:
            if (broken := self._broken.get(condition)) is None:
                broken = self._broken[condition] = self._model.binary("binds")
                require(self._model, condition.negated(), self._counts, broken, "binds")
            violations.append(broken)
        return tuple(violations)

    def exceeding(self, counts: Ints) -> Indicators:
        """Variables of which one can be 1 only where some cell holds more than in these counts."""
        return self.unless(Linear((cell,), (1,), most) for cell, most in enumerate(counts.tolist()))

    def _completed(self, counts: Ints, deadline: Deadline) -> Ints:
        """Allowed counts above these, as large as a short search makes them: the larger, the deeper the cut."""
        model = Model()
        variables = allowed_counts(model, self._policy)
        for variable, count in zip(variables, counts.tolist(), strict=True):
            model.confine(variable, count, self._policy.n)
        model.minimise((variable, -1) for variable in variables)
        values = cpsat.solve(model, work=0.5, seconds=deadline.left).values
        return counts if values is None else np.array([values[variable] for variable in variables])

    def _by_laminar_family(self, laminar: LaminarOracle, to: int, source: int, vacated: int) -> Indicators:
        """Indicators for a closure in closed form. The variables for the needs after the move can only understate them,
        so a bound that they break is truly broken.
        """
        family, model = laminar.family, self._model
        if not self._needs:
            self._needs = [NOBODY] * len(family.parent)
            for node in range(len(family.parent)):
                self._needs[node] = self._need(laminar, node, {}, 0)
        needs: dict[int, int] = {}
        # A node above several of the cells is set once for each, and the last time from all of them.
        for node, step in ((source, -1), (vacated, -1), (to, 1)):
            while node != NOBODY:
                needs[node] = self._need(laminar, node, needs, step)
                node = int(family.parent[node])
        caps = [Linear((node,), (1,), int(family.cap[node])) for node in needs]
        violations = []
        for formula in (*(cap for cap in caps if cap.bound < model.upper[needs[cap.cells[0]]]), *laminar.formulas):
            nodes = formula.support()
            if not nodes.isdisjoint(needs):
                violations.append(model.binary("binds"))
                on_needs = {node: [needs.get(node, self._needs[node])] for node in nodes}
                require(model, formula.negated(), on_needs, violations[-1], "binds")
        return tuple(violations)

    def _need(self, laminar: LaminarOracle, node: int, changed: dict[int, int], step: int) -> int:
        """A variable that is at most the greater of a node's floor and its load."""
        family, model = laminar.family, self._model
        if node < family.size:
            load = [self._built.counts[node]]
        else:
            load, step = [changed.get(child, self._needs[child]) for child in family.children[node]], 0
        floor = int(family.floor[node])
        need = model.integer(floor, max(floor, model.extent(ones(load))[1] + step), "need")
        # Taking a student from an empty cell leaves a need of zero, and must not rule the matching out.
        loaded = model.binary("above its floor") if floor or step < 0 else None
        model.at_most([(need, 1), *((variable, -1) for variable in load)], step, loaded, "need")
        if loaded is not None:
            model.at_most([(need, 1), (loaded, floor - model.upper[need])], floor, name="need")
        return need
