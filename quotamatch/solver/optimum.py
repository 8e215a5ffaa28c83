"""The best matching."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.solver.model import Status


@dataclass(frozen=True, eq=False)
class Optimum:
    """`value` and `bound` are the first objective's, in its own sense. `colleges` is the best matching found."""

    status: Status
    value: int | None
    bound: int | None
    colleges: Ints | None
    interrupted: bool = False


def optimum(
    market: Market,
    objectives: Sequence[str],
    require: Sequence[str] = (),
    *,
    solver: str = "ortools",
    seconds: float = 60,
    incumbents: Iterable[Ints] = (),
) -> Optimum:
    """Optimise the objectives in order. `incumbents` are matchings to start from, used if they qualify.

    Ctrl-C ends the search and sets `interrupted`.
    """
    return Optimum("unknown", None, None, None)
