"""Mechanisms side by side on one market."""

from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, computed_field

from quotamatch.market.arrays import Ints
from quotamatch.market.matching import Matching
from quotamatch.record import Record, Sentence
from quotamatch.results.base import Frame, Result, from_rows, id_series
from quotamatch.solver.milp.model import Status


class Compared(Record):
    """One mechanism's matching. Its figures are those of an audit's :class:`.Metrics`, and are None where those are.

    Attributes:
        feasible: Whether every rule holds.
        unmet: Each clause that does not hold, in words.
        guarantees: What the mechanism guarantees on this market.
        caveats: Why any of its usual guarantees is missing.
        placed: The number of students with a place.
        borda: The Borda score.
        students_with_envy: The number of students with justified envy.
        students_with_explained_envy: The number of them whom only reserved seats passed over.
        pairs_with_envy: The number of pairs of an envious and an envied student.
        most_envied_by_one: The most students whom any one student envies.
        students_with_claims: The number who could move alone to a college that they prefer.
        blocking_entries: With couples, the number of entries that block the matching.
        segregation: Under a `reserve`, the index Ψ.
        rank_histogram: The number of students at each rank.
    """

    feasible: bool
    unmet: list[str]
    guarantees: list[str]
    caveats: list[Sentence]
    placed: int
    borda: int
    students_with_envy: int | None
    students_with_explained_envy: int | None = None
    pairs_with_envy: int | None
    most_envied_by_one: int | None
    students_with_claims: int | None
    blocking_entries: int | None = Field(None, repr=False)
    segregation: float | None
    rank_histogram: dict[str, int]


class Best(Record):
    """The best that one metric can be.

    Attributes:
        status: `optimal`, `feasible`, `infeasible` or `unknown`, as in :class:`.OptimizeResult`.
        value: The best value found. None if no matching was found.
        bound: The proven bound on the value, or None.
    """

    status: Status
    value: int | None
    bound: int | None


class Pair(Record):
    """How many students prefer what each of two mechanisms gives them.

    Attributes:
        first: One mechanism.
        second: The other.
        prefer_first: The number of students who prefer their place under the first.
        prefer_second: The number who prefer their place under the second.
        indifferent: The number of the others. A tie in a student's list is no preference.
    """

    first: str
    second: str
    prefer_first: int
    prefer_second: int
    indifferent: int


class Difference(Record):
    """A student who prefers what one of two mechanisms gives her.

    Attributes:
        student: Her id.
        first: Her college under the first mechanism, or None.
        second: Her college under the second, or None.
        prefers: The name of the mechanism that she prefers.
    """

    student: str
    first: str | None
    second: str | None
    prefers: str


class TradeOffPoint(Record):
    """The best Borda score found with at most `most_envy` students with envy, and the proven bound on it.

    `borda` and `students_with_envy` are those of the matching found, and null if there is none.
    """

    most_envy: int
    status: Status
    borda: int | None
    bound: int | None
    students_with_envy: int | None


