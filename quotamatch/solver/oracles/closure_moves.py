"""Judging moves against the downward closure of the rules, asking its oracle only what the rules alone leave open."""

from functools import cache, cached_property

import numpy as np

from quotamatch.constraints.incremental.compiled_rules import CompiledRules
from quotamatch.constraints.incremental.laminar_oracle import as_laminar
from quotamatch.constraints.incremental.move_evaluator import MoveEvaluator
from quotamatch.constraints.oracle import Allows, moved
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import Deadline
from quotamatch.market.arrays import NOBODY, Flags, Ints
from quotamatch.remembered import remembered
from quotamatch.solver.oracles.closure import is_in_closure, oracle_of
from quotamatch.solver.oracles.heredity import is_plainly_not_hereditary

NO, YES, OPEN = 0, 1, 2


class ClosureMoves:
    """Moves from some counts. Move i adds a student to the cell `into[i]`, and takes one from each `out[_][i]`.

    A move *fits* if it ends in the closure. `hard_rules` judges moves on the rules themselves. A user's `oracle`
    holds on top of the rules, which must then be caps on whole colleges.
    """

    def __init__(self, policy: Policy, counts: Ints, oracle: Allows | None = None) -> None:
        self._policy, self._counts = policy, counts
        self._oracle = None if oracle is None else cache(lambda *move: oracle(moved(counts, *move)))
        self._settled: dict[tuple[int, ...], bool] = {}

    @cached_property
    def hard_rules(self) -> MoveEvaluator:
        return MoveEvaluator(self._policy.presolved_rules, self._counts)

    def allowed(self, into: Ints, out: Ints) -> Flags:
        """Whether each move ends within the rules themselves."""
        return self._past_the_oracle(self.hard_rules.allowed([into], [out]), into, out)

    def _past_the_oracle(self, allowed: Flags, *moves: Ints) -> Flags:
        if self._oracle is not None:
            allowed[allowed] = [self._oracle(*move) for move in np.column_stack(moves)[allowed].tolist()]
        return allowed

    def known(self, into: Ints, *out: Ints) -> Ints:
        """YES or NO for each move, or OPEN where it may take a solver to tell."""
        # Ask the policy first: where it has no closed form, finding the oracle's may take a solver.
        if self._policy.closed_form is not None and self._in_closed_form is not None:
            return self._past_the_oracle(self._in_closed_form.allowed([into], out), into, *out).view(np.int8)
        # Allowed counts fit if there are students for them. Others cannot if a cap is broken or nobody is left to add.
        allowed, supplied, capped = (each.allowed([into], out) for each in (self.hard_rules, *self._screens))
        placed = int(self._counts.sum()) + (into != NOBODY) - sum(each != NOBODY for each in out)
        answers = np.where(allowed & supplied, YES, OPEN).astype(np.int8)
        answers[~allowed & ((placed >= self._policy.n) | ~supplied | ~capped)] = NO
        answers[~supplied & self._needs_students] = NO
        return answers

    def fits(self, into: Ints, *out: Ints, deadline: Deadline) -> Flags:
        answers = self.known(into, *out)
        if len(unsettled := np.flatnonzero(answers == OPEN)):
            deadline.check()
            moves = [each[unsettled] for each in (into, *out)]
            if self._in_closed_form is not None:
                answers[unsettled] = self._in_closed_form.allowed(moves[:1], moves[1:])
            else:
                answers[unsettled] = [self._asked(deadline, *move) for move in np.column_stack(moves).tolist()]
        return np.equal(answers, YES)

    def first(self, into: Ints, out: Ints, deadline: Deadline) -> int | None:
        """The index of a move that fits. The solver is asked only if no other is known to."""
        answers = self.known(into, out)
        if (answers == YES).any():
            return int((answers == YES).argmax())
        return next((int(x) for x in np.flatnonzero(answers == OPEN) if self._asked(deadline, into[x], out[x])), None)

    def can_add(self, cell: int, deadline: Deadline) -> bool:
        """With NOBODY, whether the counts fit as they are."""
        return bool(self.fits(np.array([cell], np.int32), deadline=deadline)[0])

    def can_replace(self, into: Ints, out: Ints, own: Ints, deadline: Deadline) -> Flags:
        """For students now in the cells `own`, whether each can enter `into` in place of a student of `out`."""
        policy = self._policy
        if policy.closed_form is not None or not len(into):
            return self.fits(into, *([out, own] if gives_up_her_seat(policy) else [out]), deadline=deadline)
        deadline.check()
        distinct, which = np.unique(np.column_stack([into, out, own]), axis=0, return_inverse=True)
        into, out, own = distinct.T
        # Most often the rules are met again as soon as the other student takes the seat that she leaves.
        found = self.hard_rules.allowed([into, policy.cells.in_return(out, own)], [out, own])
        found[~found] = self.fits(*distinct[~found].T, deadline=deadline)
        return found[which.ravel()]

    def _asked(self, deadline: Deadline, *move: int) -> bool:
        if move not in self._settled:
            deadline.check()
            self._settled[move] = is_in_closure(self._policy, moved(self._counts, *move), deadline)
        return self._settled[move]

    @cached_property
    def _in_closed_form(self) -> MoveEvaluator | None:
        laminar = as_laminar(oracle_of(self._policy))
        return None if laminar is None else MoveEvaluator(laminar, self._counts)

    @cached_property
    def _screens(self) -> list[MoveEvaluator]:
        return [MoveEvaluator(rules, self._counts) for rules in _supply_and_caps(self._policy)]

    @cached_property
    def _needs_students(self) -> bool:
        return is_plainly_not_hereditary(self._policy, self._counts)


def gives_up_her_seat(policy: Policy) -> bool:
    """Whether a student who takes the seat of one of another type is counted as leaving her own.

    Under caps alone she is not: Kimura's swap adds her new contract beside her present one. But the closure of lower
    bounds counts the students there are, and would count her twice.
    """
    return policy.cells.is_split and not policy.presolved.is_monotone


def first_to_fit(
    policy: Policy, cells: Ints, optional: Flags, deadline: Deadline, oracle: Allows | None = None
) -> int | None:
    """From nobody, add a student to each cell in turn. The index of the first `optional` one to fit; those before it
    are left out. The students who are not optional must fit together.
    """
    counts, done = np.zeros(len(policy.cells), np.int64), 0
    if policy.closed_form is not None and oracle is None:
        return MoveEvaluator(policy.closed_form, counts).first_to_fit(cells, optional)
    for index in map(int, np.flatnonzero(optional)):
        if oracle is None:
            deadline.check()
        counts, done = counts + np.bincount(cells[done:index], minlength=len(counts)), index + 1
        if ClosureMoves(policy, counts, oracle).can_add(cells[index], deadline):
            return index
    return None


@remembered
def _supply_and_caps(policy: Policy) -> tuple[CompiledRules, CompiledRules]:
    size, rules = len(policy.cells), policy.presolved
    caps = [formula for formula in rules.formulas if formula.is_monotone()]
    return CompiledRules.on_cells(size, policy.supply), CompiledRules.on_cells(size, caps, rules.cap)
