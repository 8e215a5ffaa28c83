"""The outcome of a sweep: estimates at each point, what went wrong there, and each student's chances."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, computed_field

from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.results.base import Frame, Record, Result, id_series
from quotamatch.results.confidence_intervals import CONFIDENCE, wilson

if TYPE_CHECKING:
    import polars as pl

Kind = Literal["unmet", "refused", "infeasible", "undecided"]
# Three columns: a student, a college or NOBODY, and the number of runs that put her there.
Tally = tuple[Ints, Ints, Ints]


class Estimate(Record):
    """The mean over `runs` runs, with its confidence interval. One run gives no interval."""

    mean: float
    low: float | None
    high: float | None
    runs: int


class Problem(Record):
    """Runs whose matching broke a rule (`unmet`), or that gave none. `text` describes the first, which had `seed`."""

    kind: Kind
    runs: int
    seed: int
    text: str


class Point(Record):
    """One mechanism at one choice of `values`, which are the `let` numbers and model parameters that vary.

    `label` names the mechanism with its stage size, and `ran` counts the runs by the mechanism that ran, which tells
    what `auto` chose. `metrics` cover the `matched` runs: all that gave a matching, those with unmet rules included.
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
    """`model` is null where the runs are lotteries of one market. Run k, from 0, has the seed `seed + k`."""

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
        parts = [[vars(problem) for problem in point.problems] for point in self.points]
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
