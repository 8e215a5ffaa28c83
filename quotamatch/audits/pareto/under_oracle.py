"""The Pareto properties under what the searches do not know: a user's oracle, and seats that are kept empty."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from quotamatch.audits.pareto import efficiency, frontier
from quotamatch.audits.witness import Violation
from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.formula import Formula, Linear, at_least
from quotamatch.constraints.oracle import Allows
from quotamatch.deadline import Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Ints


def dominating_matching(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    """Each better matching that the oracle refuses becomes a rule, and the search starts again."""
    judged, oracle = matching, matching.oracle
    while (found := efficiency.dominating_matching(judged, deadline)) is not None and oracle is not None:
        assert found.better is not None
        if oracle(counts := matching.policy.cells.counts(found.better.colleges)):
            break
        deadline.check()
        clauses = (*judged.policy.clauses, Clause("oracle", "oracle", 0, _no_good(oracle, counts)))
        judged = EvaluatedMatching(matching.problem, matching.held, replace(matching.policy, clauses=clauses))
    return _within_the_seat_rules(matching, found)


def dominating_and_as_fair(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    if matching.oracle is not None:
        raise UndecidedError("Under a Python oracle, it is decided only for a matching that is Pareto efficient.")
    return _within_the_seat_rules(matching, frontier.dominating_and_as_fair(matching, deadline))


def _within_the_seat_rules(matching: EvaluatedMatching, found: Violation | None) -> Violation | None:
    if found and found.better is not None and EvaluatedMatching(matching.problem, found.better).unmet_seat_rules:
        raise UndecidedError("The search cannot honour `set aside`, and the better matching that it found breaks it.")
    return found


def _no_good(oracle: Allows, refused: Ints) -> Formula:
    """That some college holds fewer than in the least counts below these that are refused. The oracle is hereditary."""
    least = refused.copy()
    for college in np.flatnonzero(refused).tolist():

        def is_refused(count: int, college: int = college) -> bool:
            least[college] = count
            return not oracle(least)

        least[college] = bisect_left(range(refused[college]), True, key=is_refused)
    return at_least(1, [Linear((college,), (1,), count - 1) for college, count in enumerate(least.tolist()) if count])
