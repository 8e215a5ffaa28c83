"""The order in which properties are decided, and how they share the time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from quotamatch import progress
from quotamatch.audits.registry import properties_of
from quotamatch.audits.witness import Violation
from quotamatch.deadline import NEVER, NO_TIME, TIME_IS_UP, Deadline, Stop
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.turns import Turns, evenly, wholly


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
        """Each open property gets an equal share of the time left. One that overran it may then use what remains.

        Work that takes no deadline, such as classifying the rules, serves later properties too. It may pass the share,
        but not the end.
        """
        turns = Turns(sorted(self.open, key=lambda name: name not in first), growth=0)
        self.reasons.update(dict.fromkeys(self.open, str(Stop(TIME_IS_UP))))
        for part in (evenly, wholly):
            for name, until in turns.round(deadline, part):
                with progress.task(f"Deciding {name}"):
                    self._attempt(name, until, deadline)
                if until.left or name in self.decided:
                    turns.done(name)

    def _attempt(self, name: str, deadline: Deadline, end: Deadline = NEVER) -> None:
        if name in self.decided:
            return
        try:
            with end.enforced():
                found = properties_of(self.matching.problem)[name].witness(self.matching, deadline)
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
