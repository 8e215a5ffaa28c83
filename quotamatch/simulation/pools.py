"""Where independent jobs run: in this process, in local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any, TypeVar

from quotamatch.errors import QuotamatchError

Shared = TypeVar("Shared")
Job = TypeVar("Job")
Answer = TypeVar("Answer")

_installed: Any = None


def run_jobs(
    work: Callable[[Shared, Job], Answer],
    shared: Shared,
    jobs: Sequence[Job],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[Job, Answer]]:
    """Yield each job with `work(shared, job)`, as they finish. `shared` travels to each worker once.

    Close the generator to stop the workers.
    """
    if not jobs:
        return
    if scheduler is not None:
        from quotamatch.simulation import cluster

        yield from cluster.run_jobs(work, shared, jobs, scheduler)
        return
    from loky import cpu_count

    processes = min(workers or cpu_count(), len(jobs))
    if processes == 1:
        yield from ((job, work(shared, job)) for job in jobs)
    else:
        yield from _in_processes(work, shared, jobs, processes)


def _in_processes(
    work: Callable[[Shared, Job], Answer], shared: Shared, jobs: Sequence[Job], processes: int
) -> Generator[tuple[Job, Answer]]:
    """Run the jobs in local processes. Loky does not import the caller's script, so that needs no `__main__` guard."""
    from concurrent.futures import FIRST_COMPLETED, wait

    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(processes, initializer=_install, initargs=(work, shared, os.getpid()))
    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    try:
        while True:
            running |= {pool.submit(_call, job): job for job in islice(waiting, 2 * processes - len(running))}
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except BrokenProcessPool as error:
        raise QuotamatchError(
            "A worker process died, most likely for lack of memory. Each holds a whole market: try fewer workers."
        ) from error
    finally:
        pool.shutdown(kill_workers=bool(running))


def _install(work: Callable[[Any, Any], Any], shared: object, parent: int) -> None:
    global _installed
    _installed = work, shared
    # Ctrl-C reaches the whole process group, and the parent stops its workers itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """Exit once the parent has gone, since a parent that is killed outright cannot stop its workers."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _call(job: object) -> Any:
    work, shared = _installed
    return work(shared, job)
