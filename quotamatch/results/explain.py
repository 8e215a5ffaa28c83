"""Why students did not get their better choices."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any, Self

from pydantic import Field, PrivateAttr, computed_field

from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.explanations.reasons import Miss, Reason
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.record import Record
from quotamatch.results.base import Frame, Result, from_rows

_BATCH = 100_000


class Choice(Record):
    """A college that a student prefers to her place, and why she did not get it.

    For a student in a couple, it is an entry of their joint list.

    Attributes:
        student: Her id.
        college: The college. None where a couple's entry leaves her unplaced.
        rank: Its rank in her list. None if she did not list it, as where her list was filled.
        reason: The reason's code. It is `not-listed`, `full`, `tie`, `rule`, `needed`, `held`, `earlier-stage`,
            `endowment`, `reserve`, `unfilled-reserve`, `soft-bounds`, `cutoff`, `share`, `lower-priority`, `no-rule`,
            `partner`, `blocking` or `below-endowment`.
        text: The reason in words. It names no other student, so it can be sent to her.
        position: One more than the number of students whom the college strictly prefers. None if it does not list her.
        cutoff: The position of the last student whom the college took, leaving out endowments. None if there is no such
            student, or the college does not list that one.
        placed: The number of students at the college.
        capacity: Its capacity. None is unlimited.
        rules: The rules in her way, each with its group, such as `regional_cap[Valley]`.
        other: A student there with lower priority, where the reason is about one. Otherwise None.
        stage: Her stage, from 1, if there were several and they are known. Otherwise None.
        partner: Her partner, or None.
        partner_college: The partner's college in this entry. None with no partner, or where the entry leaves the
            partner unplaced.
    """

    student: str
    college: str | None
    rank: int | None
    reason: Reason
    text: str
    position: int | None
    cutoff: int | None
    placed: int
    capacity: int | None
    rules: list[str]
    other: str | None
    stage: int | None
    partner: str | None = None
    partner_college: str | None = None


class ExplainResult(Result):
    """Why students did not get their better choices, from :func:`.explain`.

    The choices are worked out only when they are read. For all students of a large market, `out` and `to_polars()` need
    far less memory than `choices` and `to_dict()`.

    Attributes:
        student: The student who is explained. None where all are.
        mechanism: The mechanism that is known to give the matching, or None.
        feasible: Whether the matching meets every rule.
        unmet: Each clause that it does not meet, in words.
        matching: The college of each explained student, or None for no place.
        seats: Each one's kind of seat, as in the table `placements` of :class:`.Placements`. None where no seats are
            reserved.
        choices: A :class:`.Choice` for each missed choice, by student and then best first.
        reasons: The number of choices with each reason, commonest first.

    Tables:
        choices: A row for each missed choice, with the keys of :class:`.Choice`. The rules are joined by semicolons,
            and the partner's columns come only with couples.
        seats: Only where seats are reserved. A row for each explained student, with `student`, `college` and `seat`.

    Example:
        >>> result = quotamatch.explain(quotamatch.load("examples/endowments"), student="S46")
        >>> result.matching
        {'S46': 'Theory'}
        >>> [(choice.college, choice.rules) for choice in result.choices if choice.reason == "needed"]
        [('Networks', ['minimum[Theory]']), ('Graphics', ['minimum[Theory]'])]
    """

    student: str | None
    mechanism: str | None
    feasible: bool
    unmet: list[str] = Field(repr=False)
    _students: Ints = PrivateAttr()
    _evaluated: EvaluatedMatching = PrivateAttr()
    _misses: Callable[[], Iterator[Miss]] = PrivateAttr()

    def _explaining(self, students: Ints, evaluated: EvaluatedMatching, misses: Callable[[], Iterator[Miss]]) -> Self:
        """Attach the explained students, the whole matching, and a function that yields their missed choices."""
        self._students, self._evaluated, self._misses = students, evaluated, misses
        return self

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def matching(self) -> dict[str, str | None]:
        """Where each of the explained students is placed."""
        students, colleges = self._market.students, self._market.colleges
        pairs = zip(self._students.tolist(), self._evaluated.colleges[self._students].tolist(), strict=True)
        return {students[s]: None if c == NOBODY else colleges[c] for s, c in pairs}

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def seats(self) -> dict[str, str | None] | None:
        """Each one's kind of seat, such as "open" or "guaranteed to women". It is null where none are reserved."""
        if (seating := self._evaluated.seating) is None:
            return None
        return dict(zip(self.matching, seating.named(self._students), strict=True))

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def choices(self) -> list[Choice]:
        """By student, and for each student best first."""
        return list(self._each_choice())

    @computed_field  # type: ignore[prop-decorator]
    @cached_property
    def reasons(self) -> dict[str, int]:
        """How many choices have each reason, commonest first."""
        rows = self.choices if "choices" in vars(self) else self._misses()
        return dict(Counter(row.reason for row in rows).most_common())

    def _each_choice(self) -> Iterator[Choice]:
        """The choices, computed lazily for callers that need only the first few."""
        return (Choice(**miss._asdict()) for miss in self._misses())

    def _tables(self) -> dict[str, Any]:
        has_seats = self._evaluated.seating is not None
        return {"choices": self._choice_table} | ({"seats": self._seat_table} if has_seats else {})

    def _seat_table(self) -> Frame:
        rows = ((student, self.matching[student], seat) for student, seat in (self.seats or {}).items())
        return from_rows(rows, student=str, college=str, seat=str)

    def _choice_table(self) -> Frame:
        import polars as pl

        numbers = ("rank", "position", "cutoff", "placed", "capacity", "stage")
        schema = {name: pl.Int64 if name in numbers else pl.String for name in Miss._fields}
        misses, frames = self._misses(), [pl.DataFrame(schema=schema)]
        while batch := list(islice(misses, _BATCH)):
            columns = dict(zip(schema, zip(*batch, strict=True), strict=True))
            frames.append(pl.DataFrame(columns | {"rules": ["; ".join(x) or None for x in columns["rules"]]}, schema))
        return pl.concat(frames).drop([] if len(self._problem.applicants.jointly) else ["partner", "partner_college"])
