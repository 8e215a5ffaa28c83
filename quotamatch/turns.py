"""Sharing a time limit among jobs, any of which may need more than all of it."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Generic, TypeVar

from quotamatch.deadline import Deadline

Job = TypeVar("Job", bound=Hashable)


def evenly(waiting: int) -> float:
    return 1 / waiting


def wholly(waiting: int) -> float:
    return 1


class Turns(Generic[Job]):
    """The jobs that are not yet `done`, each with the seconds that it was last `tried_for`.

    One that ran out of time is tried again only with more than `growth` times as much.
    """

    def __init__(self, jobs: Iterable[Job], growth: float = 1) -> None:
        self.tried_for = dict.fromkeys(jobs, 0.0)
        self._growth = growth

    def done(self, job: Job) -> None:
        self.tried_for.pop(job, None)

    def round(
        self, deadline: Deadline, part: Callable[[int], float], jobs: Iterable[Job] | None = None
    ) -> Iterator[tuple[Job, Deadline]]:
        """A turn for each job, or for each of these. Its deadline is after a `part` of the time left, which may depend
        on how many are waiting in this round.
        """
        order = list(self.tried_for if jobs is None else jobs)
        for place, job in enumerate(order):
            if job in self.tried_for:
                until = deadline.share(part(sum(each in self.tried_for for each in order[place:])))
                if (seconds := until.left) > self._growth * self.tried_for[job]:
                    self.tried_for[job] = seconds
                    yield job, until
