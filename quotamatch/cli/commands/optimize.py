"""`quotamatch optimize`."""

from typing import Annotated

from quotamatch.cli.inputs import Inputs, with_inputs
from quotamatch.cli.options import Json, Out, Solver, TimeLimit, listed, option
from quotamatch.cli.output import finish


@with_inputs
def optimize(
    inputs: Inputs,
    objective: Annotated[
        list[str] | None,
        option(
            "--objective", "NAME", "placed, borda, score, rank-maximal, generous or envy, in order.  [default: borda]"
        ),
    ] = None,
    require: Annotated[
        list[str] | None,
        option(
            "--require", "PROPERTY", "fair, nonwasteful, weakly-nonwasteful, stable or everyone-placed. Repeatable."
        ),
    ] = None,
    solver: Solver = "ortools",
    time_limit: TimeLimit = 60,
    out: Out = None,
    export: Annotated[str | None, option("--export", "FILE", "Write the model as .lp or .mps.")] = None,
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
    finish(result, as_json, None if result._held is None else out, export)
