"""Matchings to start a search from that are dear to make, such as those of the mechanisms."""

from collections.abc import Callable, Iterator, Mapping

from quotamatch import progress
from quotamatch.deadline import Deadline, Stop
from quotamatch.market.arrays import Ints

# One maker may take this share of the time left, so that it does not starve those behind it.
_SHARE = 0.6


class WarmStarts:
    """Call it for the matchings that can be had by a deadline. Each is made only when it is asked for.

    A maker gives None if it does not apply. One that ran out of time is tried again only with twice as much.
    """

    def __init__(self, makers: Mapping[str, Callable[[], Ints | None]]) -> None:
        self._makers = dict(makers)
        self._tried_for = dict.fromkeys(makers, 0.0)

    def __call__(self, deadline: Deadline) -> Iterator[Ints]:
        for part in (_SHARE, 1):
            for name in list(self._makers):
                share = deadline.share(part)
                if name not in self._makers or share.left <= 2 * self._tried_for[name]:
                    continue
                self._tried_for[name] = share.left
                try:
                    with progress.task(f"Running {name} for a matching to start from"), share.enforced():
                        colleges = self._makers[name]()
                except Stop:
                    continue
                del self._makers[name]
                if colleges is not None:
                    yield colleges

    @property
    def cut_short(self) -> list[str]:
        """Those that apply but gave no matching in time."""
        return [name for name in self._makers if self._tried_for[name]]
