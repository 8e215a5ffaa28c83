"""The long tables of a page. The first rows are in the HTML, and all are in compact data that the search reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from quotamatch.constraints.activity import usage
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.report import words
from quotamatch.results.placement import Placements

# A browser lays out this many rows at once without a pause, and they print on ten pages.
MOST_ROWS = 1000


@dataclass(frozen=True)
class Column:
    """With `names`, each cell is an index into them, so that a college's name is not repeated for each student."""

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
    columns: Sequence[Column]

    @property
    def size(self) -> int:
        return len(self.columns[0].cells)

    @property
    def first_rows(self) -> list[list[tuple[str, bool]]]:
        return [[(x.text(row), x.numeric) for x in self.columns] for row in range(min(self.size, MOST_ROWS))]

    @property
    def data(self) -> dict[str, Any]:
        return {"most": MOST_ROWS, "columns": [vars(column) for column in self.columns]}


def placements(market: Market, matchings: Mapping[str, Ints], ranks: Ints | None = None) -> Listing:
    names = ["(no place)", *map(words.visible, market.colleges)]
    columns = [Column("Student", list(map(words.visible, market.students)))]
    columns += [Column(header, (colleges + 1).tolist(), names) for header, colleges in matchings.items()]
    if ranks is not None:
        columns.append(Column("Choice", [rank or None for rank in ranks.tolist()], numeric=True))
    return Listing("placements", "Find a student or a college", columns)


def colleges(result: Placements) -> Listing:
    table = result._college_table()
    numbers = [Column(name.title(), table[name].to_list(), numeric=True) for name in ("placed", "capacity", "cutoff")]
    names = Column("College", list(map(words.visible, result._market.colleges)))
    return Listing("colleges", "Find a college", [names, *numbers])


def rules(market: Market, matchings: Mapping[str, Ints]) -> Listing:
    """Each clause under each matching. The bound of a ratio moves with the matching, and is then given in each cell."""
    policy = policy_of(market)
    uses = {header: usage(policy, policy.cells.counts(rows)) for header, rows in matchings.items()}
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
    columns = [Column("Rule", [words.visible(alike[0].label) for alike in clauses]), Column("Bound", bounds)]
    columns += [Column(header, [row[index] for row in cells]) for index, header in enumerate(uses)]
    return Listing("rule-use", "Find a rule, a group or a college", columns)
