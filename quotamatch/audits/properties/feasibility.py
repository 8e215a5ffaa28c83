"""Feasibility and individual rationality."""

import numpy as np

from quotamatch.audits.witness import Violation
from quotamatch.constraints.slack.activity import use_of
from quotamatch.deadline import Deadline
from quotamatch.errors import counted
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST

_MOST_WORDED = 5


def broken_rules(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    broken = matching.policy.broken(matching.counts)
    others = unmet_beyond_the_rules(matching)
    if not broken and not others:
        return None
    counts = matching.counts.tolist()
    texts = [use_of(matching.policy, clause, counts).text for clause in broken[:_MOST_WORDED]]
    texts += list(others.values())[: _MOST_WORDED - len(texts)]
    if more := len(broken) + len(others) - len(texts):
        texts.append(f"and {more:,} more")
    return Violation("; ".join(texts) + ".", rules=(*dict.fromkeys(clause.label for clause in broken), *others))


def unmet_beyond_the_rules(matching: EvaluatedMatching) -> dict[str, str]:
    """By label and in words, what makes it infeasible besides the hard rules."""
    return matching.unmet_seat_rules | (
        {"oracle": "the oracle does not allow these counts"} if matching.breaks_the_oracle else {}
    )


def unacceptable_place(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    """A placement that is no contract, or an endowment that was lost."""
    market, faulty = matching.market, np.flatnonzero(~matching.is_rational)
    if not len(faulty):
        return None
    student = int(faulty[0])
    name, college = market.students[student], int(matching.colleges[student])
    own = None if market.endowment is None else market.colleges[market.endowment[student]]
    more = f" The same property fails for {counted(len(faulty) - 1, 'other student')}." if len(faulty) > 1 else ""
    if not matching.placed[student]:
        return Violation(f"{name} has no place, which is worse than her endowment {own}.{more}", student)
    if matching.rank[student] > market.m:
        cause = "which she does not list"
    elif matching.priority[student] == LAST:
        cause = "which does not list her"
    else:
        cause = f"which she ranks below her endowment {own}"
    return Violation(f"{name} is at {market.colleges[college]}, {cause}.{more}", student, college=college)
