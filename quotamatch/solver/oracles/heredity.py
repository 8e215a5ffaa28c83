"""Whether fewer students never break a rule, by the meaning of the rules and not their form."""

from dataclasses import replace
from itertools import islice

import numpy as np

from quotamatch.constraints.balance import MOST_EXPANDED
from quotamatch.constraints.formula import at_least
from quotamatch.constraints.oracle import Oracle
from quotamatch.constraints.policy import Policy
from quotamatch.deadline import checkpoint
from quotamatch.market.arrays import Ints
from quotamatch.remembered import remembered
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import allowed_counts, require
from quotamatch.solver.milp.model import Model, ones
from quotamatch.solver.oracles.tabulated import TabulatedOracle, is_small

_WORK = 10.0
_MOST_VECTORS = 20_000
_MOST_PROBES = 4


@remembered
def is_hereditary(policy: Policy) -> bool | None:
    """Judged on counts of as many students as the market has, of any types. None if the solver cannot tell."""
    if not policy.presolved.allows(np.zeros(len(policy.cells), np.int64)):
        return False
    if policy.presolved.is_monotone:
        return True
    checkpoint()
    if policy.cells.is_split and not policy.any_types:  # A copy has to reduce the rules again.
        policy = replace(policy, any_types=True)
    if is_small(policy):
        table = TabulatedOracle(policy)
        return bool((table.meets == table.completes).all())
    rules = [formula for formula in policy.presolved.formulas if not formula.is_monotone()]
    if any(formula.expansion_size() > MOST_EXPANDED for formula in rules):
        return None
    if _has_a_gap(policy):
        return False
    model = Model()
    allowed = allowed_counts(model, policy)
    fewer = [model.integer(0, model.upper[variable]) for variable in allowed]
    for low, high in zip(fewer, allowed, strict=True):
        model.at_most([(low, 1), (high, -1)], 0)
    model.equal([*ones(allowed), *((low, -1) for low in fewer)], 1)
    require(model, at_least(1, [formula.negated() for formula in rules]), [[low] for low in fewer])
    status = cpsat.solve(model, work=_WORK).status
    return None if status == "unknown" else status == "infeasible"


def _has_a_gap(policy: Policy) -> bool:
    """Whether some cell, with the others empty, may hold a number of students but not one fewer."""
    rows = (
        row
        for formula in policy.presolved.formulas
        for row in formula.inequalities()
        if max(row.weights, default=0) < 0
    )
    for row in islice(rows, _MOST_PROBES):
        least = max(1, -(row.bound // -row.weights[0]))
        alone = (np.arange(len(policy.cells)) == row.cells[0]).astype(np.int64)
        if least <= policy.n and policy.allows(alone * least) and not policy.allows(alone * (least - 1)):
            return True
    return False


def is_hereditary_on_counts(oracle: Oracle, caps: Ints, n: int) -> bool | None:
    """The same for any oracle, by trying all counts of at most n students. None if there are too many."""
    vectors: list[tuple[int, ...]] = [()]
    for cap in caps.tolist():
        if len(vectors) * len(caps) > 10 * _MOST_VECTORS or min(cap, n) > _MOST_VECTORS:
            return None
        larger = ((*each, k) for each in vectors for k in range(min(cap, n - sum(each)) + 1))
        vectors = [each for each, _ in zip(larger, range(_MOST_VECTORS + 1), strict=False)]
        if len(vectors) > _MOST_VECTORS:
            return None
    allowed = {each for each in vectors if oracle.allows(np.array(each, np.int64))}
    return all((*each[:c], k - 1, *each[c + 1 :]) in allowed for each in allowed for c, k in enumerate(each) if k)


def is_plainly_not_hereditary(policy: Policy, counts: Ints) -> bool:
    """Whether zero, or a few counts below these, show with no solver that the rules are not hereditary."""
    if not policy.allows(np.zeros_like(counts)):
        return True
    if not counts.any() or not policy.allows(counts):
        return False
    fullest = np.arange(len(counts)) == counts.argmax()
    return not all(map(policy.allows, (counts * fullest, counts * ~fullest, fullest.astype(np.int64))))


@remembered
def is_own_closure(policy: Policy) -> bool | None:
    """Whether the rules are hereditary even with one more student, as adding a contract to a full matching needs."""
    return is_hereditary(replace(policy, n=policy.n + 1, any_types=True))
