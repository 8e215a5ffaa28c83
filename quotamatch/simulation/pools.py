"""Where independent jobs run: in this process, in local processes, or on a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any, TypeVar

from quotamatch.errors import QuotamatchError

Shared = TypeVar("Shared")
Job = TypeVar("Job")
Answer = TypeVar("Answer")

# In seconds. Polars sets Ctrl-C to resume a wait that has no limit, and on Windows it never ends one.
_POLL = 0.05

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
    from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

    from loky import BrokenProcessPool, ProcessPoolExecutor

    # Workers start one by one. As bytes, what they share is taken in before they import anything slow.
    parcel = bytearray(pickle.dumps(shared))
    pool = ProcessPoolExecutor(processes, initializer=_install, initargs=(parcel, work, os.getpid()))
    workers, waiting, left = pool._processes, iter(jobs[1:]), len(jobs)
    try:
        # The first job starts the workers. Ctrl-C interrupts only the main thread, so it leaves none half started.
        with ThreadPoolExecutor(1, initializer=_block_interrupts) as starter:
            running = {starter.submit(pool.submit, _call, jobs[0]).result(): jobs[0]}
        while left:
            running |= {pool.submit(_call, job): job for job in islice(waiting, 2 * processes - len(running))}
            for future in wait(running, _POLL, FIRST_COMPLETED).done:
                left -= 1
                yield running.pop(future), future.result()
    except BrokenProcessPool as error:
        raise QuotamatchError(
            "A worker process died, most likely for lack of memory. Each holds a whole market: try fewer workers."
        ) from error
    finally:
        pool.shutdown(kill_workers=bool(left))
        # If one fails to start, Loky forgets those before it, and Python would wait for them at exit.
        for worker in list(workers.values()):
            worker.terminate()


def _block_interrupts() -> None:
    """In this thread and the processes that it starts, which would otherwise answer Ctrl-C with a traceback."""
    if sys.platform != "win32":
        from multiprocessing import resource_tracker

        # Started later, it would lift the block.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _install(parcel: bytearray, work: Callable[[Any, Any], Any], parent: int) -> None:
    global _installed
    _installed = work, pickle.loads(parcel)
    parcel.clear()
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
