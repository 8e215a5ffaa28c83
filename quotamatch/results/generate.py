"""What the command line says about a market that it has generated."""

from typing import TYPE_CHECKING, Any

from quotamatch.results.base import Result

if TYPE_CHECKING:
    import polars as pl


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
        return {"market": self._market_table}

    def _market_table(self) -> "pl.DataFrame":
        import polars as pl

        return pl.DataFrame([self.model_dump(include={"model", "seed", "students", "colleges", "contracts"})])
