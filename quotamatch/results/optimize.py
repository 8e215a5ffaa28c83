"""The best matching that a solver found, with what it proved."""

from typing import Literal

from pydantic import Field

from quotamatch.results.base import Record
from quotamatch.results.placement import Placements


class ObjectiveValue(Record):
    """`value` counts `unit`. No matching that is as good on the earlier objectives does better than `bound`.

    `proven` says that the matching is best on this objective, on every rank of it, and on the earlier ones.
    """

    name: str
    sense: Literal["maximize", "minimize"]
    unit: str
    value: int | float | None
    bound: int | float | None
    proven: bool


class OptimizeResult(Placements):
    """`value` and `bound` are those of the first objective. `reason` says in a sentence what the status means here,
    `method` how the answer was found, and `caveats` what an optimum does not promise.
    """

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    value: int | float | None
    bound: int | float | None
    objectives: list[ObjectiveValue] = Field(repr=False)
    require: list[str] = Field(repr=False)
    solver: str = Field(repr=False)
    method: str = Field(repr=False)
    interrupted: bool = Field(repr=False)
    reason: str = Field(repr=False)
    caveats: list[str] = Field(repr=False)

    @property
    def exit_status(self) -> int:
        return {"infeasible": 1, "unknown": 3}.get(self.status, 0)
