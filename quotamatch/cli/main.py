"""The `quotamatch` command."""

import atexit
import gc
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from quotamatch.cli import progress
from quotamatch.cli.exit_status import ending_cleanly
from quotamatch.cli.help import CommandWithHelp
from quotamatch.cli.output import set_encoding
from quotamatch.version import __version__

# The modules of `cli.commands`, in the order of the help.
_COMMANDS = (
    "init",
    "check",
    "match",
    "stages",
    "design",
    "audit",
    "optimize",
    "explain",
    "compare",
    "generate",
    "simulate",
    "schema",
)


def run() -> None:
    _speed_up_start()
    for stream in (sys.stdout, sys.stderr):
        set_encoding(stream)
    with ending_cleanly(SystemExit):
        # Register only the command that was asked for: Typer's set-up of all of them would slow a small match.
        _app([name for name in sys.argv[1:2] if name in _COMMANDS] or _COMMANDS)(prog_name="quotamatch")


def _speed_up_start() -> None:
    """Cut the cost of importing libraries and of collecting them at exit, which dominates a run on a small market."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # We use neither BLAS nor pydantic plugins, so skip starting the threads of one and searching for the other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")


def _app(commands: Iterable[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_program,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog="Exit status: 0 done; 1 the answer is no; 2 bad input or usage; 3 a required answer was not decided.",
    )
    for name in commands:
        command = getattr(import_module(f"quotamatch.cli.commands.{name}"), name)
        # Handle errors inside Typer too, since it would turn a broken pipe into status 1.
        app.command(cls=CommandWithHelp)(ending_cleanly(typer.Exit)(progress.listening()(command)))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"quotamatch {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Place students at colleges under rules on how many may go where.

    To begin: `quotamatch init my-market`, then `quotamatch match my-market`.
    """
