"""Matchings to start a search from that are dear to make, such as those of the mechanisms."""

from collections.abc import Callable, Iterator, Mapping

from quotamatch import progress
from quotamatch.deadline import Deadline, Stop
from quotamatch.market.matching import Matching
from quotamatch.turns import Turns, wholly

# One maker may take this share of the time left, so that it does not starve those behind it.
_SHARE = 0.6


class WarmStarts:
    """Call it for the matchings that can be had by a deadline. Each is made only when it is asked for.

    A maker gives None if it does not apply. One that ran out of time is tried again only with twice as much.
    """

    def __init__(self, makers: Mapping[str, Callable[[], Matching | None]]) -> None:
        self._makers, self._turns = dict(makers), Turns(makers, growth=2)

    def __call__(self, deadline: Deadline) -> Iterator[Matching]:
        for part in (lambda waiting: _SHARE, wholly):
            for name, until in self._turns.round(deadline, part):
                try:
                    with progress.task(f"Running {name} for a matching to start from"), until.enforced():
                        matching = self._makers[name]()
                except Stop:
                    continue
                self._turns.done(name)
                if matching is not None:
                    yield matching

    @property
    def cut_short(self) -> list[str]:
        """Those that apply but gave no matching in time."""
        return [name for name, seconds in self._turns.tried_for.items() if seconds]
