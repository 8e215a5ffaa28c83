"""`quotamatch match`."""

from typing import Annotated

from quotamatch.cli.inputs import Inputs, with_inputs
from quotamatch.cli.options import Forecast, Json, Out, Report, Require, StageSize, option, whole
from quotamatch.cli.output import finish


@with_inputs
def match(
    inputs: Inputs,
    mechanism: Annotated[str, option("--mechanism", "NAME", "The mechanism; auto takes the first that fits.")] = "auto",
    require: Require = None,
    forecast: Forecast = None,
    stage_size: StageSize = "exact",
    out: Out = None,
    cutoffs: Annotated[str | None, option("--cutoffs", "FILE", "Write each college's cutoff, to publish.")] = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Run a mechanism: who goes where."""
    from quotamatch.commands.match import match

    result = match(
        inputs.load(),
        mechanism=mechanism,
        require=require,
        forecast=inputs.load_forecast(forecast),
        stage_size=whole(stage_size),
        out=out,
        cutoffs=cutoffs,
        report=report,
    )
    finish(result, as_json, out, cutoffs, report)
