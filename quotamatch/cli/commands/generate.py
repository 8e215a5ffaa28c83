"""`quotamatch generate`."""

from typing import Annotated

from typer import Argument

from quotamatch.cli.options import Json, ModelParameter, model_parameters, option, read_rules_text
from quotamatch.cli.output import finish


def generate(
    model: Annotated[str, Argument(metavar="MODEL", help="One of the models below.")],
    out: Annotated[str, option("--out", "FOLDER", "A new or empty folder to write to.")],
    students: Annotated[int | None, option("--students", "N", "How many students.")] = None,
    colleges: Annotated[int | None, option("--colleges", "N", "How many colleges.")] = None,
    seed: Annotated[int, option("--seed", "N", "The same seed gives the same market.")] = 0,
    parameter: ModelParameter = None,
    rules: Annotated[
        list[str] | None, option("--rules", "FILE", "Rules in place of the model's own. Repeatable.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write a synthetic market.

    The models with a year are policy markets, with the size and the rules of a real kind of policy. Their seed draws
    the colleges and their year the students, so another year is a --forecast. With --students alone, their number of
    colleges follows in proportion.
    """
    from quotamatch.commands.generate import generated

    given = {
        name: value for name, (value,) in model_parameters(model, parameter, students, colleges, single=True).items()
    }
    finish(generated(model, seed=seed, rules=read_rules_text(rules), out=out, **given), as_json, out)
