"""A call in a process of its own, for solvers that are deaf to Ctrl-C or to their time limit.

Loky's executor cannot ask a running call for its answer so far, and its worker outlives a caller that is killed. Its
bare processes take over twice as long to start as these, and by default import from the working directory, so that a
`random.py` there breaks them.
"""

import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, Self, TypeVar

from quotamatch.deadline import Deadline, Stop

_R = TypeVar("_R")

# -P keeps the working directory, which may hold the user's own modules, off the path.
_CHILD = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import _serve; _serve()"
_POLL = 0.02
# How long a process lives on once its caller has asked it to stop, or has died.
_LINGER = 1.0

# Set in the child, once its caller wants the answer as it stands.
asked_to_stop = threading.Event()


class Apart(Generic[_R]):
    """Starts `function(*arguments)`, or raises OSError. The process is killed at the end of the `with` block."""

    def __init__(self, function: Callable[..., _R], *arguments: Any) -> None:
        sent = io.BytesIO()
        for each in (sys.path, (function, arguments)):
            pickle.dump(each, sent, protocol=5)  # Into a file, this protocol copies an array only once.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Ctrl-C is for the caller, which decides what becomes of the process.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._received = b""
        # Not `Thread.join`: on Python 3.11, Ctrl-C during it marks the thread as ended while it still runs.
        self._ended = threading.Event()
        threading.Thread(target=self._exchange, args=(sent.getvalue(),), daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._ended.wait()
        self._process.wait()
        self.ask_to_stop()

    @property
    def has_ended(self) -> bool:
        return self._ended.is_set()

    def wait(self, deadline: Deadline) -> bool:
        """Whether it ends by then. Polars sets Ctrl-C to resume waits, so each one is short."""
        while not self.has_ended and deadline.left:
            self._ended.wait(min(_POLL, deadline.left))
        return self.has_ended

    def ask_to_stop(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()

    def answer(self) -> _R:
        """What the call returned, once it has ended."""
        try:
            answer: _R = pickle.loads(self._received)
        except (EOFError, pickle.UnpicklingError):
            raise Stop(f"a solver's process ended with status {self._process.wait()}") from None
        return answer

    def _exchange(self, sent: bytes) -> None:
        assert self._process.stdin is not None and self._process.stdout is not None
        try:
            with self._process.stdout as output, suppress(OSError, ValueError):
                self._process.stdin.write(sent)
                self._process.stdin.flush()
                self._received = output.read()
        finally:
            self._ended.set()


def _serve() -> None:
    # Some solvers print, whatever they are told.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    function, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_caller, daemon=True).start()
    pickle.dump(function(*arguments), channel)
    channel.close()
    os._exit(0)


def _end_with_the_caller() -> None:
    os.read(0, 1)
    asked_to_stop.set()
    threading.Event().wait(_LINGER)
    os._exit(1)
