"""Artificial-cap deferred acceptance: plain deferred acceptance under caps so low that any outcome meets the rules.

The caps are the `artificial_cap` column; else the endowment counts; else, for a ratio, those of Yahiro et al.; else
they start at the minimums and rise in turn while the rules allow them. None depends on a student's list.
"""

import numpy as np

from quotamatch import progress
from quotamatch.constraints.balance import MOST_EXPANDED
from quotamatch.constraints.formula import at_least
from quotamatch.constraints.incremental.compiled_rules import Forest, change, has_room
from quotamatch.constraints.incremental.laminar_oracle import as_laminar
from quotamatch.constraints.incremental.slack_circuit import Circuit
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.slack.activity import unmet_rules
from quotamatch.deadline import checkpoint
from quotamatch.engines.deferred_acceptance import under_quotas
from quotamatch.errors import MechanismError, counted
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Ints, tally
from quotamatch.mechanisms import preconditions
from quotamatch.mechanisms.base import Allocation, Brief, Request
from quotamatch.mechanisms.quotas import ratio_constraints
from quotamatch.remembered import remembered
from quotamatch.solver.convexity.sparse_cells import sized_rows
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import require
from quotamatch.solver.milp.model import Model, ones
from quotamatch.solver.oracles.closure import oracle_of

_WORK = 10.0


def run(request: Request) -> Allocation:
    caps, source = artificial_caps(request)
    details = {"artificial caps": f"{np.minimum(caps, request.market.n).sum():,} seats, from {source}"}
    if without := left_out(request):
        details["left out"] = f"{counted(without, 'student')} with no endowment; a higher artificial_cap makes room"
    return Allocation(request.problem.at(under_quotas(request.contracts, caps)), details=details)


def check(request: Request) -> None:
    artificial_caps(request)
    if ratio_constraints.is_ratio(request.policy):
        preconditions.complete_lists(request)


def left_out(brief: Brief) -> int:
    """How many students have no endowment, if the endowments fill the caps and so leave no seat for any of them."""
    market = brief.setting
    if market.endowment is None:
        return 0
    without = int((market.endowment == NOBODY).sum())
    return without if not has_given_caps(brief) or _given_caps(brief).sum() == market.n - without else 0


def _given_caps(brief: Brief) -> Ints:
    market = brief.setting
    given = market.college_table.whole_numbers("artificial_cap", NOBODY)
    assert given is not None
    return np.where(
        given == NOBODY, market.capacity if brief.policy.cells.is_split else brief.policy.presolved.cap, given
    )


def has_given_caps(brief: Brief) -> bool:
    given = brief.setting.college_table.whole_numbers("artificial_cap", NOBODY)
    return given is not None and bool((given != NOBODY).any())


def artificial_caps(brief: Brief) -> tuple[Ints, str]:
    market, policy = brief.setting, brief.policy
    endowed = None if market.endowment is None else tally(market.endowment, market.m)
    if has_given_caps(brief):
        caps, source = _given_caps(brief), "the artificial_cap column"
        if endowed is not None and len(over := np.flatnonzero(endowed > caps)):
            colleges = preconditions.named(market.colleges, over)
            raise MechanismError(f"there are more endowments than the artificial_cap at {colleges}.")
    elif endowed is not None:
        caps, source = endowed, "the endowments"
    elif ratio_constraints.is_ratio(policy):
        return ratio_constraints.safe_caps(ratio_constraints.ratio_of(brief)), "the ratio"
    elif policy.cells.is_split:
        raise MechanismError("where a rule counts some of the students only, it needs an artificial_cap column.")
    else:
        preconditions.rules_can_be_met(brief)
        return _raised_in_turn(policy), "raising each college in turn"
    preconditions.rules_can_be_met(brief)
    if fault := _danger(policy, np.minimum(caps, market.n).astype(np.int64).tobytes()):
        raise MechanismError(f"the caps from {source} {fault}.")
    return caps, source


@remembered
@progress.task("Checking the artificial caps")
def _danger(policy: Policy, packed_caps: bytes) -> str | None:
    """How some outcome under the caps could break a rule, in words; None if none can. It assumes complete lists."""
    caps, cells = np.frombuffer(packed_caps, np.int64), policy.cells
    if (rows := sized_rows(policy)) is not None:
        if rows.harmless(np.zeros(len(cells), np.int64), caps) < policy.n:
            return "could not be shown to be safe"
        return _danger(rows.whole, packed_caps)
    filled = min(policy.n, int(caps.sum()))
    if not cells.is_split and (filled == caps.sum() or policy.presolved.is_monotone) and policy.allows(caps.copy()):
        return None
    if any(clause.formula.expansion_size() > MOST_EXPANDED for clause in policy.clauses):
        return "could not be shown to be safe"
    model = Model()
    counts = [[model.integer(0, int(caps[college]))] for college in cells.college]
    for college, cap in enumerate(caps.tolist()):
        model.at_most(ones(range(cells.start[college], cells.start[college + 1])), cap)
    model.equal(ones(range(len(cells))), filled)
    for each in policy.supply:
        require(model, each, counts)
    require(model, at_least(1, [clause.formula.negated() for clause in policy.clauses]), counts)
    solution = cpsat.solve(model, work=_WORK)
    if solution.values is None:
        return None if solution.status == "infeasible" else "could not be shown to be safe"
    outcome = list(solution.values[: len(cells)])
    return f"are not safe: an outcome under them breaks {unmet_rules(policy, np.array(outcome))[0]}"


@remembered
@progress.task("Raising the artificial caps")
def _raised_in_turn(policy: Policy) -> Ints:
    oracle, caps = oracle_of(policy), policy.presolved.floor.copy()
    most = np.minimum(policy.presolved.cap, policy.n)
    if (laminar := as_laminar(oracle)) is None:
        rising = list(range(len(caps)))
        while rising:
            checkpoint()
            for c in list(rising):
                if caps[c] < most[c] and oracle.can_add(caps, c):
                    caps[c] += 1
                else:
                    rising.remove(c)
        return caps
    alone = (laminar.family.parent == NOBODY) & (np.diff(laminar.circuit.start) == 0)
    forest, circuit = laminar.at(np.where(alone[: len(caps)], most, caps))
    _raise.sized(int(most.sum()))(forest, circuit, most, np.arange(len(caps)))
    return forest.load[: len(caps)]


@Kernel
def _raise(forest: Forest, circuit: Circuit, most: Ints, rising: Ints) -> None:
    left = len(rising)
    while left:
        kept = 0
        for turn in range(left):
            c = rising[turn]
            if forest.load[c] < most[c] and has_room(forest, circuit, c):
                change(forest, circuit, c, 1)
                rising[kept] = c
                kept += 1
        left = kept
