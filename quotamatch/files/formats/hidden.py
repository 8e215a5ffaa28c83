"""The rows and columns of a sheet that a spreadsheet does not show. They are read like any others, with a notice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from quotamatch.diagnostics import Diagnostic, notice
from quotamatch.errors import counted, quoted, some
from quotamatch.files.parsing.grid import Grid
from quotamatch.market.arrays import Flags

_MOST_NAMED = 10


@dataclass
class Hidden:
    """Runs of rows and of columns, counted from 0. They may reach past the last cell that holds something."""

    rows: list[slice] = field(default_factory=list)
    columns: list[slice] = field(default_factory=list)

    def notices(self, grid: Grid) -> Iterator[Diagnostic]:
        """Each that holds something is named with its first cell, which is most often an id or a header."""
        if not grid.columns or not (self.rows or self.columns):
            return
        filled = np.array([(cells.str.strip_chars() != "").fill_null(False).to_numpy() for cells in grid.columns])
        if rows := _within(self.rows, filled.T):
            names = [f"row {x + 1} ({quoted(grid.columns[int(filled[:, x].argmax())][x])})" for x in rows[:_MOST_NAMED]]
            yield _notice(grid.source, "hidden or filtered row", names, len(rows))
        if columns := _within(self.columns, filled):
            names = [f"{_letters(x)} ({quoted(grid.columns[x].filter(filled[x])[0])})" for x in columns[:_MOST_NAMED]]
            yield _notice(grid.source, "hidden column", names, len(columns))


def _within(runs: Sequence[slice], filled: Flags) -> list[int]:
    """The lines of `filled` that are in a run and hold something."""
    is_hidden = np.zeros(len(filled), bool)
    for run in runs:
        is_hidden[run] = True
    return list(map(int, np.flatnonzero(is_hidden & filled.any(axis=1))))


def _notice(source: str, noun: str, names: Sequence[str], total: int) -> Diagnostic:
    return notice(
        f"{counted(total, noun)} read like the visible ones: {some(names, _MOST_NAMED, total)}. "
        "Hiding leaves nothing out: delete what should not count.",
        source,
    )


def _letters(column: int) -> str:
    """A spreadsheet's name for a column: A for 0, and AA for 26."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
