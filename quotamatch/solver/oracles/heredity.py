"""Whether fewer students never break a rule, by the meaning of the rules and not their form."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from quotamatch.constraints.formula import Formula, at_least, is_monotone, is_too_wide_to_negate, negated, plain
from quotamatch.constraints.policy import Policy
from quotamatch.market.arrays import Ints
from quotamatch.solver.milp.backends import cpsat
from quotamatch.solver.milp.encoding import allowed_counts, require
from quotamatch.solver.milp.model import Model, ones
from quotamatch.solver.oracles.tabulated import TabulatedOracle, is_small

_WORK = 10.0


@lru_cache(maxsize=8)
def is_hereditary(policy: Policy) -> bool | None:
    """Judged on the number of students there are, whatever their types."""
    if not policy.allows(np.zeros(len(policy.cells), np.int64)):
        return False
    if policy.presolved.is_monotone:
        return True
    if policy.cells.is_split and not policy.any_types:  # A copy has to reduce the rules again.
        policy = replace(policy, any_types=True)
    if is_small(policy):
        table = TabulatedOracle(policy)
        return bool((table.meets == table.completes).all())
    rules = [formula for _, formula in policy.presolved.coupling if not is_monotone(formula)]
    if any(map(is_too_wide_to_negate, rules)):
        return None
    model = Model()
    allowed = allowed_counts(model, policy)
    fewer = [model.integer(0, model.upper[variable]) for variable in allowed]
    for low, high in zip(fewer, allowed, strict=True):
        model.at_most([(low, 1), (high, -1)], 0)
    model.equal([*ones(allowed), *((low, -1) for low in fewer)], 1)
    broken: list[Formula] = [negated(plain(formula)) for formula in rules]
    require(model, at_least(1, broken), [[low] for low in fewer])
    status = cpsat.solve(model, work=_WORK).status
    return None if status == "unknown" else status == "infeasible"


def is_plainly_not_hereditary(policy: Policy, counts: Ints) -> bool:
    """Whether a few smaller counts show it, with no solver."""
    if not policy.allows(np.zeros_like(counts)):
        return True
    if not counts.any() or not policy.allows(counts):
        return False
    fullest = np.arange(len(counts)) == counts.argmax()
    return not all(map(policy.allows, (counts * fullest, counts * ~fullest, fullest.astype(np.int64))))


@lru_cache(maxsize=8)
def is_own_closure(policy: Policy) -> bool | None:
    """Adding a contract to a full matching asks about one student more than there are."""
    return is_hereditary(replace(policy, n=policy.n + 1, any_types=True))
