"""Rules that nest and imply a market's own."""

from typing import Any

from pydantic import Field

from quotamatch.results.base import Result, from_rows


class DesignResult(Result):
    """Rules that nest and imply a market's own, from :func:`.design`.

    Attributes:
        rules: The text of a rules file. `gda` on it gives the matching of `nested-gda` on the market's rules.
        unchanged: Whether the market's rules are M♮-convex already, and so come back as they are.
        details: What was done, in words.
        out: The path of the file written, or None.

    Tables:
        rules: A row for each line of the rules, with `line` and `text`.

    Example:
        >>> result = quotamatch.design(quotamatch.load("examples/residency"))
        >>> print(result.rules.splitlines()[-1])
        rule flexible_quota.2: count(colleges where region == "Port") <= 48
    """

    rules: str = Field(repr=False)
    unchanged: bool
    details: dict[str, str]
    out: str | None

    def _tables(self) -> dict[str, Any]:
        return {"rules": lambda: from_rows(enumerate(self.rules.splitlines(), 1), line=int, text=str)}
