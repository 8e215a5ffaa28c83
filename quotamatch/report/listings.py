"""A report's searchable tables. The first rows are written as HTML, and all rows as JSON for the search script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from quotamatch.constraints.slack.activity import usage
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.market.matching import Matching
from quotamatch.problem import Problem
from quotamatch.report import words
from quotamatch.results.base import Frame

# A browser lays out this many rows at once without a pause, and they print on ten pages.
MOST_ROWS = 1000


@dataclass(frozen=True)
class ListingColumn:
    """One column. If `names` is given, cells are indices into it, so a college's name is stored only once."""

    header: str
    cells: Sequence[Any]
    names: Sequence[str] | None = None
    numeric: bool = False

    def text(self, row: int) -> str:
        cell = self.cells[row]
        return "" if cell is None else str(cell) if self.names is None else self.names[cell]


@dataclass(frozen=True)
class Listing:
    name: str
    prompt: str
    columns: Sequence[ListingColumn]

    @property
    def size(self) -> int:
        return len(self.columns[0].cells)

    @property
    def first_rows(self) -> list[list[tuple[str, bool]]]:
        return [[(x.text(row), x.numeric) for x in self.columns] for row in range(min(self.size, MOST_ROWS))]

    @property
    def data(self) -> dict[str, Any]:
        return {"most": MOST_ROWS, "columns": [vars(column) for column in self.columns]}


def placements(
    market: Market,
    matchings: Mapping[str, Matching],
    ranks: Ints | None = None,
    seats: Sequence[str | None] | None = None,
) -> Listing:
    names = ["(no place)", *map(words.visible, market.colleges)]
    columns = [ListingColumn("Student", list(map(words.visible, market.students)))]
    columns += [ListingColumn(header, (each.colleges + 1).tolist(), names) for header, each in matchings.items()]
    if ranks is not None:
        columns.append(ListingColumn("Choice", [rank or None for rank in ranks.tolist()], numeric=True))
    if seats is not None:
        kinds = {seat: index for index, seat in enumerate(dict.fromkeys(seats))}
        columns.append(ListingColumn("Seat", [kinds[x] for x in seats], [words.visible(x or "") for x in kinds]))
    return Listing("placements", "Find a student or a college", columns)


def of_table(name: str, prompt: str, table: Frame) -> Listing:
    """One of a result's tables as it stands."""
    columns = []
    for series in table:
        is_numeric = series.dtype.is_numeric()
        cells = series.to_list() if is_numeric else list(map(words.visible, series))
        columns.append(ListingColumn(series.name.capitalize().replace("_", " "), cells, numeric=is_numeric))
    return Listing(name, prompt, columns)


def rules(problem: Problem, matchings: Mapping[str, Matching]) -> Listing:
    """A row for each clause and a column for each matching. A bound that varies, as a ratio's does, is in each cell."""
    uses = {header: usage(problem.counted, problem.counts(each)) for header, each in matchings.items()}
    clauses = sorted(zip(*uses.values(), strict=True), key=lambda alike: not alike[0].line)
    bounds, cells = [], []
    for alike in clauses:
        fixed = len({use.bound for use in alike}) == 1
        first = alike[0]
        bounds.append("" if first.bound is None else f"{first.kind} {words.number(first.bound) if fixed else '(…)'}")
        row = []
        for use in alike:
            used = "holds" * use.holds if use.used is None else words.number(use.used)
            mark = " ✗ broken" if not use.holds else " ●" if use.binds else ""
            row.append(f"{used}{'' if fixed else f' ({words.number(use.bound)})'}{mark}".strip())
        cells.append(row)
    columns = [
        ListingColumn("Rule", [words.visible(alike[0].label) for alike in clauses]),
        ListingColumn("Bound", bounds),
    ]
    columns += [ListingColumn(header, [row[index] for row in cells]) for index, header in enumerate(uses)]
    return Listing("rule-use", "Find a rule, a group or a college", columns)
