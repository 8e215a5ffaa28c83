"""The `quotamatch` command."""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from quotamatch.cli import bars, judging, making, matching
from quotamatch.cli.ending import ending_cleanly
from quotamatch.cli.help import Command
from quotamatch.cli.output import print_json
from quotamatch.errors import choose
from quotamatch.version import __version__

_RESULTS = ("check", "match", "stages", "audit", "optimize", "explain", "compare", "generate", "simulate")

app = typer.Typer(
    name="quotamatch",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 done; 1 the answer is no; 2 bad input or usage; 3 a required answer was not decided.",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"quotamatch {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Place students at colleges under rules on how many may go where.

    To begin: `quotamatch init my-market`, then `quotamatch match my-market`.
    """


def schema(command: Annotated[str, typer.Argument(metavar="COMMAND", help=f"One of {', '.join(_RESULTS)}.")]) -> None:
    """Print the JSON Schema of a command's --json output."""
    module = import_module(f"quotamatch.results.{choose('command', command, _RESULTS)}")
    print_json(getattr(module, f"{command.title()}Result").json_schema())


for _command in (
    making.init,
    matching.check,
    matching.match,
    matching.stages,
    judging.audit,
    matching.optimize,
    judging.explain,
    judging.compare,
    making.generate,
    making.simulate,
    schema,
):
    # Guarded inside Typer as well, which would turn a broken pipe into status 1.
    app.command(cls=Command)(ending_cleanly(typer.Exit)(bars.listening()(_command)))


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with ending_cleanly(SystemExit):
        app(prog_name="quotamatch")
