"""`quotamatch stages`."""

from quotamatch.cli.inputs import Inputs, StudentCount, with_inputs
from quotamatch.cli.options import Json, StageSize, whole
from quotamatch.cli.output import finish


@with_inputs
def stages(
    inputs: Inputs, stage_size: StageSize = "exact", student_count: StudentCount = None, as_json: Json = False
) -> None:
    """Size the stages of MS-GDA, and say what limits each."""
    from quotamatch.commands.stages import stages

    finish(stages(inputs.load_for_design(student_count), stage_size=whole(stage_size)), as_json)
