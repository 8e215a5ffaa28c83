"""The outcome of a sweep: estimates at each point, what went wrong there, and each student's chances."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, computed_field

from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.record import Record, Sentence
from quotamatch.results.base import Frame, Result, id_series
from quotamatch.results.parts.confidence_intervals import CONFIDENCE, wilson

if TYPE_CHECKING:
    import polars as pl

Kind = Literal["unmet", "refused", "infeasible", "undecided"]
# Three columns: a student, a college or NOBODY, and the number of runs that put her there.
Tally = tuple[Ints, Ints, Ints]


class Estimate(Record):
    """The mean of one metric, with Student's 95% confidence interval.

    Attributes:
        mean: The mean over the runs.
        low: The lower end of the interval. None with one run.
        high: The upper end. None with one run.
        runs: The number of runs that gave this metric.
    """

    mean: float
    low: float | None
    high: float | None
    runs: int


class Problem(Record):
    """The runs at one point that went wrong in one way.

    Attributes:
        kind: What went wrong. Only `unmet` gives a matching, and so counts in the means and the chances.

            - `unmet`: short lists left a rule unmet.
            - `refused`: the mechanism's assumptions fail.
            - `infeasible`: no matching can meet the rules, or under `cutoff` no fair one.
            - `undecided`: the solver did not answer within its limit.
        runs: The number of such runs.
        seed: The seed of the first.
        text: What went wrong in the first.
    """

    kind: Kind
    runs: int
    seed: int
    text: Sentence


class Point(Record):
    """One mechanism at one choice of the values that vary.

    Attributes:
        label: The mechanism with any stage size, such as `ms-gda (slack)`. The tables show this as `mechanism`.
        mechanism: The mechanism that was asked for, which may be `auto`.
        stage_size: Its stage size. None if only `"exact"` was asked for, or the mechanism takes none.
        values: The value of each `let` number and model parameter that varies, as text.
        matched: The number of runs that gave a matching, including those with unmet rules.
        ran: The number of those runs by the mechanism that ran, which tells what `auto` chose.
        problems: A :class:`.Problem` for each way in which runs went wrong.
        metrics: An :class:`.Estimate` for each metric, over the `matched` runs. The metrics are the numbers in an
            audit's :class:`.Metrics` that are not None, `first_choice`, `mean_rank` among those at a place that they
            listed, and the number of `stages` of `ms-gda`.
    """

    label: str
    mechanism: str
    stage_size: str | int | None
    values: dict[str, str]
    matched: int
    ran: dict[str, int]
    problems: list[Problem]
    metrics: dict[str, Estimate]


class SimulateResult(Result):
    """The outcome of a sweep, from :func:`.simulate`.

    Its `exit_status` is 0 if any run gave a matching. Otherwise it is 1 if the rules could not be met, 3 if that was
    undecided, and 2 if the mechanisms refused.

    Every table starts with `mechanism` and one column for each name that varies. Points share their seeds, so two
    intervals that overlap can hide a clear difference. To compare two points, pair their rows of `runs` by seed.

    Attributes:
        model: The model's name. None where the runs are lotteries of one market.
        runs: The number of runs at each point.
        seed: The first seed. Run k, counted from 0, has the seed `seed + k`.
        confidence: The level of the intervals, which is 0.95.
        varied: The names of the `let` numbers and model parameters that take several values.
        points: A :class:`.Point` for each combination of a mechanism, a stage size and those values.
        chances: For each point, each student's chance at each college that she ever got. None for a model, since each
            of its markets has other students.

    Tables:
        summary: A row for each point and metric, with `metric`, `mean`, `low`, `high` and `runs`. `unmet` counts the
            runs that left a rule unmet, and `failed` those that gave no matching. A point without any matching keeps
            one row.
        runs: A row for each point and run, with `seed`, `status` and each metric. The status is `ok` or the `kind` of a
            :class:`.Problem`.
        problems: A row for each point and kind of problem, with `kind`, `runs`, and the `seed` and `text` of the first
            such run.
        chances: Not for a model. A row for each point, student, and college that she ever got, with `student`,
            `college` (empty for no place) and `chance`. `low` and `high` bound Wilson's 95% interval.

    Example:
        >>> market = quotamatch.Market.from_dicts({"ann": ["a"], "bob": ["a"]}, colleges={"a": 1})
        >>> result = quotamatch.simulate(market, runs=20, master_list="lottery", workers=1)
        >>> result.points[0].metrics["placed"].mean
        1.0
        >>> result.chances[0]
        {'ann': {'a': 0.6}, 'bob': {'a': 0.4}}
    """

    model: str | None
    runs: int
    seed: int
    confidence: float = Field(default=CONFIDENCE, repr=False)
    varied: list[str]
    points: list[Point] = Field(repr=False)
    _samples: list[list[dict[str, Any]]] = PrivateAttr()
    _tallies: list[Tally] | None = PrivateAttr()

    def _holding(self, samples: list[list[dict[str, Any]]], tallies: list[Tally] | None) -> Self:
        """Attach to a new result, for each point, a row for each run and the tally of placements."""
        self._samples, self._tallies = samples, tallies
        return self

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def chances(self) -> list[dict[str, dict[str, float]]] | None:
        """For each point, each student's chance at each college that she ever got. Null for generated markets."""
        if self._tallies is None:
            return None
        students, colleges = self._market.students, self._market.colleges
        chances = []
        for point, tally in zip(self.points, self._tallies, strict=True):
            own: dict[str, dict[str, float]] = {student: {} for student in students} if point.matched else {}
            for student, college, runs in zip(*(column.tolist() for column in tally), strict=True):
                if college != NOBODY:
                    own[students[student]][colleges[college]] = runs / point.matched
            chances.append(own)
        return chances

    @property
    def exit_status(self) -> int:
        """0 if any run gave a matching: problems at some points are findings of the sweep, not failures."""
        if any(point.matched for point in self.points):
            return 0
        kinds = {problem.kind for point in self.points for problem in point.problems}
        return 1 if "infeasible" in kinds else 3 if "undecided" in kinds else 2

    def _tables(self) -> dict[str, Any]:
        tables = {"summary": self._summary, "runs": self._run_table, "problems": self._problem_table}
        return tables if self._tallies is None else tables | {"chances": self._chance_table}

    def _summary(self) -> Frame:
        """A row for each point and metric. A point with no matching still gets one row."""
        schema = {"metric": str, "mean": float, "low": float, "high": float, "runs": int, "unmet": int, "failed": int}
        parts = []
        for point in self.points:
            unmet = sum(problem.runs for problem in point.problems if problem.kind == "unmet")
            trouble = {"unmet": unmet, "failed": self.runs - point.matched}
            rows = [{"metric": name, **vars(estimate), **trouble} for name, estimate in point.metrics.items()]
            parts.append(rows or [{"runs": 0, **trouble}])
        return self._stacked(parts, schema)

    def _run_table(self) -> Frame:
        metrics = dict.fromkeys((name for point in self.points for name in point.metrics), float)
        return self._stacked(self._samples, {"seed": int, "status": str, **metrics})

    def _problem_table(self) -> Frame:
        parts = [[each.model_dump(mode="json") for each in point.problems] for point in self.points]
        return self._stacked(parts, {"kind": str, "runs": int, "seed": int, "text": str})

    def _chance_table(self) -> Frame:
        """Each student's chance at each college, with its interval. A null college stands for no place."""
        students, parts = id_series(self._market.students), []
        for point, (student, college, runs) in zip(self.points, self._tallies or [], strict=True):
            matched = max(point.matched, 1)
            low, high = wilson(np.asarray(runs), matched)
            ids = {"student": students.gather(student), "college": id_series(self._market.colleges, college)}
            parts.append({**ids, "chance": runs / matched, "low": low, "high": high})
        return self._stacked(parts, {"student": str, "college": str, "chance": float, "low": float, "high": float})

    def _stacked(self, parts: list[Any], schema: dict[str, Any]) -> Frame:
        """Concatenate one table for each point, with leading columns that identify the point."""
        import polars as pl

        taken = {"mechanism", *schema}
        names = {name: f"set {name}" if name in taken else name for name in self.varied}
        frames = []
        for point, part in zip(self.points, parts, strict=True):
            keys = {"mechanism": point.label, **{names[name]: value for name, value in point.values.items()}}
            frame = pl.DataFrame(part, schema)
            named = {name: pl.repeat(value, len(frame), dtype=pl.String, eager=True) for name, value in keys.items()}
            frames.append(pl.DataFrame(named).hstack(frame))
        table = pl.concat(frames)
        return table.with_columns(_as_numbers(table[name]) for name in names.values())


def _as_numbers(column: "pl.Series") -> "pl.Series":
    """The column as integers or floats if every value parses, else unchanged: `1/3` stays text."""
    import polars as pl

    casts = (column.cast(kind, strict=False) for kind in (pl.Int64, pl.Float64))
    return next((numbers for numbers in casts if not numbers.null_count()), column)
