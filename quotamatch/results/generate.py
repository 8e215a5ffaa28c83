"""What the command line says about a market that it has generated."""

from typing import Any

from quotamatch.results.base import Result, from_rows


class GenerateResult(Result):
    """`parameters` holds every parameter of the model; null is one that follows from the market's size."""

    model: str
    seed: int
    students: int
    colleges: int
    contracts: int
    parameters: dict[str, int | float | str | None]
    rules: str
    out: str | None

    def _tables(self) -> dict[str, Any]:
        row = (self.model, self.seed, self.students, self.colleges, self.contracts)
        return {"market": lambda: from_rows([row], model=str, seed=int, students=int, colleges=int, contracts=int)}
