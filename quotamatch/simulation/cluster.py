"""Jobs on a Dask cluster.

Dask reruns a task whose worker dies, until more workers than its `allowed-failures` (3) have died under that one task.
Its `retries` are for exceptions, which a seeded job would only raise again, so they stay at 0.
"""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from quotamatch.errors import InputError, QuotamatchError, quoted

# The most jobs in flight: enough to keep a large cluster busy, while bounding the answers that it holds.
_WINDOW = 4096
# Seconds for which a cluster may have no worker. One that scales on demand needs some minutes.
_PATIENCE = 600.0
_POLL = 1.0


def run_jobs(
    work: Callable[[Any, Any], Any], shared: object, jobs: Sequence[Any], address: str
) -> Generator[tuple[Any, Any]]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install distributed (the extra `dask` of quotamatch).") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {quoted(address)}: {error}") from None
    with _without_tracebacks(), client:
        try:
            yield from _answers(client, pickle.dumps((work, shared)), jobs)
        except KilledWorker as error:
            raise QuotamatchError(
                "Worker after worker died on one run, most likely for lack of memory, and Dask gave it up. "
                "Each worker thread holds a whole market."
            ) from error
        except ImportError as error:
            raise QuotamatchError(f"A Dask worker lacks a package. Install quotamatch on each: {error}") from error
        except (CancelledError, ClosedClientError, OSError) as error:
            raise QuotamatchError(f"Lost the Dask scheduler at {quoted(address)}.") from error


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Suppress the tracebacks that Dask logs for a lost scheduler, which our own error reports in one line."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(is_plain)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_plain)


def _answers(client: Any, parcel: bytes, jobs: Sequence[Any]) -> Generator[tuple[Any, Any]]:
    """Submit the jobs, and yield each with its answer. `parcel` is the pickled work function and shared data.

    The parcel is a task's input, which the scheduler keeps; scattered data would be lost with its worker. Everything
    is sent as bytes, and `call` is pickled by value, so that the scheduler does not need quotamatch installed.
    """

    def call(opened: Any, job: bytes) -> bytes:
        work, shared = opened
        return pickle.dumps(work(shared, pickle.loads(job)))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        opened = client.submit(pickle.loads, parcel, pure=False)
    waiting = iter(jobs)
    running: dict[str, Any] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    last_seen = time.monotonic()
    while True:
        for job in islice(waiting, _WINDOW - len(running)):
            future = client.submit(call, opened, pickle.dumps(job), pure=False)
            running[future.key] = job, future
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=_POLL)
            answer = _fetched(future, finished)
        except Empty:
            answer = None
        if answer is not None:
            yield running.pop(future.key)[0], pickle.loads(answer)
        elif client.status != "running":
            raise CancelledError
        elif not client.nthreads():
            if time.monotonic() - last_seen > _PATIENCE:
                raise QuotamatchError(f"The Dask cluster has had no worker for {_PATIENCE:.0f} seconds.")
            continue
        last_seen = time.monotonic()


def _fetched(future: Any, finished: SimpleQueue[Any]) -> bytes | None:
    """A future's result, or None if it was lost with its worker. Dask then recomputes it, and it is queued again."""
    try:
        return future.result(timeout=_POLL)  # type: ignore[no-any-return]
    except TimeoutError:
        future.add_done_callback(finished.put)
        return None
