"""The commands that lead to a matching: check, stages, match and optimize."""

from typing import Annotated

from typer import Option

from quotamatch.cli.inputs import Inputs, StudentCount, with_inputs
from quotamatch.cli.options import Json, Out, Report, Solver, StageSize, TimeLimit, listed, whole
from quotamatch.cli.output import finish


@with_inputs
def check(
    inputs: Inputs, student_count: StudentCount = None, time_limit: TimeLimit = 60, as_json: Json = False
) -> None:
    """Check the tables and rules; list the mechanisms that apply."""
    from quotamatch.commands.check import check

    finish(check(inputs.load_for_design(student_count), time_limit=time_limit), as_json)


@with_inputs
def stages(
    inputs: Inputs, stage_size: StageSize = "exact", student_count: StudentCount = None, as_json: Json = False
) -> None:
    """Size the stages of MS-GDA, and say what limits each."""
    from quotamatch.commands.stages import stages

    finish(stages(inputs.load_for_design(student_count), stage_size=whole(stage_size)), as_json)


@with_inputs
def match(
    inputs: Inputs,
    mechanism: Annotated[
        str, Option("--mechanism", metavar="NAME", help="One of those below; auto takes the first that fits.")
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


@with_inputs
def optimize(
    inputs: Inputs,
    objective: Annotated[
        list[str] | None,
        Option("--objective", metavar="NAME", help="placed, borda, rank-maximal, generous or envy. Several, in order."),
    ] = None,
    require: Annotated[
        list[str] | None,
        Option(
            "--require",
            metavar="PROPERTY",
            help="fair, nonwasteful, weakly-nonwasteful, stable or everyone-placed. Repeatable.",
        ),
    ] = None,
    solver: Solver = "ortools",
    time_limit: TimeLimit = 60,
    out: Out = None,
    export: Annotated[str | None, Option("--export", metavar="FILE", help="Write the model as .lp or .mps.")] = None,
    as_json: Json = False,
) -> None:
    """Find the best matching, which is not strategyproof."""
    from quotamatch.commands.optimize import optimize

    result = optimize(
        inputs.load(),
        objective=listed(objective) or "borda",
        require=listed(require),
        solver=solver,
        time_limit=time_limit,
        out=out,
        export=export,
    )
    finish(result, as_json, None if result._colleges is None else out, export)
