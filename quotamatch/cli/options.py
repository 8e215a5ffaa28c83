"""Options that several commands share, and the reading of lists and assignments."""

import re
from collections.abc import Sequence
from typing import Annotated

from typer import Option

from quotamatch.errors import InputError, quoted


def _page_name(path: str | None) -> str | None:
    """The page is written last, so its name is checked here, before the work."""
    if path is not None:
        from quotamatch.report.html import check_suffix

        check_suffix(path)
    return path


Json = Annotated[bool, Option("--json", help="Print the whole result as JSON in place of the summary.")]
Out = Annotated[
    str | None,
    Option("--out", metavar="FILE", help="Write the main table as .csv or .parquet, or every table as .xlsx."),
]
Report = Annotated[
    str | None, Option("--report", metavar="FILE.html", callback=_page_name, help="Write a self-contained page.")
]
StageSize = Annotated[
    str,
    Option(
        "--stage-size",
        metavar="exact|slack|N",
        help="For ms-gda: the largest safe stages, cautious ones, or at most N students each.",
    ),
]
Solver = Annotated[str, Option("--solver", metavar="NAME", help="ortools, pulp:NAME or pyomo:NAME.")]
TimeLimit = Annotated[float, Option("--time-limit", metavar="SECONDS", help="The time that the solver may take.")]


def listed(given: Sequence[str] | None) -> list[str]:
    """The values of an option that may be repeated and may hold commas."""
    return [value.strip() for each in given or () for value in each.split(",")]


def whole(text: str) -> int | str:
    """A whole number as a number; any other text as it is, for the library to judge."""
    return int(text) if re.fullmatch(r"-?[0-9]{1,18}", text) else text


def assignments(given: Sequence[str] | None) -> list[str]:
    """Each `NAME=...` by itself. Only a comma that has another name after it starts a new one."""
    return [part for each in given or () for part in re.split(r",\s*(?=[\w-]+\s*=)", each)]


def values_by_name(option: str, given: Sequence[str] | None) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for each in assignments(given):
        name, _, text = (part.strip() for part in each.partition("="))
        if not name or not all(listed([text])):
            raise InputError(f"{option} takes NAME=VALUE, not {quoted(each)}.")
        values.setdefault(name, []).extend(listed([text]))
    return values


def value_by_name(option: str, given: Sequence[str] | None) -> dict[str, str]:
    values = values_by_name(option, given)
    for name, several in values.items():
        if len(several) > 1:
            raise InputError(
                f"{option} gives {quoted(name)} {len(several)} values, and only `simulate` takes more than one. "
                "Write numbers without commas, as 1000 or 0.5."
            )
    return {name: value for name, (value,) in values.items()}
