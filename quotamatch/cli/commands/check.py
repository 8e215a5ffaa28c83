"""`quotamatch check`."""

from quotamatch.cli.inputs import Inputs, StudentCount, with_inputs
from quotamatch.cli.options import Json, Require, TimeLimit
from quotamatch.cli.output import finish


@with_inputs
def check(
    inputs: Inputs,
    student_count: StudentCount = None,
    require: Require = None,
    time_limit: TimeLimit = 60,
    as_json: Json = False,
) -> None:
    """Check the tables and rules; list the mechanisms that apply."""
    from quotamatch.commands.check import check

    finish(check(inputs.load_for_design(student_count), require=require, time_limit=time_limit), as_json)
