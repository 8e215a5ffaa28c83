"""Results go to standard output, and everything else to standard error."""

import codecs
import io
import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from quotamatch.hints import spelled

if TYPE_CHECKING:
    from quotamatch.results.base import Result


_SPELLED_OUT = "quotamatch.spelled-out"


def set_encoding(stream: object) -> None:
    """Make sure that any text can be printed, and that it stays readable.

    Windows gives a pipe or a file a legacy code page, which lacks most of the world's names, so there it is UTF-8
    unless PYTHONIOENCODING asks for another.
    """
    if isinstance(stream, io.TextIOWrapper):
        is_chosen = bool(os.environ.get("PYTHONIOENCODING", "").partition(":")[0])
        is_legacy = sys.platform == "win32" and not is_chosen and not stream.isatty()
        codecs.register_error(_SPELLED_OUT, _spelled_out)
        stream.reconfigure(encoding="utf-8" if is_legacy else None, errors=_SPELLED_OUT)


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """What an encoding lacks is escaped, except for the sign that is read as "natural"."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return lacking.replace("♮", "-natural").encode("ascii", "backslashreplace").decode(), error.end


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
        say(f"Note: {spelled(notice)}")
    if as_json:
        print_json(result.to_dict())
    else:
        from quotamatch.report.terminal.screen import Screen

        command = type(result).__name__.removesuffix("Result").lower()
        import_module(f"quotamatch.report.terminal.{command}").show(Screen(), result)
    for path in filter(None, written):
        say(f"Wrote {path}")
    raise typer.Exit(result.exit_status)
