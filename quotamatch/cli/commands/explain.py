"""`quotamatch explain`."""

import os
import shlex
from typing import Annotated

from quotamatch.cli.inputs import Inputs, MatchingArgument, MatchingOption, market_and_matching, with_inputs
from quotamatch.cli.options import Forecast, Json, Out, Require, StageSize, assignments, option, whole
from quotamatch.cli.output import finish
from quotamatch.errors import InputError, quoted


@with_inputs
def explain(
    inputs: Inputs,
    last: MatchingArgument = None,
    matching: MatchingOption = None,
    student: Annotated[str | None, option("--student", "ID", "One student.  [default: all]")] = None,
    mechanism: Annotated[
        str | None, option("--mechanism", "NAME", "The mechanism that gave, or is to give, the matching.")
    ] = None,
    require: Require = None,
    forecast: Forecast = None,
    stage_size: StageSize = "exact",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Say why students did not get a better choice."""
    from quotamatch.commands.explain import explain

    inputs, matching = market_and_matching(inputs, last, matching)
    market = inputs.load()
    if last is not None and not os.path.exists(last) and last in market.students:
        raise InputError(f"{quoted(last)} is a student, not a matching's file. Write --student {shlex.quote(last)}.")
    result = explain(
        market,
        matching,
        student=student,
        mechanism=mechanism,
        require=require,
        forecast=inputs.load_forecast(forecast),
        stage_size=whole(stage_size),
        column=assignments(inputs.column),
        encoding=inputs.encoding,
        out=out,
    )
    finish(result, as_json, out)
