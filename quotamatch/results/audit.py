"""The audit of a matching: a verdict on each property, the metrics, and the optima beside them."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, PrivateAttr, computed_field

from quotamatch.audits.metrics import Metrics
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching
from quotamatch.record import Record, Sentence
from quotamatch.results.base import Frame, from_rows
from quotamatch.results.parts.placement import Placements


class Move(Record):
    """A student whom another matching places otherwise.

    Attributes:
        student: Her id.
        before: Her college in the audited matching, or None.
        after: Her college in the other matching, or None.
    """

    student: str
    before: str | None
    after: str | None


class Witness(Record):
    """Why a property fails, in a form that can be checked against the tables by hand.

    A key that does not bear on the property is None or empty.

    Attributes:
        text: The complaint in a sentence, with ranks and positions.
        student: The student who complains.
        other: The student whom she envies.
        college: The college that she complains about.
        rules: Every broken rule, with its group, such as `regional_cap[Tokyo]`.
        moves: A :class:`.Move` for each student who changes places in a dominating matching.
        matching: The whole dominating matching. It has been checked in exact arithmetic.
    """

    text: str
    student: str | None = None
    other: str | None = None
    college: str | None = None
    rules: list[str] = Field(default_factory=list)
    moves: list[Move] = Field(default_factory=list)
    _better: tuple[Market, Ints] | None = PrivateAttr(None)

    def _placing(self, market: Market, better: Matching | None) -> Self:
        self._better = None if better is None else (market, better.colleges)
        return self

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def matching(self) -> dict[str, str | None] | None:
        if self._better is None:
            return None
        market, colleges = self._better
        return market.named(colleges)


class Verdict(Record):
    """Whether a matching has one property. In Python, a verdict passes an `if` only where `holds` is True.

    Attributes:
        holds: True, False, or None if it was not decided. It is never a guess.
        by_design: Whether it fails only as far as reserved seats require.
        witness: Where it fails, the :class:`.Witness`.
        reason: Where it was not decided, why.
        meaning: The property's definition, in a sentence.
    """

    holds: bool | None
    by_design: bool = Field(default=False, repr=False)
    witness: Witness | None = None
    reason: Sentence | None = None
    meaning: str = Field(repr=False)

    def __bool__(self) -> bool:
        """Whether the property is shown to hold. Otherwise `if verdict:` would be true even for a failure."""
        return self.holds is True


class Best(Record):
    """The best that one metric can be, beside the audited matching.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`, as in :class:`.OptimizeResult`.
        value: The best value found. None if no matching was found.
        bound: The proven bound on the value, or None.
        gap: How far the audited matching falls short of `value`, or None if either is unknown. It is negative where the
            audited matching does better, by being unfair or by breaking a rule.
    """

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    value: int | None
    bound: int | None
    gap: int | None


class Optima(Record):
    """The best of one metric. An optimum is a yardstick, and choosing it would not be strategyproof.

    Attributes:
        overall: The :class:`~.audit.Best` among all allowed matchings.
        fair: The same among the fair ones.
    """

    overall: Best
    fair: Best


class Misreport(Record):
    """A list by which a student gains.

    Attributes:
        text: The gain in a sentence.
        student: Her id.
        report: The colleges that she hands in, best first.
        before: Her college under her true list, or None.
        after: Her college under the report, which she truly prefers.
    """

    text: str
    student: str
    report: list[str]
    before: str | None
    after: str | None


class Rerun(Record):
    """What a mechanism gives on this market, and whether a student can gain by misreporting to it.

    Nothing here changes the audit's `exit_status`.

    Attributes:
        name: The mechanism that was rerun.
        confirmed: Whether it gives the audited matching. None if it did not finish in time, and then no misreport is
            tried.
        differences: A :class:`.Move` for each student whom it places otherwise. `after` is the mechanism's college.
        manipulable: True if a student gains by another list. False only if every strict list was tried for every
            student who could gain. None if a sample, or a search that was cut short, found nothing. False is a fact
            about this market and single students, and does not show that the mechanism is strategyproof.
        misreport: The :class:`.Misreport` that was found, or None.
        reports_tried: The number of lists tried.
        search: What was tried, in words.
    """

    name: str
    confirmed: bool | None
    differences: list[Move] = Field(repr=False)
    manipulable: bool | None
    misreport: Misreport | None
    reports_tried: int
    search: str


class AuditResult(Placements):
    """The verdicts on a matching, its metrics and the optima, from :func:`.audit`.

    It also has the keys of :class:`.Placements`, and that class's tables after its own. Its `exit_status` is 1 if a
    required property fails, or else 3 if one is not decided.

    Attributes:
        properties: A :class:`.Verdict` for each property that applies to this market, by name.
        required: The names of the properties that were required.
        metrics: The matching's :class:`.Metrics`.
        optima: The :class:`.Optima` of `placed`, `borda` and `students_with_envy`. Empty if they were not sought, and
            with couples, filled lists or reserved seats.
        mechanism: The :class:`.Rerun`, if a mechanism was named. Otherwise None.
        same_inputs: Whether the digest of tables and rules that the matching records is this market's. None if it
            records none, as a CSV file does not. A notice names any market option, such as the seed, that differs.
        interrupted: Whether Ctrl-C ended the audit.

    Tables:
        properties: A row for each property, with `property`, `holds` and `why`.
        metrics: A row for each metric, with `metric` and `value`. Its optima are in `overall_status`, `overall_best`,
            `overall_bound`, `overall_gap`, `fair_status`, `fair_best`, `fair_bound` and `fair_gap`.

    Example:
        >>> market = quotamatch.Market.from_dicts({"ann": ["a", "b"], "bob": ["a"]}, colleges={"a": 1, "b": 1})
        >>> result = quotamatch.audit(market, {"ann": "b", "bob": "a"}, require="fair")
        >>> witness = result.properties["fair"].witness
        >>> witness.student, witness.college, witness.other
        ('ann', 'a', 'bob')
        >>> result.optima["placed"].fair.value, result.exit_status
        (1, 1)
    """

    properties: dict[str, Verdict]
    required: list[str] = Field(repr=False)
    metrics: Metrics
    optima: dict[str, Optima] = Field(repr=False)
    mechanism: Rerun | None = Field(None, repr=False)
    same_inputs: bool | None = Field(None, repr=False)
    interrupted: bool = Field(False, repr=False)

    if TYPE_CHECKING:

        @cached_property
        def matching(self) -> dict[str, str | None]: ...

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
        left_out |= {"blocking_entries"} if self.metrics.blocking_entries is None else set()
        for name, value in self.metrics.model_dump(exclude=left_out).items():
            both = self.optima.get(name)
            beside = [None] * 8 if both is None else [cell for _, best in both for _, cell in best]
            rows.append((name, value, *beside))
        return from_rows(rows, **schema)
