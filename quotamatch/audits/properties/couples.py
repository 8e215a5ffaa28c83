"""Individual rationality and stability in a market with couples."""

from itertools import islice

import numpy as np

from quotamatch.audits.witness import Violation
from quotamatch.deadline import Deadline
from quotamatch.errors import UndecidedError, counted
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.market.arrays import NOBODY

# Under other rules, so many blocking entries are tried for one that keeps them.
_MOST_TRIED = 200


def unlisted_places(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    if not len(faulty := np.flatnonzero(~matching.is_rational)):
        return None
    market, student = matching.market, int(faulty[0])
    partner, college = int(matching.problem.applicants.partner[student]), int(matching.colleges[student])
    if matching.entry_rank[student] <= market.no_place_rank:
        text, worded = f"{market.students[student]} is at {market.colleges[college]}, which does not list her.", 1
    elif partner == NOBODY:
        text, worded = f"{market.students[student]} is at {market.colleges[college]}, which she does not list.", 1
    else:
        text, worded = f"{_places(matching, [student, partner])} is no entry of the couple's joint list.", 2
    if others := len(faulty) - worded:
        text += f" The same property fails for {counted(others, 'other student')}."
    return Violation(text, student, None if worded == 1 else partner, None if college == NOBODY else college)


def blocking_entry(matching: EvaluatedMatching, deadline: Deadline) -> Violation | None:
    blocking, policy = matching.blocking.found.tolist(), matching.policy
    if policy.seat_rules:
        raise UndecidedError("With couples, blocking is not defined under reserves or soft bounds.")
    if not blocking:
        return None
    if not policy.has_capacities_only:
        blocking = list(islice((each for each in blocking[:_MOST_TRIED] if not matching.blocking.broken_by(each)), 1))
    if not blocking:
        raise UndecidedError(
            "With couples, blocking is defined on capacities only. Some entries block on those, but this market's "
            "other rules may stand against them."
        )
    return _witness(matching, blocking[0])


def _witness(matching: EvaluatedMatching, entry: int) -> Violation:
    market, entries = matching.market, matching.problem.applicants.entries
    students = [each for each in entries.students[entry].tolist() if each != NOBODY]
    colleges, held = entries.college[entry].tolist()[: len(students)], matching.entry_rank[students[0]]
    names, choice = [market.students[each] for each in students], f"choice {entries.rank[entry] + 1:,}"
    own = f"choice {held + 1:,}" if held < market.no_place_rank else "not listed"
    if len(students) == 1:
        text = f"{names[0]} prefers {market.colleges[colleges[0]]} (her {choice}) to "
    else:
        text = f"{' and '.join(names)} prefer {_places(matching, students, colleges)} (their {choice}) to "
    text += "having no place" if held == market.no_place_rank else f"{_places(matching, students)} ({own})"
    losers = matching.blocking.displaced(entry)
    grounds = [_ground(matching, entry, college, losers) for college in dict.fromkeys(colleges) if college != NOBODY]
    more = f" In all, {len(matching.blocking):,} entries block." * (len(matching.blocking) > 1)
    student, college = next(each for each in zip(students, colleges, strict=True) if each[1] != NOBODY)
    other = next((each for each in losers if matching.colleges[each] == college), None)
    return Violation(f"{text}: {', and '.join(grounds)}.{more}", student, other, college)


def _ground(matching: EvaluatedMatching, entry: int, college: int, losers: list[int]) -> str:
    """Why a college would take those whom a blocking entry sends there."""
    market, entries = matching.market, matching.problem.applicants.entries
    both = [each for each in entries.students[entry].tolist() if each != NOBODY]
    coming = entries.students[entry][entries.college[entry] == college].tolist()
    name, who = market.colleges[college], " and ".join(market.students[each] for each in coming)
    if outranked := [each for each in losers if matching.colleges[each] == college]:
        rival = market.students[outranked[0]]
        if matching.priority[outranked[0]] == LAST:
            return f"{name} lists {who} but took {rival}, whom it does not list"
        return f"{name} ranks {who} above {rival}, whom it took"
    if all(matching.colleges[each] == college for each in coming):
        return f"{who} would stay at {name}"
    leaving = [each for each in both if each not in coming and matching.colleges[each] == college]
    if leaving and matching.sizes[college] >= matching.blocking.seats[college]:
        return f"{who} could take the seat at {name} that {market.students[leaving[0]]} would leave"
    return f"{name} has room for {who}"


def _places(matching: EvaluatedMatching, students: list[int], colleges: list[int] | None = None) -> str:
    """Where some students are, or would be at these colleges."""
    market, colleges = matching.market, colleges or matching.colleges[students].tolist()
    if len(students) == 1:
        return market.colleges[colleges[0]]
    return " with ".join(
        market.students[student] + (" unplaced" if college == NOBODY else f" at {market.colleges[college]}")
        for student, college in zip(students, colleges, strict=True)
    )
