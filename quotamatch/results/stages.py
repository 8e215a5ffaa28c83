"""The stages of MS-GDA."""

from typing import Any

from quotamatch.results.base import Frame, Record, Result, from_rows


class StageWitness(Record):
    """Why a stage cannot be larger. With the counts `x` added in the stage, there is room for one more student at `i`,
    or for one at `j` and one at `k`; but the one at `i` fits with neither of the others.
    """

    text: str
    rules: list[str]
    x: dict[str, int]
    i: str
    j: str
    k: str


class Stage(Record):
    """`exact` says that no larger stage is safe. A stage that takes all who are left has no witness."""

    size: int
    exact: bool
    witness: StageWitness | None = None


class SizedStage(Stage):
    """With the sizes that the two rules give at the start of this stage, and what ends it, in words."""

    exact_size: int | None
    slack_size: int
    reason: str


class StagesResult(Result):
    """`complete` is false where there are no preferences, so that only the first stage is known."""

    students: int
    stage_size: str | int
    complete: bool
    stages: list[SizedStage]

    def _tables(self) -> dict[str, Any]:
        return {"stages": self._stage_table}

    def _stage_table(self) -> Frame:
        rows = [(i, x.size, x.exact, x.exact_size, x.slack_size, x.reason) for i, x in enumerate(self.stages, 1)]
        return from_rows(rows, stage=int, size=int, exact=bool, exact_size=int, slack_size=int, reason=str)
