"""The best that each metric can be, overall and among fair matchings."""

import time
from itertools import chain

from quotamatch import progress
from quotamatch.deadline import Deadline
from quotamatch.evaluation.matching import ENVY
from quotamatch.features import IN_A_PROGRAM, JOINT_LISTS, Feature, Present, Support
from quotamatch.problem import Problem
from quotamatch.solver.optimize.pool import Known, Pool
from quotamatch.solver.optimize.solve import optimum
from quotamatch.turns import Turns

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
_INSTANT = 1e-9
# Where optima are set beside a matching.
SUPPORT = Support(
    (IN_A_PROGRAM & ENVY.features) - {Feature.FILLED_LISTS},
    advice={
        **dict.fromkeys(
            JOINT_LISTS,
            "It compares envy, which is not defined for them. `optimize` gives the best `placed` and `borda`.",
        ),
        Feature.FILLED_LISTS: "A filled list would count like any other. `optimize` puts those who answered first.",
    },
)


def seek_optima(pool: Pool, deadline: Deadline, solver: str = "ortools") -> None:
    """Add to the pool, so that what is found survives Ctrl-C. Time that is left over goes to those still open."""
    turns, lateness = Turns(_SEARCHES), 0.0

    def close_those_settled() -> None:
        for each in (x for x in _SEARCHES if best(pool, *x)[0] not in ("feasible", "unknown")):
            turns.done(each)

    def part(waiting: int) -> float:
        """On a large market a search has steps that cannot be cut short. The next one is likely to be as late."""
        return (1 - lateness / max(deadline.left, lateness, _INSTANT)) / waiting

    close_those_settled()
    for (metric, among), until in chain(turns.round(deadline, part), turns.round(deadline, part)):
        with progress.task(f"Seeking the best {metric.replace('_', ' ')} ({among})"):
            objective, require = [OBJECTIVES[metric][0]], ["fair"] if among == "fair" else []
            found = optimum(pool.problem, objective, require, solver=solver, seconds=until.left, pool=pool)
        lateness = max(lateness, time.monotonic() - until.end)
        if found.interrupted:
            raise KeyboardInterrupt
        close_those_settled()


def left_out(problem: Problem, features: Present) -> str | None:
    """A notice of why no optima are sought, if none are. An option that fills no list is no reason."""
    present = {x: words for x, words in features.items() if x != Feature.FILLED_LISTS or problem.market.fills_lists}
    return None if (refusal := SUPPORT.refusal(present)) is None else f"The optima are left out: their search {refusal}"


def best(pool: Pool, metric: str, among: str) -> Known:
    return pool.known(OBJECTIVES[metric][0], 0 if among == "fair" else pool.market.n)
