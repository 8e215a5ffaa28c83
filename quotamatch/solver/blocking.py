"""Binary variables that can be 1 only where a move is not allowed: by the rules, or by their downward closure."""

from collections.abc import Iterable, Sequence

import numpy as np

from quotamatch.constraints.compiler import policy_of
from quotamatch.constraints.counters import Counters
from quotamatch.constraints.formula import Formula, Linear, inequalities, negated
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.solver import cpsat
from quotamatch.solver.assignment import Assignment
from quotamatch.solver.closure import oracle_of
from quotamatch.solver.deadline import Deadline
from quotamatch.solver.encoding import allowed_counts, require
from quotamatch.solver.model import Model, ones
from quotamatch.solver.moves import Key, MoveKinds, after, moved

# A move is blocked if one of these variables is 1.
Reasons = tuple[int, ...]


class Blocking:
    """A closure with no closed form is not stated in full. `lazy` holds its variables, and `cut` corrects them."""

    def __init__(self, built: Assignment) -> None:
        self._built, self._model, self._counts = built, built.model, built.on_counts
        self._policy = policy_of(built.market)
        self.moves = MoveKinds(self._policy.reduction)
        self.lazy: dict[tuple[int, int], int] = {}
        self._broken: dict[Formula, int] = {}
        self._by_key: dict[Key, Reasons] = {}
        self._in_closure: dict[tuple[int, int], Reasons] = {}
        self._needs: list[int] = []

    def by_rules(self, to: int, source: int) -> Reasons:
        reduction = self._policy.reduction
        own = []
        if reduction.cap[to] <= self._policy.n:
            own.append(Linear((to,), (1,), int(reduction.cap[to]) - 1))
        if source != NOBODY and reduction.floor[source]:
            own.append(Linear((source,), (-1,), -int(reduction.floor[source]) - 1))
        reasons = self._unless(own)
        for key in self.moves.touched(to, source):
            if key not in self._by_key:
                self._by_key[key] = self._unless(self.moves.conditions(key, to, source))
            reasons += self._by_key[key]
        return reasons

    def by_closure(self, to: int, source: int) -> Reasons:
        if (to, source) not in self._in_closure:
            self._in_closure[to, source] = self._new_in_closure(to, source)
        return self._in_closure[to, source]

    def cut(self, values: Sequence[int], deadline: Deadline) -> bool:
        """Rule out each wrong claim of a solution that a move is blocked. Say whether there was one."""
        counts = np.array([values[variable] for variable in self._built.counts], np.int64)
        found = False
        for (to, source), blocked in self.lazy.items():
            deadline.check()
            reached = moved(counts, to, source)
            if values[blocked] and reached.min() >= 0 and oracle_of(self._policy).allows(reached):
                largest = self._completed(reached, deadline).tolist()
                within = [after(Linear((cell,), (1,), most), to, source) for cell, most in enumerate(largest)]
                self._only_if(blocked, self._unless(within))
                found = True
        return found

    def _new_in_closure(self, to: int, source: int) -> Reasons:
        if self._policy.reduction.is_monotone:
            return self.by_rules(to, source)
        oracle = oracle_of(self._policy)
        if isinstance(oracle, Counters):
            return self._by_counters(oracle, to, source)
        self.lazy[to, source] = blocked = self._model.binary(f"no room at {self._built.cell_name(to)}")
        supply = (after(each, to, source) for each in self._policy.supply)
        self._only_if(blocked, self.by_rules(to, source) + self._unless(supply))
        return (blocked,)

    def _only_if(self, blocked: int, reasons: Reasons) -> None:
        self._model.at_least([*ones(reasons), (blocked, -1)], 0, name="blocked")

    def _unless(self, conditions: Iterable[Formula]) -> Reasons:
        reasons = []
        for condition in conditions:
            if (broken := self._broken.get(condition)) is None:
                broken = self._broken[condition] = self._model.binary("binds")
                require(self._model, negated(condition), self._counts, broken, "binds")
            reasons.append(broken)
        return tuple(reasons)

    def _completed(self, counts: Ints, deadline: Deadline) -> Ints:
        """Allowed counts above these, as large as a short search makes them: the larger, the deeper the cut."""
        model = Model()
        variables = allowed_counts(model, self._policy)
        for variable, count in zip(variables, counts.tolist(), strict=True):
            model.confine(variable, count, self._policy.n)
        model.minimise((variable, -1) for variable in variables)
        values = cpsat.solve(model, work=0.5, seconds=deadline.left).values
        return counts if values is None else np.array([values[variable] for variable in variables])

    def _by_counters(self, counters: Counters, to: int, source: int) -> Reasons:
        """The needs after the move are at most the true ones, so a bound that they break is truly broken."""
        forest, model = counters.forest, self._model
        if not self._needs:
            self._needs = [NOBODY] * len(forest.parent)
            for node in forest.upward.tolist():
                self._needs[node] = self._need(counters, node, {}, 0)
        needs: dict[int, int] = {}
        # The source's path comes first, so that the nodes above both cells are last set from both.
        for node, step in ((source, -1), (to, 1)):
            while node != NOBODY:
                needs[node] = self._need(counters, node, needs, step)
                node = int(forest.parent[node])
        caps = [Linear((node,), (1,), int(forest.cap[node])) for node in needs]
        reasons = []
        for formula in (*(cap for cap in caps if cap.bound < model.upper[needs[cap.cells[0]]]), *counters.formulas):
            nodes = {node for each in inequalities(formula) for node in each.cells}
            if not nodes.isdisjoint(needs):
                reasons.append(model.binary("binds"))
                on_needs = {node: [needs.get(node, self._needs[node])] for node in nodes}
                require(model, negated(formula), on_needs, reasons[-1], "binds")
        return tuple(reasons)

    def _need(self, counters: Counters, node: int, changed: dict[int, int], step: int) -> int:
        """A variable that is at most the greater of a node's floor and its load."""
        forest, model = counters.forest, self._model
        if node < counters.size:
            load = [self._built.counts[node]]
        else:
            children = forest.child[forest.child_start[node] : forest.child_start[node + 1]].tolist()
            load, step = [changed.get(child, self._needs[child]) for child in children], 0
        floor = int(forest.floor[node])
        need = model.integer(floor, max(floor, model.extent(ones(load))[1] + step), "need")
        # Taking a student from an empty cell leaves a need of zero, and must not rule the matching out.
        loaded = model.binary("above its floor") if floor or step < 0 else None
        model.at_most([(need, 1), *((variable, -1) for variable in load)], step, loaded, "need")
        if loaded is not None:
            model.at_most([(need, 1), (loaded, floor - model.upper[need])], floor, name="need")
        return need
