"""The best that each metric can be, overall and among fair matchings."""

import time

from quotamatch import progress
from quotamatch.deadline import Deadline
from quotamatch.solver.optimize.pool import Known, Pool
from quotamatch.solver.optimize.solve import optimum

# Each metric's objective, and 1 if more is better.
OBJECTIVES = {"placed": ("placed", 1), "borda": ("borda", 1), "students_with_envy": ("envy", -1)}
# The easy searches come first, so that the hard ones inherit the time that they leave. The best Borda score overall
# mostly places the most students too.
_SEARCHES = (
    ("borda", "overall"),
    ("placed", "overall"),
    ("placed", "fair"),
    ("borda", "fair"),
    ("students_with_envy", "overall"),
)


def seek_optima(pool: Pool, deadline: Deadline, solver: str = "ortools") -> None:
    """Add to the pool, so that what is found survives Ctrl-C. Time that is left over goes to those still open."""
    # On a large market a search has steps that cannot be cut short. The next one is likely to be as late.
    lateness, tried_for = 0.0, dict.fromkeys(_SEARCHES, 0.0)
    for turn, (metric, among) in enumerate(2 * _SEARCHES):
        ahead = _SEARCHES[turn % len(_SEARCHES) :]
        waiting = [each for each in ahead if best(pool, *each)[0] in ("feasible", "unknown")]
        seconds, began = (deadline.left - lateness) / max(1, len(waiting)), time.monotonic()
        if (metric, among) not in waiting or seconds <= tried_for[metric, among]:
            continue
        with progress.task(f"Seeking the best {metric.replace('_', ' ')} ({among})"):
            require = ["fair"] if among == "fair" else []
            found = optimum(pool.market, [OBJECTIVES[metric][0]], require, solver=solver, seconds=seconds, pool=pool)
        lateness, tried_for[metric, among] = max(lateness, time.monotonic() - began - seconds), seconds
        if found.interrupted:
            raise KeyboardInterrupt


def best(pool: Pool, metric: str, among: str) -> Known:
    return pool.known(OBJECTIVES[metric][0], 0 if among == "fair" else pool.market.n)
