"""`compare`: how the mechanisms differ on one market."""

from collections.abc import Sequence
from typing import Unpack

from quotamatch.commands.common import Path
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.market.options import MarketOptions
from quotamatch.results.compare import CompareResult, TradeOffPoint


def compare(
    market: Market,
    *,
    mechanism: str | Sequence[str] | None = None,
    stage_size: str | int = "exact",
    time_limit: float = 60,
    out: Path | None = None,
    report: Path | None = None,
    **options: Unpack[MarketOptions],
) -> CompareResult:
    """Run the named mechanisms, or all that apply, and set them beside the solver's optima."""
    raise NotImplementedError


def trade_off(market: Market, seconds: float, incumbents: Sequence[Ints] = ()) -> list[TradeOffPoint]:
    """The best Borda score under a few caps on envy, by ascending cap. `incumbents` are matchings to start from."""
    return []
