"""Progress on standard error: bars on a terminal, and elsewhere a plain line now and then."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, TextIO

from quotamatch import progress

if TYPE_CHECKING:
    from rich.live import Live

# In seconds. After the first line, each wait is as long as all before it, up to the longest.
_FIRST_WAIT = 5.0
_LONGEST_WAIT = 300.0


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


@dataclass(eq=False)
class _Task:
    description: str
    total: int | None
    done: int = 0

    def advance(self, steps: int) -> None:
        self.done += steps

    def __str__(self) -> str:
        return self.description if self.total is None else f"{self.description} ({self.done:,} of {self.total:,})"


class _Lines:
    """A progress listener for pipes and logs. While an outermost task lasts, it names the running ones now and then.

    A thread does that, since a solver or a compiler takes no steps at which to look at the clock.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._running: list[_Task] = []

    @contextmanager
    def __call__(self, description: str, total: int | None) -> Iterator[progress.Advance]:
        from quotamatch.report.words import visible

        task, ended, reporter = _Task(visible(description), total), threading.Event(), None
        if not self._running:
            reporter = threading.Thread(target=self._report, args=(ended, time.monotonic()), daemon=True)
            reporter.start()
        self._running.append(task)
        try:
            yield task.advance
        finally:
            self._running.remove(task)
            ended.set()
            if reporter is not None:
                reporter.join()

    def _report(self, ended: threading.Event, began: float) -> None:
        wait = _FIRST_WAIT
        with suppress(OSError):
            while not ended.wait(wait):
                elapsed = time.monotonic() - began
                if names := " > ".join(map(str, self._running.copy())):
                    print(f"Still working after {elapsed:,.0f} s: {names}", file=self._stream, flush=True)
                wait = min(elapsed, _LONGEST_WAIT)


@contextmanager
def _listener() -> Iterator[progress.Listener | None]:
    if sys.stderr is None:
        yield None
    elif sys.stderr.isatty():
        bars = _Bars()
        try:
            yield bars
        finally:
            bars.hide()
    else:
        with _own_copy(sys.stderr) as stream:
            yield _Lines(stream)


@contextmanager
def _own_copy(stream: TextIO) -> Iterator[TextIO]:
    """The stream on a descriptor of its own, if it has one: Pyomo diverts the usual one while its solver runs."""
    try:
        copy = os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="backslashreplace")
    except OSError:
        yield stream
        return
    try:
        yield copy
    finally:
        with suppress(OSError):
            copy.close()


@contextmanager
def listening() -> Iterator[None]:
    with _listener() as listener:
        token = progress.listener.set(listener)
        try:
            yield
        finally:
            progress.listener.reset(token)


@contextmanager
def hidden() -> Iterator[None]:
    """Take the bars off the screen while something else is printed."""
    bars = progress.listener.get()
    if isinstance(bars, _Bars):
        bars.hide()
    yield
    if isinstance(bars, _Bars):
        bars.show()
