"""The time limit of a search or an audit, which covers building its models too."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from quotamatch.errors import InputError, UndecidedError, quoted

TIME_IS_UP = "the time limit was reached"
# Solvers take no infinite limit.
_LONGEST = 1e8


class Stop(UndecidedError):
    """A search cannot go on. `clause` says why."""

    def __init__(self, clause: str) -> None:
        super().__init__(clause)
        self.clause = clause

    def __str__(self) -> str:
        return f"{self.clause[0].upper()}{self.clause[1:]}."


class Abandoned(BaseException):
    """An enforced deadline has passed. No `except Exception` sees this, so no mechanism takes it for an answer."""


def seconds_of(time_limit: Any) -> float:
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if not (is_number and time_limit >= 0):
        raise InputError(f"The time limit must be a number of seconds, 0 or more, not {quoted(str(time_limit))}.")
    return float(min(time_limit, _LONGEST))


@dataclass
class _Job:
    is_cancelled: bool = False


def _present_job() -> _Job:
    return _enforced.get().job or _Job()


@dataclass(frozen=True)
class Deadline:
    """`end` is on the monotonic clock. All that are made while one is `enforced` belong to its `job`."""

    end: float
    job: _Job | None = field(default_factory=_present_job, compare=False)

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(time.monotonic() + seconds) if seconds > 0 else NO_TIME

    @property
    def left(self) -> float:
        return 0.0 if self.job and self.job.is_cancelled else max(0.0, self.end - time.monotonic())

    def cancel(self) -> None:
        """From any thread, let this deadline and the others of its job pass now."""
        assert self.job is not None
        self.job.is_cancelled = True

    @property
    def timeout(self) -> float | None:
        """The time left as solvers take it, with None for no limit."""
        return None if self == NEVER else self.left

    def share(self, part: float) -> "Deadline":
        """An earlier deadline, after this part of the time that is left."""
        return Deadline(min(self.end, time.monotonic() + self.left * part), self.job or _present_job())

    def check(self) -> None:
        if not self.left:
            raise Stop("it needs a search, and the time limit is 0" if self == NO_TIME else TIME_IS_UP)

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Put a limit on work that takes none, such as a mechanism. It ends as it would without one, or raises Stop."""
        self.check()
        outer = _enforced.get()
        token = _enforced.set(self if self.end < outer.end or outer is NEVER else outer)
        try:
            yield
            if self.job and self.job.is_cancelled:  # What a search gives then is no answer.
                raise Abandoned
        except Abandoned:
            if self.left:
                raise
            raise Stop(TIME_IS_UP) from None
        finally:
            _enforced.reset(token)


NO_TIME = Deadline(-math.inf, None)
NEVER = Deadline(math.inf, None)

_enforced: ContextVar[Deadline] = ContextVar("enforced", default=NEVER)


def checkpoint() -> None:
    """Call this in any long loop that has no deadline of its own."""
    if not _enforced.get().left:
        raise Abandoned
