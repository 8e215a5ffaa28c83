"""`quotamatch schema`."""

from importlib import import_module
from typing import Annotated

from typer import Argument

from quotamatch.cli.output import print_json
from quotamatch.errors import choose

_RESULTS = ("check", "match", "stages", "design", "audit", "optimize", "explain", "compare", "generate", "simulate")


def schema(command: Annotated[str, Argument(metavar="COMMAND", help=f"One of {', '.join(_RESULTS)}.")]) -> None:
    """Print the JSON Schema of a command's --json output."""
    module = import_module(f"quotamatch.results.{choose('command', command, _RESULTS)}")
    print_json(getattr(module, f"{command.title()}Result").json_schema())
