"""The stages of MS-GDA."""

from typing import Any

from quotamatch.record import Record
from quotamatch.results.base import Frame, Result, from_rows


class StageWitness(Record):
    """Why a stage cannot be larger.

    With the counts `x` added in the stage, there is room for one more student at `i`, or for one at `j` and one at `k`.
    But the one at `i` fits with neither of the others. Where the rules tell students apart, a college's name also says
    which kind of student is meant.

    Attributes:
        text: The same in a sentence.
        rules: The rules that collide, or the one that forces a choice.
        x: The number of students added at each college that gets any.
        i: The college of the one student.
        j: The college of the first of the two.
        k: The college of the second. It may be `j`.
    """

    text: str
    rules: list[str]
    x: dict[str, int]
    i: str
    j: str
    k: str


class Stage(Record):
    """One stage of `ms-gda`.

    Attributes:
        size: The number of students in it. That number is always proven safe.
        exact: Whether it is shown that no larger stage is safe, or the stage takes all who are left.
        witness: The :class:`.StageWitness` that shows it. None if the stage takes all who are left, or is not exact.
    """

    size: int
    exact: bool
    witness: StageWitness | None = None


class SizedStage(Stage):
    """A :class:`.Stage`, with the sizes that the two rules give at its start.

    Attributes:
        exact_size: The largest safe size. None if that was not proven. Unless `stage_size` is `"exact"`, it is sought
            for the first 50 stages only.
        slack_size: The size under the rule `"slack"`.
        reason: What ends the stage, in words.
    """

    exact_size: int | None
    slack_size: int
    reason: str


class StagesResult(Result):
    """The stages of `ms-gda`, from :func:`.stages`.

    Attributes:
        students: The number of students.
        stage_size: What was asked for: `"exact"`, `"slack"` or a number.
        complete: Whether the stages cover all students. Without preferences, only the first stage is known.
        stages: A :class:`.SizedStage` for each stage, in order.

    Tables:
        stages: A row for each stage, with `stage` (from 1), `size`, `exact`, `exact_size`, `slack_size` and `reason`.

    Example:
        >>> early = quotamatch.load("examples/residency", student_count=260)
        >>> (first,) = quotamatch.stages(early).stages
        >>> first.exact_size, first.slack_size, first.witness.rules
        (119, 48, ['flexible_quota'])
    """

    students: int
    stage_size: str | int
    complete: bool
    stages: list[SizedStage]

    def _tables(self) -> dict[str, Any]:
        return {"stages": self._stage_table}

    def _stage_table(self) -> Frame:
        rows = [(i, x.size, x.exact, x.exact_size, x.slack_size, x.reason) for i, x in enumerate(self.stages, 1)]
        return from_rows(rows, stage=int, size=int, exact=bool, exact_size=int, slack_size=int, reason=str)
