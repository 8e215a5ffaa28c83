"""The commands that make markets: init, generate and simulate."""

import os
import shlex
from dataclasses import replace
from typing import Annotated, Any

from typer import Argument, Option

from quotamatch.cli.inputs import Inputs, with_inputs
from quotamatch.cli.options import Json, Out, listed, value_by_name, values_by_name, whole
from quotamatch.cli.output import finish, say
from quotamatch.errors import InputError, quoted

Parameter = Annotated[
    list[str] | None, Option("--parameter", metavar="NAME=VALUE", help="A parameter of the model. Repeatable.")
]

# Inputs that mean nothing where no table is read.
_READING = ("market", "preferences", "priorities", "weights", "values", "column", "keep_last", "encoding", "decimal")


def init(folder: Annotated[str, Argument(metavar="FOLDER", help="Where to write it; made if need be.")]) -> None:
    """Write a small working market to start from."""
    from quotamatch.commands.init import init
    from quotamatch.report.words import visible

    for path in init(folder):
        print(visible(str(path)))
    say(f"Next: quotamatch match {shlex.quote(folder)}")


def generate(
    model: Annotated[str, Argument(metavar="MODEL", help="One of the models below.")],
    out: Annotated[str, Option("--out", metavar="FOLDER", help="A new or empty folder to write to.")],
    students: Annotated[int | None, Option("--students", metavar="N", help="How many students.")] = None,
    colleges: Annotated[int | None, Option("--colleges", metavar="N", help="How many colleges.")] = None,
    seed: Annotated[int, Option("--seed", metavar="N", help="The same seed gives the same market.")] = 0,
    parameter: Parameter = None,
    rules: Annotated[str | None, Option("--rules", metavar="FILE", help="Rules in place of the model's own.")] = None,
    as_json: Json = False,
) -> None:
    """Write a synthetic market."""
    from quotamatch.commands.generate import generated

    given = {name: value for name, (value,) in _parameters(model, parameter, students, colleges, single=True).items()}
    finish(generated(model, seed=seed, rules=_rules_text(rules), out=out, **given), as_json, out)


@with_inputs
def simulate(
    inputs: Inputs,
    model: Annotated[
        str | None, Option("--model", metavar="NAME", help="Draw markets from this model, in place of MARKET.")
    ] = None,
    runs: Annotated[int, Option("--runs", metavar="N", help="Lotteries or markets at each point.")] = 100,
    mechanism: Annotated[
        list[str] | None, Option("--mechanism", metavar="NAME", help="Repeatable.  [default: auto]")
    ] = None,
    stage_size: Annotated[
        list[str] | None, Option("--stage-size", metavar="exact|slack|N", help="Repeatable.  [default: exact]")
    ] = None,
    parameter: Parameter = None,
    workers: Annotated[
        int | None, Option("--workers", metavar="N", help="Local processes.  [default: one a core]")
    ] = None,
    scheduler: Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")] = None,
    resume: Annotated[
        str | None, Option("--resume", metavar="FILE", help="Keep finished runs here, and go on from them.")
    ] = None,
    out: Out = None,
    chances: Annotated[
        str | None, Option("--chances", metavar="FILE", help="Write each student's chance at each college.")
    ] = None,
    chart: Annotated[str | None, Option("--chart", metavar="FILE", help="Draw a .png, .svg or .pdf.")] = None,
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
            option = "a MARKET" if name == "market" else f"--{name.replace('_', '-')}"
            raise InputError(f"The model {quoted(model)} draws its own markets, so {option} has no use.")
    lotteries = {name: getattr(inputs, name) for name in ("seed", "tie_break", "master_list", "complete_lists")}
    parameters = _parameters(model, parameter, inputs.students, inputs.colleges, single=False)
    return {**lotteries, "rules": _rules_text(inputs.rules), **parameters}


def _parameters(
    model: str, given: list[str] | None, students: object, colleges: object, *, single: bool
) -> dict[str, list[str]]:
    from quotamatch.simulation.models import model_named

    sizes = [f"{name}={size}" for name, size in (("students", students), ("colleges", colleges)) if size is not None]
    texts = [*sizes, *(given or ())]
    values = values_by_name("--parameter", texts)
    # Checked here, since a name such as `seed` would be taken for an argument of the command.
    model_named(model).read(value_by_name("--parameter", texts) if single else dict.fromkeys(values))
    return values


def _rules_text(path: str | None) -> str | None:
    from quotamatch.files.read_options import Reading
    from quotamatch.files.tables.rules import read_rules

    return None if path is None else read_rules(path, Reading()).text
