"""What is checked on every command's line before any work: options that are given twice, and the outputs."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from decimal import Decimal
from typing import Any

from typer.core import TyperCommand

from quotamatch.cli.output import say
from quotamatch.errors import InputError, some

_PATHS = ("FILE", "FOLDER", "MARKET")
_OUTPUTS = ("out", "cutoffs", "report", "export", "chances", "chart", "resume")


def check_repeats(command: TyperCommand, ctx: Any, args: Sequence[str]) -> None:
    """The parser keeps an option's last value. That drops a file, which is refused, or a setting, which is noted."""
    parser = command.make_parser(ctx)
    single = [each for each in command.params if each.param_type_name == "option" and not each.multiple]
    for option in map(copy, single):
        option.multiple = True
        option.add_to_parser(parser, ctx)
    given = parser.parse_args(list(args))[0]
    for option in single:
        values: list[Any] = given.get(option.name or "") or []
        are_paths = str(option.metavar).startswith(_PATHS) and not _are_counts(option, values)
        distinct = {os.path.realpath(each) if are_paths else _meaning(each): each for each in values}
        if len(distinct) < 2:
            continue
        shown = [_as_typed(option, each) for each in distinct.values()]
        told = f"{option.opts[0]} is given more than once, as {some(shown[:-1])} and as {shown[-1]}"
        if are_paths:
            raise InputError(f"{told}. It takes only one, so give just the one that you mean.")
        say(f"Note: {told}. The last counts: {_as_typed(option, values[-1])}.")


def check_outputs(command: TyperCommand, ctx: Any) -> None:
    """The library tries its outputs too, but only once it has a market, which may take long to read."""
    for option in command.params:
        if option.name in _OUTPUTS and str(option.metavar).startswith("FILE") and ctx.params[option.name] is not None:
            from quotamatch.files.write.atomic import check_writable

            check_writable(ctx.params[option.name])


def _are_counts(option: Any, values: Sequence[str]) -> bool:
    """With a model or with no lists, `--students` and `--colleges` take a number."""
    return option.name in ("students", "colleges") and all(
        re.fullmatch("[0-9, ]+", each) and not os.path.exists(each) for each in values
    )


def _meaning(value: str | bool) -> object:
    """Of a number, the number: 60 is 60.0."""
    with suppress(ArithmeticError):
        if (number := Decimal(value)).is_finite():
            return number
    return value


def _as_typed(option: Any, value: object) -> str:
    if option.is_flag:
        return str((option.opts if value else option.secondary_opts)[0])
    return repr(value)
