"""Results go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

import typer

if TYPE_CHECKING:
    from quotamatch.results.base import Result


def say(message: str) -> None:
    """Print a message on standard error. It is not wrapped, so a caret that points at a word stays under it."""
    from quotamatch.report.words import visible

    if sys.stderr is not None:
        with suppress(OSError):
            print(visible(message, keep="\n\t"), file=sys.stderr, flush=True)


def print_json(value: Mapping[str, Any]) -> None:
    print(json.dumps(value, indent=2))


def finish(result: "Result", as_json: bool, *written: str | None) -> NoReturn:
    """Print a result and exit with its status. `written` are the paths that the command has written to."""
    for notice in result.notices:
        say(f"Note: {notice}")
    if as_json:
        print_json(result.to_dict())
    else:
        from quotamatch.report.terminal.screen import Screen

        command = type(result).__name__.removesuffix("Result").lower()
        import_module(f"quotamatch.report.terminal.{command}").show(Screen(), result)
    for path in filter(None, written):
        say(f"Wrote {path}")
    raise typer.Exit(result.exit_status)
