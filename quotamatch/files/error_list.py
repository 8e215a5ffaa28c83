"""The errors in one file, collected so that the user sees them all at once."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from quotamatch.diagnostics import Code, Diagnostic, mistake, whole_line
from quotamatch.errors import MOST_SHOWN, InputError, input_error, number_of_mistakes, raise_problems
from quotamatch.market.arrays import Ints


@dataclass
class ErrorList:
    """Messages with a row number (`by_row`) or with their own location (`whole`). `total` includes those not shown."""

    by_row: list[tuple[int, str]] = field(default_factory=list)
    whole: list[Diagnostic] = field(default_factory=list)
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
        """Add the mistakes of an error about rows of this file, which already name their location."""
        self.whole += error.diagnostics
        self.total += number_of_mistakes(error)

    def check(self, source: str) -> None:
        ordered = sorted(self.by_row, key=lambda problem: problem[0])
        found = [in_row(source, row, text) for row, text in ordered[:MOST_SHOWN]]
        found += [x if x.source else replace(x, code="bad-row", source=source, _place="") for x in self.whole]
        raise_problems(found, self.total)


def error_in(source: object, text: str, code: Code = "bad-table") -> InputError:
    """An error about a file or a table as a whole."""
    return input_error(mistake(code, text, str(source)))


def in_row(source: str, row: int, text: str) -> Diagnostic:
    if not row:
        return mistake("bad-row", text, source, place=f"{source}, header")
    return mistake("bad-row", text, source, whole_line(row))


def in_line(source: object, line: int, text: str) -> Diagnostic:
    """In a text file that is no table."""
    return mistake("bad-row", text, str(source), whole_line(line), place=f"{source}, line {line}")
