"""The neutral integer linear model that every back end solves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
# Pairs of a variable and its whole coefficient. A variable may come more than once.
Terms = Iterable[tuple[int, int]]


@dataclass(frozen=True, slots=True)
class Row:
    """The weighted sum of distinct variables is at most `bound`; with `when`, only where that binary variable is 1."""

    variables: Sequence[int]
    weights: Sequence[int]
    bound: int
    equality: bool = False
    when: int | None = None
    name: str = ""


@dataclass
class Model:
    """Bounded integer variables, rows, and an objective to minimise."""

    lower: list[int] = field(default_factory=list)
    upper: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    objective: dict[int, int] = field(default_factory=dict)

    def copy(self) -> "Model":
        return Model(list(self.lower), list(self.upper), list(self.names), list(self.rows), dict(self.objective))

    def integer(self, lower: int, upper: int, name: str = "") -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self.names.append(name)
        return len(self.names) - 1

    def binary(self, name: str = "") -> int:
        return self.integer(0, 1, name)

    def at_most(self, terms: Terms, bound: int, when: int | None = None, name: str = "") -> None:
        merged = _merged(terms)
        self.rows.append(Row(list(merged), list(merged.values()), bound, False, when, name))

    def at_least(self, terms: Terms, bound: int, when: int | None = None, name: str = "") -> None:
        self.at_most(((variable, -weight) for variable, weight in terms), -bound, when, name)

    def equal(self, terms: Terms, value: int, name: str = "") -> None:
        merged = _merged(terms)
        self.rows.append(Row(list(merged), list(merged.values()), value, True, None, name))

    def confine(self, variable: int, lower: int, upper: int) -> None:
        """Tighten a variable's bounds. Bounds that would cross become a row that cannot be met."""
        lower, upper = max(lower, self.lower[variable]), min(upper, self.upper[variable])
        if lower <= upper:
            self.lower[variable], self.upper[variable] = lower, upper
        else:
            self.at_most([], -1, name=f"{self.names[variable]} out of reach")

    def minimise(self, terms: Terms) -> None:
        self.objective = _merged(terms)

    def largest_weight(self) -> int:
        """The greatest size of a coefficient in any row."""
        return max((max(max(row.weights), -min(row.weights)) for row in self.rows if row.weights), default=0)

    def extent(self, terms: Terms) -> tuple[int, int]:
        """The least and the greatest value of a sum, by the variables' bounds."""
        ends = [(weight * self.lower[v], weight * self.upper[v]) for v, weight in terms]
        return sum(map(min, ends)), sum(map(max, ends))


@dataclass(frozen=True)
class Solution:
    """`bound` is a proven lower bound on the objective, where the solver has one. `doubt` says why a solver that
    had time left proved nothing.
    """

    status: Status
    values: Sequence[int] | None = None
    value: int | None = None
    bound: int | None = None
    doubt: str = ""


def ones(variables: Iterable[int]) -> list[tuple[int, int]]:
    return [(variable, 1) for variable in variables]


def _merged(terms: Terms) -> dict[int, int]:
    merged: dict[int, int] = {}
    for variable, weight in terms:
        merged[variable] = merged.get(variable, 0) + weight
    return {variable: weight for variable, weight in merged.items() if weight}
