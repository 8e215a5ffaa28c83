"""`quotamatch match`."""

from typing import Annotated

from quotamatch.cli.inputs import Inputs, with_inputs
from quotamatch.cli.options import Json, Out, Report, StageSize, option, whole
from quotamatch.cli.output import finish


@with_inputs
def match(
    inputs: Inputs,
    mechanism: Annotated[
        str, option("--mechanism", "NAME", "One of those below; auto takes the first that fits.")
    ] = "auto",
    stage_size: StageSize = "exact",
    out: Out = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Run a mechanism: who goes where."""
    from quotamatch.commands.match import match

    result = match(inputs.load(), mechanism=mechanism, stage_size=whole(stage_size), out=out, report=report)
    finish(result, as_json, out, report)
