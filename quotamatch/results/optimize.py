"""The best matching that a solver found, with what it proved."""

from typing import Literal

from pydantic import Field

from quotamatch.record import Record, Sentence
from quotamatch.results.parts.placement import Placements


class ObjectiveValue(Record):
    """How the matching does on one objective.

    Attributes:
        name: The objective.
        sense: `maximize` or `minimize`.
        unit: What `value` counts, in words.
        value: The students placed, the sum of Borda points or of scores, or the students with envy. It is the first
            choices for `rank-maximal`, and the students unplaced for `generous`. None with no matching.
        bound: No matching that is as good on the earlier objectives does better than this. None if none is known.
        proven: Whether the matching is proven best on this objective, on every rank of it, and on the earlier ones.
    """

    name: str
    sense: Literal["maximize", "minimize"]
    unit: str
    value: int | float | None
    bound: int | float | None
    proven: bool


class OptimizeResult(Placements):
    """The best matching that was found, with what was proved, from :func:`.optimize`.

    It also has the keys and the tables of :class:`.Placements`: `placements`, `colleges` and `rules`.

    Attributes:
        status: What was found and proved.

            - `optimal`: the matching is proven best on every objective. The `exit_status` is 0.
            - `feasible`: it is the best found, and none does better than `bound`. The `exit_status` is 0.
            - `infeasible`: it is proven that none meets the rules and the requirements. The `exit_status` is 1.
            - `unknown`: none was found and none is ruled out. The `exit_status` is 3.
        value: The value of the first objective. None with no matching.
        bound: The proven bound on that value, or None.
        objectives: An :class:`.ObjectiveValue` for each objective, in order.
        require: The names of the requirements.
        solver: The solver that was asked for.
        method: How the answer was found, in words.
        interrupted: Whether Ctrl-C ended the search.
        reason: What the status means here, and why an answer is not proven.
        caveats: What an optimum does not promise.

    Example:
        >>> best = quotamatch.optimize(quotamatch.load("examples/endowments"), objective=["placed", "borda"])
        >>> [(each.name, each.value, each.proven) for each in best.objectives]
        [('placed', 48, True), ('borda', 276, True)]
    """

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    value: int | float | None
    bound: int | float | None
    objectives: list[ObjectiveValue] = Field(repr=False)
    require: list[str] = Field(repr=False)
    solver: str = Field(repr=False)
    method: str = Field(repr=False)
    interrupted: bool = Field(repr=False)
    reason: Sentence = Field(repr=False)
    caveats: list[Sentence] = Field(repr=False)

    @property
    def exit_status(self) -> int:
        return {"infeasible": 1, "unknown": 3}.get(self.status, 0)
