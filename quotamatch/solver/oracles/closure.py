"""The downward closure of any rules: can these counts be completed to allowed ones with the students there are?"""

from dataclasses import replace

import numpy as np

from quotamatch import progress
from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.oracle import Oracle
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import NEVER, Deadline, checkpoint
from quotamatch.errors import UndecidedError
from quotamatch.market.arrays import Ints
from quotamatch.remembered import remembered
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import allowed_counts
from quotamatch.solver.milp.model import Model
from quotamatch.solver.oracles import completion_search
from quotamatch.solver.oracles.everyone_placed import without_everyone_placed
from quotamatch.solver.oracles.heredity import is_own_closure, is_plainly_not_hereditary
from quotamatch.solver.oracles.least_intakes import by_least_intakes
from quotamatch.solver.oracles.tabulated import TabulatedOracle, is_small

_WORK = 30.0
_REMEMBERED = 128


@remembered
def oracle_of(policy: Policy) -> Oracle:
    """The fastest oracle for the downward closure of the rules. Hereditary rules are their own closure."""
    if policy.closed_form is not None:
        return policy.closed_form
    if policy.cells.is_split and is_own_closure(policy):
        # The number of students of each type would cross the rules, and cut stages short for nothing.
        policy = replace(policy, any_types=True)
    if is_small(policy):
        return TabulatedOracle(policy)
    return without_everyone_placed(policy) or by_least_intakes(policy) or SolverOracle(policy)


@remembered
@progress.task("Checking that the rules can be met")
def can_be_met(policy: Policy) -> bool | None:
    """Whether any counts meet the rules, whoever lists whom."""
    nobody = np.zeros(len(policy.cells), np.int64)
    try:
        return policy.allows(nobody) or oracle_of(policy).allows(nobody)
    except UndecidedError:
        return None


def is_in_closure(policy: Policy, counts: Ints, deadline: Deadline = NEVER) -> bool:
    """As the oracle's `allows`, for counts with a student's second contract added, which may exceed the students there
    are. Such counts are in the closure only if the rules are hereditary and hold at them.
    """
    if oracle_of(policy).allows(counts, deadline):
        return True
    if not policy.allows(counts) or is_plainly_not_hereditary(policy, counts):
        return False
    if (hereditary := is_own_closure(policy)) is None:
        raise UndecidedError("The solver did not decide whether the rules are hereditary.")
    return hereditary


class SolverOracle(Oracle):
    """Asks the solver only when no earlier completion or refusal, and no small change to one, settles the question."""

    is_asked_sparingly = True

    def __init__(self, policy: Policy) -> None:
        size, formulas = len(policy.cells), [*policy.presolved_rules.formulas, *policy.supply]
        self._policy, self._model = policy, Model()
        self._upper = np.minimum(policy.presolved.cap, policy.n)
        self._variables = allowed_counts(self._model, policy)
        self._completions = np.empty((0, size), np.int64)
        self._refused = np.empty((0, size), np.int64)
        self._rules = CompiledRules.on_cells(size, formulas)
        self._terms = completion_search.terms_by_formula(self._rules.circuit)
        self._caps = 1 + np.flatnonzero([formula.is_monotone() for formula in formulas])

    def allows(self, counts: Ints, deadline: Deadline = NEVER) -> bool:
        if len(self._completions) and (counts <= self._completions[0]).all():  # The latest one most often serves.
            return True
        checkpoint()
        excess = np.maximum(counts - self._completions, 0).sum(axis=1)
        if not excess.all():
            return True
        if (counts > self._upper).any() or (counts >= self._refused).all(axis=1).any():
            return False
        if (self._rules.at(counts, with_balances=False)[1].slack[self._caps] < 0).any():
            return False
        if counts.sum() == self._policy.n:
            return self._meets(counts)
        completion = self._repaired(counts, self._completions[excess.argmin()]) if len(excess) else None
        if completion is None:
            completion = self._solved(counts, deadline.timeout)
        if completion is None:
            self._refused = np.vstack([counts, self._refused[:_REMEMBERED]])
        else:
            self._completions = np.vstack([completion, self._completions[:_REMEMBERED]])
        return completion is not None

    def _meets(self, counts: Ints) -> bool:
        return bool(self._rules.at(counts)[1].slack[0] >= 0)

    def _repaired(self, counts: Ints, nearest: Ints) -> Ints | None:
        """A completion that is a few steps from the nearest known one."""
        found = completion_search.repaired(self._rules, self._terms, nearest, counts, self._upper)
        return found if found is not None and self._meets(found) else None

    def _solved(self, counts: Ints, seconds: float | None) -> Ints | None:
        for variable, count in zip(self._variables, counts.tolist(), strict=True):
            self._model.lower[variable] = count
        solution = cpsat.solve(self._model, work=_WORK, seconds=seconds)
        if solution.status == "infeasible":
            return None
        if solution.values is not None:
            completion = np.array([solution.values[variable] for variable in self._variables], np.int64)
            if ((counts <= completion) & (completion <= self._upper)).all() and self._meets(completion):
                return completion
        raise UndecidedError("The solver did not decide, within its limit, whether the rules can still be met.")
