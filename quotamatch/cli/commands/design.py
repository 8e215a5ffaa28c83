"""`quotamatch design`."""

from typing import Annotated

from quotamatch.cli.inputs import Inputs, StudentCount, with_inputs
from quotamatch.cli.options import Forecast, Json, option
from quotamatch.cli.output import finish


@with_inputs
def design(
    inputs: Inputs,
    forecast: Forecast = None,
    student_count: StudentCount = None,
    out: Annotated[str | None, option("--out", "FILE.quota", "Write the rules here.  [default: print them]")] = None,
    as_json: Json = False,
) -> None:
    """Cut the rules into shares that nest, to publish before lists are collected."""
    from quotamatch.commands.design import design

    earlier = inputs.load_forecast(forecast)
    market = inputs.load_for_design(student_count, None if earlier is None else earlier.n)
    finish(design(market, forecast=earlier, out=out), as_json, out)
