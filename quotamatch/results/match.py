"""The outcome of a mechanism."""

from pydantic import Field

from quotamatch.results.placement import Placements
from quotamatch.results.stages import Stage


class MatchResult(Placements):
    """`reason` says why this mechanism ran. `guarantees` are those that it gives on this market, and `caveats` say
    why any of its usual ones is missing. `unmet` describes each broken rule; `details` are the mechanism's own figures.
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

    @property
    def exit_status(self) -> int:
        return 0 if self.feasible else 1
