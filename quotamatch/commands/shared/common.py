"""What every command does with its market and its output paths."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TypeGuard, Unpack

from quotamatch.commands.shared.names import Names, named
from quotamatch.commands.shared.supports import COMMANDS
from quotamatch.constraints.oracle import Allows
from quotamatch.constraints.policy import GUARANTEES
from quotamatch.errors import InputError, MechanismError
from quotamatch.hints import NAME, option
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions
from quotamatch.mechanisms import preconditions
from quotamatch.mechanisms.base import CountsOracle, Request
from quotamatch.problem import Problem
from quotamatch.results.base import Frame, Result
from quotamatch.solver.diagnosis.together import on_together

Path = str | os.PathLike[str]
# The share of a time limit that searches get. They stop a little late, and the result has still to be put together.
USABLE = 0.96


def prepared(market: Market, result: object = None, /, **options: Unpack[MarketOptions]) -> Problem:
    """The command's problem. A `result` that was made from this very market lends its own, with all that it knows."""
    if not isinstance(market, Market):
        raise InputError(
            f"A command takes a Market, not a {type(market).__name__}. "
            "Make one with quotamatch.load(path) or quotamatch.Market.from_dicts(...)."
        )
    market = market.with_options(**options)
    return result._problem if isinstance(result, Result) and result._market is market else Problem(market)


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
    return forecast


def accepted(command: str, problem: Problem, oracle: CountsOracle | None = None) -> Allows | None:
    """Refuse what the command does not support. Gives a user's oracle as a function of an array of counts."""
    request = Request(problem, user_oracle=oracle)
    COMMANDS[command].demand(command, request.features)
    if oracle is not None:
        try:
            preconditions.suits_user_oracle(request)
        except MechanismError as refusal:
            raise InputError(f"The oracle cannot be used on this market: {refusal}") from None
    return request.on_counts


def choice_options(require: Sequence[str] | None, forecast: Market | None, oracle: object = None) -> dict[str, object]:
    """What a result records of these, if they were given. A forecast is known by its digest."""
    given: dict[str, object] = {"require": require, "forecast": None if forecast is None else forecast.digest}
    given |= {} if oracle is None else {"oracle": True}
    return {name: value for name, value in given.items() if value is not None}


def paths_of(forecast: Market | None) -> Sequence[str]:
    return () if forecast is None else forecast.input_paths


def notices(problem: Problem, *own: object) -> list[str]:
    """`own` are the command's other inputs and its outputs, which may well stand in the market's folder."""
    paths = [os.fspath(each) for each in own if is_path(each)]
    market, of_rules = problem.market, map(str, problem.policy.notices)
    return [*market.table_notices, *market.origin.unread_notices(paths), *of_rules, *on_together(problem)]


def refuse_idle_quotas(market: Market) -> None:
    """Before a matching is made with no rules from tables that seem to have been meant for some."""
    if idle := market.origin.idle_quotas:
        advice = "The market has no rules. Write them in rules.quota; or, to go without, give"
        raise InputError("\n".join([*idle, f"{advice} {option('column', {'unused': NAME})} or an empty rules file."]))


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
