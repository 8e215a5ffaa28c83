"""`quotamatch compare`."""

from typing import Annotated

from quotamatch.cli.inputs import Inputs, with_inputs
from quotamatch.cli.options import Forecast, Json, Out, Report, Require, StageSize, TimeLimit, listed, option, whole
from quotamatch.cli.output import finish


@with_inputs
def compare(
    inputs: Inputs,
    mechanism: Annotated[
        list[str] | None, option("--mechanism", "NAME", "Only this one. Repeatable.  [default: all that apply]")
    ] = None,
    require: Require = None,
    forecast: Forecast = None,
    stage_size: StageSize = "exact",
    time_limit: TimeLimit = 60,
    out: Out = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Set mechanisms side by side with the optima."""
    from quotamatch.commands.compare import compare

    result = compare(
        inputs.load(),
        mechanism=listed(mechanism) or None,
        require=require,
        forecast=inputs.load_forecast(forecast),
        stage_size=whole(stage_size),
        time_limit=time_limit,
        out=out,
        report=report,
    )
    finish(result, as_json, out, report)
