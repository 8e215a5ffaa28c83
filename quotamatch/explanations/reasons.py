"""The reasons for which a student misses a choice."""

from typing import Literal, NamedTuple

Reason = Literal[
    "not-listed",
    "full",
    "tie",
    "rule",
    "needed",
    "held",
    "cutoff",
    "share",
    "earlier-stage",
    "endowment",
    "reserve",
    "unfilled-reserve",
    "soft-bounds",
    "lower-priority",
    "no-rule",
    "below-endowment",
    "partner",
    "blocking",
]

MEANINGS: dict[Reason, str] = {
    "not-listed": "the college does not list her",
    "full": "the college is full of students with higher priority",
    "tie": "the college is full, and she ties with the last student whom it took",
    "rule": "a rule leaves no room for her",
    "needed": "a rule needs her where she is",
    "held": "the seat is held for a rule that is not yet met",
    "cutoff": "she is below the cutoff, and others who want the seat come first",
    "share": "a share that was fixed in advance is used up",
    "earlier-stage": "the seats were taken in an earlier stage",
    "endowment": "students with lower priority keep their endowments",
    "reserve": "the seats are reserved for another group",
    "unfilled-reserve": "a reserved seat that she could fill went to someone else",
    "soft-bounds": "soft bounds put another group first",
    "lower-priority": "a student with lower priority holds a seat",
    "no-rule": "no rule stops her",
    "below-endowment": "she is placed below her endowment",
    "partner": "the college that the entry names for her partner has no seat for the partner",
    "blocking": "nothing stops the couple, so the entry blocks",
}


class Miss(NamedTuple):
    """A choice that a student missed. It mirrors `results.explain.Choice`, and is cheap enough to make millions of."""

    student: str
    college: str | None
    rank: int | None
    reason: Reason
    text: str
    position: int | None
    cutoff: int | None
    placed: int
    capacity: int | None
    rules: tuple[str, ...]
    other: str | None
    stage: int | None
    partner: str | None = None
    partner_college: str | None = None


class Cause(NamedTuple):
    """A reason with its words, the rules behind it, and the row of a student with lower priority who holds a seat."""

    reason: Reason
    text: str
    rules: tuple[str, ...] = ()
    other: int | None = None
