"""What a check returns when a property fails, and the phrases that witnesses share."""

from dataclasses import dataclass

from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.market.arrays import NOBODY
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching


@dataclass(frozen=True, eq=False)
class Violation:
    """A witness against a property. Students and colleges are row numbers. `better` is a dominating matching.

    A failure is `by_design` if a rule on seats excuses it, and every other one of that property.
    """

    text: str
    student: int | None = None
    other: int | None = None
    college: int | None = None
    rules: tuple[str, ...] = ()
    better: Matching | None = None
    by_design: bool = False


def complaint(matching: EvaluatedMatching, desired: int, ground: str, other: int | None = None) -> Violation:
    """The witness that a student prefers the college of a `desired` contract to hers; `ground` ends its sentence."""
    market, preferred = matching.market, matching.preferred
    student, college = int(preferred.student[desired]), int(preferred.college[desired])
    rank = matching.contracts.rank[preferred.contract[desired]] + 1
    choice = f"her choice {rank:,}" if college in market.own_list(student) else _unlisted(market, student, college)
    text = f"{market.students[student]} prefers {market.colleges[college]} ({choice}) to "
    return Violation(f"{text}{lot(matching, student)}, and {ground}.", student, other, college)


def lot(matching: EvaluatedMatching, student: int) -> str:
    """A student's place in words, with its rank."""
    if matching.colleges[student] == NOBODY:
        return "having no place"
    market, college, rank = matching.market, int(matching.colleges[student]), matching.rank[student]
    is_listed = rank < market.m and college in market.own_list(student)
    return (
        f"{market.colleges[college]} ({f'choice {rank + 1:,}' if is_listed else _unlisted(market, student, college)})"
    )


def _unlisted(market: Market, student: int, college: int) -> str:
    return (
        "her endowment" if market.endowment is not None and market.endowment[student] == college else "not on her list"
    )


def outranking(matching: EvaluatedMatching, desired: int, other: int) -> str:
    market, theirs = matching.market, matching.priority[other]
    hers = matching.preferred_priority[desired] + 1
    college, name = market.colleges[matching.colleges[other]], market.students[other]
    if theirs == LAST:
        return f"{college} lists her (position {hers:,}) but took {name}, whom it does not list"
    return f"{college} ranks her (position {hers:,}) above {name} (position {theirs + 1:,}), whom it took"
