"""The errors in one file, collected so that the user sees them all at once."""

from collections.abc import Callable
from dataclasses import dataclass, field

from quotamatch.errors import InputError, raise_problems
from quotamatch.market.arrays import Ints

MOST_SHOWN = 20


@dataclass
class ErrorList:
    """Messages with a row number (`by_row`) or with their own location (`whole`). `total` includes those not shown."""

    by_row: list[tuple[int, str]] = field(default_factory=list)
    whole: list[str] = field(default_factory=list)
    total: int = 0

    def add(self, row: int, text: str) -> None:
        """Record an error in a row. Row 0 stands for the header of a data frame, which has no number."""
        self.by_row.append((int(row), text))
        self.total += 1

    def add_each(self, rows: Ints, faulty: Ints, wording: Callable[[int], str]) -> None:
        """Record an error at `rows[i]` for each i in `faulty`. `wording(i)` is called only for those shown."""
        self.by_row += [(int(rows[at]), wording(int(at))) for at in faulty[:MOST_SHOWN]]
        self.total += len(faulty)

    def absorb(self, error: InputError) -> None:
        """Add the messages of an error from `raise_problems`, which already name their location."""
        lines = str(error).splitlines()
        if lines[-1].startswith("... and "):
            self.total += int(lines.pop().split()[2].replace(",", ""))
        self.whole += lines
        self.total += len(lines)

    def check(self, source: str) -> None:
        ordered = sorted(self.by_row, key=lambda problem: problem[0])
        lines = [f"{source}, {f'row {row}' if row else 'header'}: {text}" for row, text in ordered[:MOST_SHOWN]]
        raise_problems(lines + self.whole, self.total)
