"""Holding PuLP and Pyomo to a deadline.

The limit that they take is the solver's alone. It leaves out the *handover*, in which they copy the model to the solver
or write it to a file, and which cannot be cut short. Nor does every solver keep it: CBC's first LP can run for minutes.
"""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from quotamatch.deadline import TIME_IS_UP, Deadline, Stop
from quotamatch.solver.milp.backends.floating_point import Claim

_T = TypeVar("_T")

# The rest is for the solver to notice its limit and write its answer, before it would be killed.
_USABLE = 0.95
_POLL = 0.05


def built(build: Callable[[Deadline], _T], deadline: Deadline, slowness: float) -> tuple[_T, float]:
    """A library's model, and the seconds to expect for its handover: `slowness` times as many as building took."""
    began = time.monotonic()
    try:
        model = build(deadline.share(1 / (1 + slowness)))
    except Stop:
        raise Stop("the time limit is too short to hand the model to the solver") from None
    return model, slowness * (time.monotonic() - began)


def solved(solve: Callable[[int], Claim], deadline: Deadline, handover: float) -> Claim:
    """Call `solve` with a limit in whole seconds, which every solver takes. A search that is cut proves nothing."""
    seconds, began = max(1, int(_USABLE * deadline.left - handover)), time.monotonic()
    try:
        with _killing_at(deadline):
            claim = solve(seconds)
    except Stop:
        # A solver that was killed, here or by Pyomo a second past its limit, looks like one that failed.
        if deadline.left and time.monotonic() - began < seconds:
            raise
        raise Stop(TIME_IS_UP) from None
    used = (time.monotonic() - began) / seconds
    if used >= 1:
        claim = replace(claim, status="unknown")
    # CBC can stop "on time" well before its limit.
    if used >= 1 / 2 and claim.status == "unknown" and claim.values is None and not claim.interrupted:
        raise Stop(TIME_IS_UP)
    return claim


@contextmanager
def _killing_at(deadline: Deadline) -> Iterator[None]:
    """From the deadline on, kill the program that this thread is waiting for."""
    waiting, ended = threading.get_ident(), threading.Event()

    def watch() -> None:
        while not ended.wait(max(deadline.left, _POLL)):
            if not deadline.left and (program := _awaited_by(waiting)) is not None:
                program.kill()

    watchdog = threading.Thread(target=watch, daemon=True)
    watchdog.start()
    try:
        yield
    finally:
        ended.set()
        watchdog.join()


def _awaited_by(thread: int) -> subprocess.Popen[Any] | None:
    """Neither library hands out the process that it starts, so it is taken from the call that waits for it."""
    frame = sys._current_frames().get(thread)
    while frame is not None:
        if frame.f_code is subprocess.Popen.wait.__code__:
            return frame.f_locals.get("self")
        frame = frame.f_back
    return None
