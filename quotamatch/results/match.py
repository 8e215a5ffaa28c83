"""The outcome of a mechanism."""

from functools import cached_property
from typing import TYPE_CHECKING, Self

from pydantic import Field, computed_field

from quotamatch import progress
from quotamatch.deadline import NO_TIME, Deadline
from quotamatch.errors import UndecidedError
from quotamatch.evaluation.justified_envy import envious_students, explained_envy
from quotamatch.market.arrays import Ints
from quotamatch.record import Sentence
from quotamatch.results.parts.advice import advice
from quotamatch.results.parts.placement import Placements
from quotamatch.results.stages import Stage

_ENVY_SECONDS = 10


class MatchResult(Placements):
    """The outcome of a mechanism, from :func:`.match`.

    It also has the keys and the tables of :class:`.Placements`: `placements`, `colleges`, `rules`, `reserves` and
    `member_cutoffs`. Its `exit_status` is 1 if a rule is unmet.

    Attributes:
        mechanism: The mechanism that ran.
        reason: Why that one ran.
        feasible: Whether every rule holds.
        unmet: Each clause that does not hold, in words.
        guarantees: What the mechanism guarantees on this market, such as `strategyproof` or `fair`.
        caveats: Why any of its usual guarantees is missing.
        master_list: Where the order of the students came from, in words.
        stages: For `ms-gda`, a :class:`.Stage` for each stage.
        details: The mechanism's own figures by name, in words.
        students_with_envy: The number of students with justified envy. None with couples, or if that needed the solver
            and ten seconds were too few.
        students_with_explained_envy: The number of them whom colleges passed over only as reserved seats require. None
            where no seats are reserved.
        envious: The ids of the students with justified envy. None where their number is.
        students_with_claims: The number who could move alone to an empty seat that they prefer, within the rules. None
            with couples.
        blocking_entries: With couples, the number of entries of the lists that block the matching. Otherwise None.
        warnings: What may make the matching unfit to publish, and the option that would help.

    Example:
        >>> result = quotamatch.match(quotamatch.load("examples/residency"))
        >>> result.mechanism, result.feasible, "strategyproof" in result.guarantees
        ('ms-gda', True, True)
        >>> result.matching["R094"]
        'North Fells'
    """

    mechanism: str
    reason: Sentence
    feasible: bool
    unmet: list[str] = Field(repr=False)
    guarantees: list[str]
    caveats: list[Sentence] = Field(repr=False)
    master_list: str = Field(repr=False)
    stages: list[Stage] = Field(repr=False)
    details: dict[str, Sentence] = Field(repr=False)

    if TYPE_CHECKING:

        @cached_property
        def matching(self) -> dict[str, str | None]: ...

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
        return self._evaluated.claimants

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def blocking_entries(self) -> int | None:
        """How many entries of the lists block the matching; null without couples."""
        return self._evaluated.blocking_entries

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def warnings(self) -> list[Sentence]:
        return list(advice(self, self._evaluated, self._options))

    def _searched(self) -> Self:
        """Where envy may take a solver, count it now, so that reading a key starts no search."""
        policy = self._problem.counted
        if policy.cells.is_split and not policy.presolved.is_monotone and policy.closed_form is None:
            with progress.task("Counting envy"):
                _ = self._envious
        return self

    @cached_property
    def _envious(self) -> Ints | None:
        if not self._evaluated.counts_envy:
            return None
        try:
            return envious_students(self._evaluated, Deadline.after(_ENVY_SECONDS))
        except UndecidedError:
            return None

    @property
    def exit_status(self) -> int:
        return 0 if self.feasible else 1
