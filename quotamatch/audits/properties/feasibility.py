"""Feasibility and individual rationality."""

import numpy as np

from quotamatch.audits.witness import Finding
from quotamatch.constraints.activity import use_of
from quotamatch.deadline import Deadline
from quotamatch.errors import counted
from quotamatch.evaluation.matching import LAST, Standing

_MOST_WORDED = 5


def broken_rules(standing: Standing, deadline: Deadline) -> Finding | None:
    broken = standing.policy.broken(standing.counts)
    if not broken:
        return None
    counts = standing.counts.tolist()
    texts = [use_of(clause, counts).text for clause in broken[:_MOST_WORDED]]
    if len(broken) > _MOST_WORDED:
        texts.append(f"and {len(broken) - _MOST_WORDED:,} more")
    return Finding("; ".join(texts) + ".", rules=tuple(dict.fromkeys(clause.label for clause in broken)))


def unacceptable_place(standing: Standing, deadline: Deadline) -> Finding | None:
    """A placement that is no contract, or an endowment that was lost."""
    market, faulty = standing.market, np.flatnonzero(~standing.is_rational)
    if not len(faulty):
        return None
    student = int(faulty[0])
    name, college = market.students[student], int(standing.colleges[student])
    own = None if market.endowment is None else market.colleges[market.endowment[student]]
    more = f" The same property fails for {counted(len(faulty) - 1, 'other student')}." if len(faulty) > 1 else ""
    if not standing.placed[student]:
        return Finding(f"{name} has no place, which is worse than her endowment {own}.{more}", student)
    if standing.rank[student] > market.m:
        cause = "which she does not list"
    elif standing.priority[student] == LAST:
        cause = "which does not list her"
    else:
        cause = f"which she ranks below her endowment {own}"
    return Finding(f"{name} is at {market.colleges[college]}, {cause}.{more}", student, college=college)
