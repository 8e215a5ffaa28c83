"""`quotamatch simulate`."""

import os
from dataclasses import replace
from typing import Annotated, Any

from quotamatch.cli.inputs import Inputs, with_inputs
from quotamatch.cli.options import (
    Forecast,
    Json,
    ModelParameter,
    Out,
    Require,
    listed,
    model_parameters,
    option,
    read_rules_text,
    values_by_name,
    whole,
)
from quotamatch.cli.output import finish
from quotamatch.errors import InputError, quoted

# The inputs that only apply where tables are read.
_READING = (
    "market",
    "preferences",
    "priorities",
    "weights",
    "couples",
    "groups",
    "values",
    "scale",
    "veto",
    "column",
    "keep_last",
    "encoding",
    "decimal",
    "endowments",
)


@with_inputs
def simulate(
    inputs: Inputs,
    model: Annotated[str | None, option("--model", "NAME", "Draw markets from this model, in place of MARKET.")] = None,
    runs: Annotated[int, option("--runs", "N", "Lotteries or markets at each point.")] = 100,
    mechanism: Annotated[
        list[str] | None, option("--mechanism", "NAME", "The mechanisms to run.  [default: auto]")
    ] = None,
    stage_size: Annotated[
        list[str] | None, option("--stage-size", "exact|slack|N", "The stage sizes to try.  [default: exact]")
    ] = None,
    require: Require = None,
    forecast: Forecast = None,
    parameter: ModelParameter = None,
    workers: Annotated[int | None, option("--workers", "N", "Local processes.  [default: one a core]")] = None,
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Run on a Dask cluster.")] = None,
    resume: Annotated[str | None, option("--resume", "FILE", "Keep finished runs here, and go on from them.")] = None,
    out: Out = None,
    chances: Annotated[str | None, option("--chances", "FILE", "Write each student's chance at each college.")] = None,
    chart: Annotated[str | None, option("--chart", "FILE", "Draw a .png, .svg or .pdf.")] = None,
    as_json: Json = False,
) -> None:
    """Run many lotteries, markets or rule values.

    --set, --parameter, --mechanism and --stage-size take several values, as in --set base=420,450, and all are
    crossed. With a model, --students and --colleges are numbers.
    """
    from quotamatch.commands.simulate import simulate
    from quotamatch.simulation.models import MODELS

    if model is None and inputs.market in MODELS and not os.path.exists(inputs.market or ""):
        model, inputs = inputs.market, replace(inputs, market=None)
    if model is None and parameter:
        raise InputError("--parameter belongs to a --model. A `let` number of the rules goes in --set.")
    result = simulate(
        replace(inputs, set=None).load() if model is None else model,
        runs=runs,
        mechanism=listed(mechanism) or "auto",
        stage_size=[whole(each) for each in listed(stage_size)] or "exact",
        require=require,
        forecast=inputs.load_forecast(forecast),
        set=values_by_name("--set", inputs.set),
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        out=out,
        chances=chances,
        chart=chart,
        **({} if model is None else _model_options(model, inputs, parameter)),
    )
    finish(result, as_json, out, chances, chart)


def _model_options(model: str, inputs: Inputs, parameter: list[str] | None) -> dict[str, Any]:
    for name in _READING:
        if getattr(inputs, name):
            flag = "a MARKET" if name == "market" else f"--{name.replace('_', '-')}"
            raise InputError(f"The model {quoted(model)} draws its own markets, so {flag} has no use.")
    if inputs.capacity is not None:
        raise InputError(f"--capacity is for tables. For the model {quoted(model)}, give --parameter capacity=N.")
    kept = ("seed", "tie_break", "master_list", "complete_lists", "fill_empty_lists", "compete_by", "ranks")
    lotteries = {name: getattr(inputs, name) for name in kept}
    parameters = model_parameters(model, parameter, inputs.students, inputs.colleges, single=False)
    return {**lotteries, "rules": read_rules_text(inputs.rules), **parameters}
