"""What the command line says about a market that it has generated."""

from typing import Any

from quotamatch.results.base import Result, from_rows


class GenerateResult(Result):
    """What `quotamatch generate --json` prints. In Python, :func:`.generate` returns the market itself.

    Attributes:
        model: The model's name.
        seed: The seed that the market was drawn with.
        students: The number of students.
        colleges: The number of colleges.
        contracts: The number of pairs of a student and a college that list each other.
        parameters: Every parameter of the model. None is one that follows from the market's size.
        rules: The text of the market's rules.
        out: The folder that the market was written to, or None.

    Tables:
        market: One row, with `model`, `seed`, `students`, `colleges` and `contracts`.
    """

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
