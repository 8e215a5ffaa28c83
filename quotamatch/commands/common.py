"""What every command does with its market and its output paths."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeGuard, Unpack

from quotamatch.constraints.oracle import Allows
from quotamatch.constraints.policy import GUARANTEES
from quotamatch.errors import InputError, MechanismError
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions
from quotamatch.problem import policy_of
from quotamatch.results.base import Frame
from quotamatch.solver.diagnosis.together import on_together
from quotamatch.solver.optimize.objectives import named

if TYPE_CHECKING:
    from quotamatch.mechanisms.base import CountsOracle

Path = str | os.PathLike[str]
Names = str | Sequence[str]
# The share of a time limit that searches get. They stop a little late, and the result has still to be put together.
USABLE = 0.96


def prepared(market: Market, **options: Unpack[MarketOptions]) -> Market:
    if not isinstance(market, Market):
        raise InputError(
            f"A command takes a Market, not a {type(market).__name__}. "
            "Make one with quotamatch.load(path) or quotamatch.Market.from_dicts(...)."
        )
    return market.with_options(**options)


def required_guarantees(require: Names | None) -> list[str] | None:
    """None leaves the rules' own `require` line in force. No names, or the name `none`, sets it aside."""
    if require is None:
        return None
    is_empty = isinstance(require, str | list | tuple) and list([require] if isinstance(require, str) else require) in (
        [""],
        ["none"],
    )
    return [] if is_empty else named("guarantee", require, GUARANTEES)


def forecast_for(market: Market, forecast: Market | None) -> Market | None:
    if forecast is not None:
        from quotamatch.mechanisms.nested.forecast import check

        check(market, forecast)
        if forecast.couples is not None and market.couples is None:
            raise InputError("The forecast has couples, and nested-gda cannot honour couples. Give one without them.")
    return forecast


def oracle_on_counts(market: Market, oracle: "CountsOracle | None") -> Allows | None:
    """A user's oracle as a function of an array of counts, if the market is one on which a mechanism takes it."""
    if oracle is None:
        return None
    from quotamatch.mechanisms import preconditions
    from quotamatch.mechanisms.base import Request, UserOracle

    request = Request(market, user_oracle=oracle)
    if market.couples is not None or request.policy.is_steered:
        raise InputError("A Python oracle does not go with couples, reserves or soft bounds.")
    try:
        preconditions.suits_user_oracle(request)
    except MechanismError as refusal:
        raise InputError(f"The oracle cannot be used on this market: {refusal}") from None
    assert isinstance(request.oracle, UserOracle)
    return request.oracle.alone


def choice_options(require: Sequence[str] | None, forecast: Market | None, oracle: object = None) -> dict[str, object]:
    """What a result records of these, if they were given. A forecast is known by its digest."""
    given: dict[str, object] = {"require": require, "forecast": None if forecast is None else forecast.digest}
    given |= {} if oracle is None else {"oracle": True}
    return {name: value for name, value in given.items() if value is not None}


def paths_of(forecast: Market | None) -> Sequence[str]:
    return () if forecast is None else forecast.input_paths


def notices(market: Market, *own: object) -> list[str]:
    """`own` are the command's other inputs and its outputs, which may well stand in the market's folder."""
    paths = [os.fspath(each) for each in own if is_path(each)]
    policy = policy_of(market)
    return [*market.table_notices, *market.origin.unread_notices(paths), *policy.notices, *on_together(market, policy)]


def refuse_idle_quotas(market: Market) -> None:
    """Before a matching is made with no rules from tables that seem to have been meant for some."""
    if idle := market.origin.idle_quotas:
        advice = "The market has no rules. Write them in rules.quota; or, to go without, give --column unused=NAME"
        raise InputError("\n".join([*idle, f"{advice} or an empty rules file."]))


def without_optima(market: Market) -> str | None:
    """Why no optima are set beside a matching of this market, if none are."""
    if (cause := beyond_the_solver(market)) is None and market.couples is not None:
        return "they compare envy, which is not defined for couples. `optimize` gives the best `placed` and `borda`"
    if cause is None and market.fills_lists:
        return "they would let a filled list count like a student's own. `optimize` puts those who answered first"
    return cause


def beyond_the_solver(market: Market) -> str | None:
    """Why no optimum of this market can be sought, if none can."""
    reserved = policy_of(market).reserved
    return None if reserved is None else f"the solver cannot honour {reserved.named}"


def check_outputs(
    market: Market,
    out: Path | None,
    *others: Path | None,
    report: Path | None = None,
    inputs: Sequence[Path] = (),
    rows: int = 0,
) -> None:
    """Refuse, before any long work, an output that cannot be written or that would overwrite an input.

    `out` is a table, of so many `rows` if that is known.
    """
    paths = [path for path in (out, *others, report) if path is not None]
    if not paths:
        return
    from quotamatch.files.read_options import as_path
    from quotamatch.files.write import atomic, tables

    if len({os.path.realpath(as_path(path)) for path in paths}) < len(paths):
        raise InputError("Two outputs have the same path.")
    if out is not None:
        atomic.check_table_suffix(out)
        if is_workbook(out) and rows > tables.SHEET_ROWS:
            raise InputError(
                f"Cannot write {out}: {rows:,} rows are too many for a sheet. Write a .csv or .parquet file."
            )
    if report is not None:
        from quotamatch.report.html import check_suffix

        check_suffix(report)
    for path in paths:
        atomic.guard_output(path, [*market.input_paths, *(os.fspath(each) for each in inputs)])


def is_path(given: object) -> TypeGuard[Path]:
    return isinstance(given, str | os.PathLike)


def is_workbook(out: Path | None) -> bool:
    return out is not None and os.fspath(out).lower().endswith(".xlsx")


def write_out(tables: Mapping[str, Callable[[], Frame]], out: Path | None) -> None:
    """A workbook gets all these tables of a result, and a CSV the first. Only those are made."""
    if out is not None:
        from quotamatch.files.write import atomic

        wanted = list(tables.items())[: None if is_workbook(out) else 1]
        atomic.write_tables(out, {name: make() for name, make in wanted})
