"""`quotamatch audit`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from quotamatch.cli import progress
from quotamatch.cli.inputs import Inputs, MatchingArgument, MatchingOption, market_and_matching, with_inputs
from quotamatch.cli.options import (
    Forecast,
    Json,
    Report,
    Solver,
    StageSize,
    TimeLimit,
    assignments,
    listed,
    option,
    whole,
)
from quotamatch.cli.output import finish
from quotamatch.errors import InputError

if TYPE_CHECKING:
    from quotamatch.results.audit import Verdict


@with_inputs
def audit(
    inputs: Inputs,
    last: MatchingArgument = None,
    matching: MatchingOption = None,
    require: Annotated[
        list[str] | None, option("--require", "PROPERTY", "Exit 1 if it fails, and 3 if it is not decided. Repeatable.")
    ] = None,
    time_limit: TimeLimit = 60,
    optima: Annotated[bool, Option("--optima/--no-optima", help="Seek the best value of each metric.")] = True,
    mechanism: Annotated[
        str | None, option("--mechanism", "NAME", "Confirm that it gives this matching, and seek a misreport.")
    ] = None,
    forecast: Forecast = None,
    stage_size: StageSize = "exact",
    solver: Solver = "ortools",
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Judge a matching, and measure it against the best."""
    from quotamatch.commands.audit import audit
    from quotamatch.report.terminal import audit as summary
    from quotamatch.report.terminal.screen import Screen

    inputs, matching = market_and_matching(inputs, last, matching)
    if matching is None:
        raise InputError(
            "audit needs a matching after the market: quotamatch audit MARKET MATCHING. `match --out FILE` writes one."
        )
    screen = Screen()

    def show_at_once(name: str, verdict: "Verdict") -> None:
        with progress.hidden():
            summary.verdict(screen, name, verdict)

    result = audit(
        inputs.load(),
        matching,
        require=listed(require),
        time_limit=time_limit,
        optima=optima,
        mechanism=mechanism,
        forecast=inputs.load_forecast(forecast),
        stage_size=whole(stage_size),
        solver=solver,
        column=assignments(inputs.column),
        encoding=inputs.encoding,
        report=report,
        on_verdict=None if as_json else show_at_once,
    )
    finish(result, as_json, report)
