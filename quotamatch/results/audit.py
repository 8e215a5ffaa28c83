"""The audit of a matching: a verdict on each property, the metrics, and the optima beside them."""

from functools import cached_property
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, computed_field

from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.results.base import Frame, Record, from_rows
from quotamatch.results.placement import Placements


class Move(Record):
    """A student's college in the audited matching, and in another one. Null is no place."""

    student: str
    before: str | None
    after: str | None


class Witness(Record):
    """Why a property fails. `student` has the complaint, about `college` and perhaps the student `other`.

    Where another matching dominates, `moves` lists the students who change places and `matching` is all of it.
    """

    text: str
    student: str | None = None
    other: str | None = None
    college: str | None = None
    rules: list[str] = Field(default_factory=list)
    moves: list[Move] = Field(default_factory=list)
    _better: tuple[Market, Ints] | None = PrivateAttr(None)

    def _placing(self, market: Market, colleges: Ints | None) -> Self:
        self._better = None if colleges is None else (market, colleges)
        return self

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def matching(self) -> dict[str, str | None] | None:
        if self._better is None:
            return None
        market, colleges = self._better
        return market.named(colleges)


class Verdict(Record):
    """`holds` is null where the property was not decided, and then `reason` says why. `meaning` defines it.

    A property that fails only as far as reserved seats require fails `by_design`.
    """

    holds: bool | None
    by_design: bool = Field(default=False, repr=False)
    witness: Witness | None = None
    reason: str | None = None
    meaning: str = Field(repr=False)

    def __bool__(self) -> bool:
        """Whether the property is shown to hold. Otherwise `if verdict:` would be true even for a failure."""
        return self.holds is True


class Metrics(Record):
    """`segregation` is null without a `reserve`. A count of envy is null if it needed a solver that had no time.

    `students_with_explained_envy` are those of the `students_with_envy` whom colleges passed over only as reserved
    seats require. It is null where no seats are reserved.

    `blocking_entries` is null without couples. With them it takes the place of envy and claims, which are then null.
    """

    placed: int
    borda: int
    students_with_envy: int | None
    students_with_explained_envy: int | None = Field(None, repr=False)
    pairs_with_envy: int | None
    most_envied_by_one: int | None
    students_with_claims: int | None
    blocking_entries: int | None = Field(None, repr=False)
    segregation: float | None
    rank_histogram: dict[str, int] = Field(repr=False)


class Best(Record):
    """The best `value` found and the proven `bound`. `gap` is how far the audited matching falls short of `value`.

    The gap is negative where the audited matching does better, by breaking a rule or by being unfair.
    """

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    value: int | None
    bound: int | None
    gap: int | None


class Optima(Record):
    """The best of one metric among all allowed matchings, and among the fair ones."""

    overall: Best
    fair: Best


class Misreport(Record):
    """By handing in the list `report`, the student gets `after`, which she truly prefers to `before`."""

    text: str
    student: str
    report: list[str]
    before: str | None
    after: str | None


class Rerun(Record):
    """What a mechanism gives on this market, and whether a student can gain by misreporting to it.

    `confirmed` is null if the mechanism did not finish within the time limit. In `differences`, `after` is the
    mechanism's college. `manipulable` is false only if every list was tried for every student who could gain, and null
    if a sample found nothing. `search` says what was tried.
    """

    name: str
    confirmed: bool | None
    differences: list[Move] = Field(repr=False)
    manipulable: bool | None
    misreport: Misreport | None
    reports_tried: int
    search: str


class AuditResult(Placements):
    """`properties` holds those that apply to this market, and `optima` is empty unless they were sought.

    `same_inputs` says whether the matching's recorded digest is this market's; it is null if it carries none.
    """

    properties: dict[str, Verdict]
    required: list[str] = Field(repr=False)
    metrics: Metrics
    optima: dict[str, Optima] = Field(repr=False)
    mechanism: Rerun | None = Field(None, repr=False)
    same_inputs: bool | None = Field(None, repr=False)
    interrupted: bool = Field(False, repr=False)

    @property
    def exit_status(self) -> int:
        answers = [self.properties[name].holds for name in self.required]
        return 1 if False in answers else 3 if None in answers else 0

    def _tables(self) -> dict[str, Any]:
        return {"properties": self._property_table, "metrics": self._metric_table, **super()._tables()}

    def _property_table(self) -> Frame:
        rows = [(name, x.holds, x.witness.text if x.witness else x.reason) for name, x in self.properties.items()]
        return from_rows(rows, property=str, holds=bool, why=str)

    def _metric_table(self) -> Frame:
        schema: dict[str, Any] = {"metric": str, "value": float}
        for among in Optima.model_fields:
            schema |= {f"{among}_status": str, f"{among}_best": int, f"{among}_bound": int, f"{among}_gap": int}
        rows = []
        is_plain = self.metrics.students_with_explained_envy is None
        left_out = {"rank_histogram", *["students_with_explained_envy"] * is_plain}
        left_out |= {"blocking_entries"} if self._market.couples is None else set()
        for name, value in self.metrics.model_dump(exclude=left_out).items():
            both = self.optima.get(name)
            beside = [None] * 8 if both is None else [cell for _, best in both for _, cell in best]
            rows.append((name, value, *beside))
        return from_rows(rows, **schema)
