"""The order in which properties are decided, and how they share the time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from quotamatch import progress
from quotamatch.audits.registry import properties_of
from quotamatch.audits.witness import Violation
from quotamatch.deadline import NEVER, NO_TIME, Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.matching import EvaluatedMatching


@dataclass(frozen=True, eq=False)
class Verdicts:
    """`decided` maps a property to the witness against it, or to None where it holds. `reasons` explain the others.

    Both fill as the work goes on, so that they are of use after Ctrl-C. `announce` hears of each decision.
    """

    matching: EvaluatedMatching
    names: Sequence[str]
    announce: Callable[[str], None]
    decided: dict[str, Violation | None] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)

    @property
    def open(self) -> list[str]:
        return [name for name in self.names if name not in self.decided]

    def decide_cheaply(self) -> None:
        for name in self.names:
            self._attempt(name, NO_TIME)

    def search(self, deadline: Deadline, first: Sequence[str] = ()) -> None:
        """Each open property gets an equal share of the time left. One that overran it may then use what remains."""
        overran = []
        waiting = sorted(self.open, key=lambda name: name not in first)
        for done, name in enumerate(waiting):
            share = deadline.share(1 / (len(waiting) - done))
            self._searched(name, share, deadline)
            if not share.left:
                overran.append(name)
        for name in overran:
            if deadline.left:
                self._searched(name, deadline, deadline)

    def _searched(self, name: str, share: Deadline, end: Deadline) -> None:
        """Work that takes no deadline, such as classifying the rules, serves later properties too. It may pass the
        share, but not the end.
        """
        with progress.task(f"Deciding {name}"):
            self._attempt(name, share, end)

    def _attempt(self, name: str, deadline: Deadline, end: Deadline = NEVER) -> None:
        if name in self.decided:
            return
        try:
            with end.enforced():
                found = properties_of(self.matching.market)[name].refute(self.matching, deadline)
        except UndecidedError as error:
            self.reasons[name] = str(error)
            return
        self._record(name, found)
        if name == "pareto-efficient" and found is None:
            self._record("pareto-frontier", None)
        elif name == "pareto-frontier" and found is not None:
            self._record("pareto-efficient", found)

    def _record(self, name: str, found: Violation | None) -> None:
        if name not in self.decided:
            self.decided[name] = found
            self.announce(name)
