"""The best that each metric can be, overall and among fair matchings."""

import time

from quotamatch import progress
from quotamatch.deadline import Deadline
from quotamatch.solver.optimize.pool import Known, Pool
from quotamatch.solver.optimize.solve import optimum

# Each metric's objective, and 1 if more is better.
OBJECTIVES = {"placed": ("placed", 1), "borda": ("borda", 1), "students_with_envy": ("envy", -1)}
# The easy searches come first, so that the hard ones inherit the time that they leave. The best Borda score mostly
# places the most students too.
_SEARCHES = (
    ("borda", "overall"),
    ("placed", "overall"),
    ("borda", "fair"),
    ("placed", "fair"),
    ("students_with_envy", "overall"),
)


def seek_optima(pool: Pool, deadline: Deadline, solver: str = "ortools") -> None:
    """Add to the pool, so that what is found survives Ctrl-C."""
    # On a large market a search has steps that cannot be cut short. The next one is likely to be as late.
    lateness = 0.0
    for done, (metric, among) in enumerate(_SEARCHES):
        waiting = [each for each in _SEARCHES[done:] if best(pool, *each)[0] in ("feasible", "unknown")]
        if deadline.left <= lateness or (metric, among) not in waiting:
            continue
        # The last search needs no time once a fair matching is known, which those before it most often see to.
        shares = max(1, sum(each != _SEARCHES[-1] for each in waiting) + (among == "fair" and _SEARCHES[-1] in waiting))
        seconds, began = (deadline.left - lateness) / shares, time.monotonic()
        with progress.task(f"Seeking the best {metric.replace('_', ' ')} ({among})"):
            require = ["fair"] if among == "fair" else []
            found = optimum(pool.market, [OBJECTIVES[metric][0]], require, solver=solver, seconds=seconds, pool=pool)
        lateness = max(lateness, time.monotonic() - began - seconds)
        if found.interrupted:
            raise KeyboardInterrupt


def best(pool: Pool, metric: str, among: str) -> Known:
    return pool.known(OBJECTIVES[metric][0], 0 if among == "fair" else pool.market.n)
