"""Rules that nest and imply a market's own."""

from typing import Any

from pydantic import Field

from quotamatch.results.base import Result, from_rows


class DesignResult(Result):
    """`rules` is the text of a rules file, proved to imply the market's rules.

    `gda` on it equals `nested-gda` on those. It is `unchanged` where they are M♮-convex already.
    `details` says what was done, and `out` where it was written.
    """

    rules: str = Field(repr=False)
    unchanged: bool
    details: dict[str, str]
    out: str | None

    def _tables(self) -> dict[str, Any]:
        return {"rules": lambda: from_rows(enumerate(self.rules.splitlines(), 1), line=int, text=str)}
