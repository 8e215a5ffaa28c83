"""The problems of one file, gathered so that the user can mend them all in one go."""

from collections.abc import Callable
from dataclasses import dataclass, field

from quotamatch.errors import InputError, raise_problems
from quotamatch.market.arrays import Ints

WORDED = 20


@dataclass
class Problems:
    by_row: list[tuple[int, str]] = field(default_factory=list)
    whole: list[str] = field(default_factory=list)
    total: int = 0

    def add(self, row: int, text: str) -> None:
        """Row 0 is the header of a data frame, which has no number."""
        self.by_row.append((int(row), text))
        self.total += 1

    def add_each(self, rows: Ints, faulty: Ints, wording: Callable[[int], str]) -> None:
        """One problem for each index into `rows`. Only the first are worded."""
        self.by_row += [(int(rows[at]), wording(int(at))) for at in faulty[:WORDED]]
        self.total += len(faulty)

    def absorb(self, error: InputError) -> None:
        """Take over the lines of an error that already say where they are."""
        lines = str(error).splitlines()
        if lines[-1].startswith("... and "):
            self.total += int(lines.pop().split()[2].replace(",", ""))
        self.whole += lines
        self.total += len(lines)

    def check(self, source: str) -> None:
        ordered = sorted(self.by_row, key=lambda problem: problem[0])
        lines = [f"{source}, {f'row {row}' if row else 'header'}: {text}" for row, text in ordered[:WORDED]]
        raise_problems(lines + self.whole, self.total)
