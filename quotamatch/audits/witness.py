"""What a check returns when a property fails, and the phrases that witnesses share."""

from dataclasses import dataclass

from quotamatch.evaluation.matching import LAST, Standing
from quotamatch.market.arrays import NOBODY, Ints


@dataclass(frozen=True, eq=False)
class Finding:
    """Students and colleges are rows. `better` is a dominating matching."""

    text: str
    student: int | None = None
    other: int | None = None
    college: int | None = None
    rules: tuple[str, ...] = ()
    better: Ints | None = None


def complaint(standing: Standing, wish: int, ground: str, other: int | None = None) -> Finding:
    """A student prefers a college to what she has; `ground` ends the sentence."""
    market, student, college = standing.market, int(standing.wishes.student[wish]), int(standing.wishes.college[wish])
    rank = market.contracts.rank[standing.wishes.contract[wish]] + 1
    text = f"{market.students[student]} prefers {market.colleges[college]} (her choice {rank:,}) to "
    return Finding(f"{text}{lot(standing, student)}, and {ground}.", student, other, college)


def lot(standing: Standing, student: int) -> str:
    """What a student has, with its rank."""
    if standing.colleges[student] == NOBODY:
        return "having no place"
    name, rank = standing.market.colleges[standing.colleges[student]], standing.rank[student]
    return f"{name} (choice {rank + 1:,})" if rank < standing.market.m else f"{name} (not on her list)"


def outranking(standing: Standing, wish: int, other: int) -> str:
    market, theirs = standing.market, standing.priority[other]
    hers = standing.wish_priority[wish] + 1
    college, name = market.colleges[standing.colleges[other]], market.students[other]
    if theirs == LAST:
        return f"{college} lists her (position {hers:,}) but took {name}, whom it does not list"
    return f"{college} ranks her (position {hers:,}) above {name} (position {theirs + 1:,}), whom it took"
