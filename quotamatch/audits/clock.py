"""The time that an audit has left for searches and solvers."""

import math
import time
from dataclasses import dataclass

from quotamatch.errors import UndecidedError


@dataclass(frozen=True)
class Clock:
    """`end` is on the monotonic clock."""

    end: float

    @classmethod
    def after(cls, seconds: float) -> "Clock":
        return cls(time.monotonic() + seconds) if seconds > 0 else NO_SOLVER

    @property
    def left(self) -> float:
        return max(self.end - time.monotonic(), 0.0)

    @property
    def timeout(self) -> float | None:
        """The time left as solvers take it, with None for no limit."""
        return None if self == NO_LIMIT else self.left

    def share(self, fraction: float) -> "Clock":
        """A clock that ends once this fraction of the time left has passed."""
        return Clock(min(self.end, time.monotonic() + self.left * fraction))

    def check(self) -> None:
        if not self.left:
            raise self.run_out()

    def run_out(self) -> UndecidedError:
        if self == NO_SOLVER:
            return UndecidedError("It needs a search, and the time limit is 0.")
        return UndecidedError("The time limit was reached.")


NO_SOLVER = Clock(-math.inf)
NO_LIMIT = Clock(math.inf)
