"""`explain`: why a student did not get a better choice."""

from typing import Any, Unpack

from quotamatch.commands.common import Path
from quotamatch.market.market import Market
from quotamatch.market.options import MarketOptions
from quotamatch.results.explain import ExplainResult


def explain(
    market: Market,
    matching: Any = None,
    *,
    student: str | int | None = None,
    mechanism: str | None = None,
    stage_size: str | int = "exact",
    out: Path | None = None,
    **options: Unpack[MarketOptions],
) -> ExplainResult:
    """For one student or all, each choice that she prefers to her place, and why she did not get it."""
    raise NotImplementedError
