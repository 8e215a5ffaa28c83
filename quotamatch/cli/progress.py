"""Progress bars on standard error, if that is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from quotamatch import progress

if TYPE_CHECKING:
    from rich.live import Live


class _Bars:
    """A progress listener that shows one bar for each running task, and erases it when the task ends."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        self._console = Console(stderr=True)
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(20),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        self._tasks = Progress(*columns, console=self._console)
        self._live: Live | None = None

    @contextmanager
    def __call__(self, description: str, total: int | None) -> Iterator[progress.Advance]:
        from quotamatch.report.words import visible

        task = self._tasks.add_task(visible(description), total=total)
        self.show()
        try:
            yield lambda steps: self._tasks.advance(task, steps)
        finally:
            self._tasks.remove_task(task)
            if not self._tasks.task_ids:
                self.hide()

    def show(self) -> None:
        from rich.live import Live

        if self._live is None and self._tasks.task_ids:
            # Rich's redirection would send results to standard error.
            self._live = Live(self._tasks, console=self._console, transient=True, redirect_stdout=False)
            self._live.start(refresh=True)

    def hide(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


@contextmanager
def listening() -> Iterator[None]:
    bars = _Bars() if sys.stderr is not None and sys.stderr.isatty() else None
    token = progress.listener.set(bars)
    try:
        yield
    finally:
        progress.listener.reset(token)
        if bars is not None:
            bars.hide()


@contextmanager
def hidden() -> Iterator[None]:
    """Take the bars off the screen while something else is printed."""
    bars = progress.listener.get()
    if isinstance(bars, _Bars):
        bars.hide()
    yield
    if isinstance(bars, _Bars):
        bars.show()
