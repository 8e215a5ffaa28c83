"""The time limit of a search, which covers building its models too."""

import math
import time
from dataclasses import dataclass
from numbers import Real
from typing import Any

from quotamatch.errors import InputError, quoted

# Solvers take no infinite limit.
_LONGEST = 1e8


class Stop(Exception):
    """A search cannot go on. The message says why, as a clause."""


@dataclass(frozen=True)
class Deadline:
    end: float

    @classmethod
    def after(cls, seconds: Any) -> "Deadline":
        is_number = isinstance(seconds, Real) and not isinstance(seconds, bool)
        if not is_number or not seconds >= 0:
            raise InputError(f"The time limit must be a number of seconds, zero or more, not {quoted(str(seconds))}.")
        return cls(time.monotonic() + float(min(seconds, _LONGEST)))

    @property
    def left(self) -> float:
        return max(0.0, self.end - time.monotonic())

    def share(self, part: float) -> "Deadline":
        """An earlier deadline, after this part of the time that is left."""
        return Deadline(self.end - self.left * (1 - part))

    def check(self) -> None:
        if not self.left:
            raise Stop(TIME_IS_UP)


TIME_IS_UP = "the time limit was reached"
NEVER = Deadline(math.inf)
