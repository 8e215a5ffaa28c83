"""What the policy markets share: two random streams, students who apply one by one, and the tables that result."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.random import Generator
from numpy.typing import NDArray

from quotamatch import progress
from quotamatch.files.load import load
from quotamatch.market.arrays import Floats, Ints, offsets
from quotamatch.market.market import Market
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

# Each column has a value for every row, or one for all.
Columns = Mapping[str, Any]
# The score of each application, given its student and its college. Higher is better.
Score = Callable[[Ints, Ints], NDArray[Any]]


@dataclass(frozen=True)
class Draw:
    """One market in the making. `lasting` draws the colleges and their popularity, and `yearly` the students.

    So another year of one seed has the same colleges, and serves as a forecast. `lists` grows as students apply.
    """

    lasting: Generator
    yearly: Generator
    lists: list[Ints] = field(default_factory=list)

    @classmethod
    def of(cls, seed: int, year: int) -> "Draw":
        return cls(np.random.default_rng([seed]), np.random.default_rng([seed, year, 1]))

    def apply(self, size: Size, logit: Logit, tastes: Iterable[Taste]) -> None:
        """Each student lists her best colleges. Her taste may be drawn just before, from the same stream."""
        list_of = logit.by_every_pair if size.draws_every_pair else logit.by_arrivals
        with progress.task("Drawing the lists", size.students) as advance:
            for taste in tastes:
                self.lists.append(list_of(self.yearly, taste))
                advance(1)

    def travel(self, site: Floats, per_unit: float) -> Callable[[Ints], Floats]:
        """One more student's loss at given colleges, for the way from her home, anywhere in the unit square."""
        across, down = self.yearly.random(2)
        return lambda colleges: per_unit * np.hypot(site[colleges, 0] - across, site[colleges, 1] - down)

    def interview(self, student: Ints, college: Ints) -> Floats:
        """A score for each application: the student's merit, seen with noise."""
        merit = self.yearly.normal(size=len(self.lists))
        return np.round(10 + merit[student] + self.yearly.normal(0, 0.7, len(college)), 6)

    def tables(self, colleges: Columns, students: Columns | None = None, score: Score | None = None) -> dict[str, Any]:
        """Polars frames, by the names that `load` takes. Colleges score their applicants, by default at `interview`."""
        lengths = list(map(len, self.lists))
        student, college = np.repeat(np.arange(len(lengths)), lengths), np.concatenate(self.lists)
        pairs = pl.DataFrame({"student": ids("s", student), "college": ids("c", college)})
        rank = 1 + np.arange(len(student)) - offsets(np.array(lengths))[student]
        college_id = pl.format("c{}", pl.int_range(pl.len())).alias("college")
        return {
            "colleges": pl.DataFrame(colleges).select(college_id, pl.all()),
            "students": pl.DataFrame({"student": ids("s", np.arange(len(lengths))), **(students or {})}),
            "preferences": pairs.with_columns(rank=rank),
            "priorities": pairs.with_columns(score=(score or self.interview)(student, college)),
        }


def market_of(tables: Mapping[str, Any], rules: str) -> Market:
    return load(**tables, rules_text=rules)


def ids(letter: str, numbers: Ints) -> pl.Series:
    return letter + pl.Series(numbers).cast(pl.String)


def part_of(group: Ints, seats: Ints, part: float | Floats) -> Ints:
    """For each college, this part of its group's seats, rounded down."""
    quotas: Ints = (np.bincount(group, seats) * part).astype(int)
    return quotas[group]