class CompareResult(Result):
    """Mechanisms side by side on one market, from :func:`.compare`.

    Attributes:
        students: The number of students.
        automatic: The mechanism that `auto` takes.
        mechanisms: A :class:`.Compared` for each mechanism that ran, by name.
        refused: For each of the others, why it did not run or did not finish.
        optima: For `placed`, `borda` and `students_with_envy`, a dictionary with the :class:`~.compare.Best` `overall`
            and among `fair` matchings. Empty if the time limit is 0, and with couples, filled lists or reserved seats.
        pairs: A :class:`.Pair` for each two mechanisms that ran.
        differences: If exactly two mechanisms ran, a :class:`.Difference` for each student who prefers one. Otherwise
            None.

    Tables:
        mechanisms: A row for each mechanism, with `mechanism`, `feasible`, `placed`, `borda`, `students_with_envy`,
            `pairs_with_envy`, `most_envied_by_one`, `students_with_claims`, `segregation`, `first_choice` and
            `guarantees`. Couples add `blocking_entries`.
        optima: A row for each optimum, with `metric`, `among`, `status`, `value` and `bound`.
        pairs: A row for each two mechanisms, with the keys of :class:`.Pair`.
        placements: A row for each student, with `student` and her college under each mechanism.

    Example:
        >>> result = quotamatch.compare(quotamatch.load("examples/ratio"), mechanism=["qrda", "acda"], time_limit=0)
        >>> result.pairs
        [Pair(first='qrda', second='acda', prefer_first=1, prefer_second=0, indifferent=59)]
    """

    students: int
    automatic: str
    mechanisms: dict[str, Compared]
    refused: dict[str, Sentence] = Field(repr=False)
    optima: dict[str, dict[str, Best]] = Field(repr=False)
    _matchings: dict[str, Matching] = PrivateAttr()

    def _comparing(self, matchings: dict[str, Matching]) -> Self:
        self._matchings = matchings
        return self

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def pairs(self) -> list[Pair]:
        pairs = []
        for (first, ones), (second, others) in combinations(self._ranks.items(), 2):
            gain, loss = int((ones < others).sum()), int((others < ones).sum())
            same = self.students - gain - loss
            pairs.append(Pair(first=first, second=second, prefer_first=gain, prefer_second=loss, indifferent=same))
        return pairs

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def differences(self) -> list[Difference] | None:
        """Who gains and who loses, where exactly two mechanisms are compared."""
        if len(self._matchings) != 2:
            return None
        (first, ones), (second, others) = self._ranks.items()
        students, colleges = self._market.students, [*self._market.colleges, None]
        return [
            Difference(
                student=students[s],
                first=colleges[self._matchings[first].colleges[s]],
                second=colleges[self._matchings[second].colleges[s]],
                prefers=first if ones[s] < others[s] else second,
            )
            for s in np.flatnonzero(ones != others).tolist()
        ]

    @cached_property
    def _ranks(self) -> dict[str, Ints]:
        """Each student's rank under each mechanism, with no place as the worst."""
        return {name: self._problem.applicants.rank_of(each) for name, each in self._matchings.items()}

    @property
    def _counts_blocking(self) -> bool:
        return any(each.blocking_entries is not None for each in self.mechanisms.values())

    def _tables(self) -> dict[str, Any]:
        return {
            "mechanisms": self._mechanism_table,
            "optima": self._optimum_table,
            "pairs": self._pair_table,
            "placements": self._placements,
        }

    def _mechanism_table(self) -> Frame:
        counts = ("placed", "borda", "students_with_envy", "pairs_with_envy", "most_envied_by_one")
        figures = {"feasible": bool, **dict.fromkeys((*counts, "students_with_claims"), int), "segregation": float}
        figures |= {"blocking_entries": int} if self._counts_blocking else {}
        rows = [
            (name, *(getattr(x, key) for key in figures), x.rank_histogram.get("1", 0), ", ".join(x.guarantees))
            for name, x in self.mechanisms.items()
        ]
        return from_rows(rows, mechanism=str, **figures, first_choice=int, guarantees=str)

    def _optimum_table(self) -> Frame:
        rows = [
            (name, among, x.status, x.value, x.bound) for name, of in self.optima.items() for among, x in of.items()
        ]
        return from_rows(rows, metric=str, among=str, status=str, value=int, bound=int)

    def _pair_table(self) -> Frame:
        rows = [tuple(x.model_dump().values()) for x in self.pairs]
        return from_rows(rows, first=str, second=str, prefer_first=int, prefer_second=int, indifferent=int)

    def _placements(self) -> Frame:
        import polars as pl

        placed = {name: id_series(self._market.colleges, each.colleges) for name, each in self._matchings.items()}
        return pl.DataFrame({"student": id_series(self._market.students), **placed})
