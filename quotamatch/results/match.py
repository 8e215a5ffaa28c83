"""The outcome of a mechanism."""

from functools import cached_property

from pydantic import Field, computed_field

from quotamatch.deadline import NO_TIME, Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.couples import CoupledMatching
from quotamatch.evaluation.justified_envy import envious_students
from quotamatch.evaluation.reserved_seats import explained_envy
from quotamatch.market.arrays import Ints
from quotamatch.results.advice import advice
from quotamatch.results.placement import Placements
from quotamatch.results.stages import Stage

_ENVY_SECONDS = 10


class MatchResult(Placements):
    """`reason` says why this mechanism ran. `guarantees` are those that it gives on this market, and `caveats` say
    why any of its usual ones is missing. `unmet` describes each broken rule; `details` are the mechanism's own figures.

    `envious` names the students with justified envy. It and their count are null if they needed a solver that had no
    time. `warnings` say in plain words what may make the matching unfit to publish, and which option would help.
    With couples, envy and claims are null, and `blocking_entries` takes their place.
    """

    mechanism: str
    reason: str
    feasible: bool
    unmet: list[str] = Field(repr=False)
    guarantees: list[str]
    caveats: list[str] = Field(repr=False)
    master_list: str = Field(repr=False)
    stages: list[Stage] = Field(repr=False)
    details: dict[str, str] = Field(repr=False)

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def students_with_envy(self) -> int | None:
        return None if self._envious is None else len(self._envious)

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def students_with_explained_envy(self) -> int | None:
        """Those of them whom colleges passed over only as reserved seats require; null where none are reserved."""
        return None if self._envious is None else explained_envy(self._evaluated, NO_TIME)

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def envious(self) -> list[str] | None:
        return None if self._envious is None else [self._market.students[s] for s in self._envious.tolist()]

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def students_with_claims(self) -> int | None:
        """Those who could move alone to a college that they prefer, without breaking a rule."""
        return self._evaluated.claimants if self._market.couples is None else None

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def blocking_entries(self) -> int | None:
        """How many entries of the lists block the matching; null without couples."""
        return len(self._evaluated.blocking) if isinstance(self._evaluated, CoupledMatching) else None

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def warnings(self) -> list[str]:
        return list(advice(self))

    @cached_property
    def _envious(self) -> Ints | None:
        if self._market.couples is not None:
            return None
        try:
            return envious_students(self._evaluated, Deadline.after(_ENVY_SECONDS))
        except UndecidedError:
            return None

    @property
    def exit_status(self) -> int:
        return 0 if self.feasible else 1
