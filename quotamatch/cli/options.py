"""Options that several commands share, and the parsing of their values."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from quotamatch.errors import InputError, quoted, split_at_commas

if TYPE_CHECKING:
    from quotamatch.market.tables.options import RulesText


def option(name: str, metavar: str | None, text: str, **settings: Any) -> Any:
    return Option(name, metavar=metavar, help=text, **settings)


def _page_name(path: str | None) -> str | None:
    """Check the suffix of `--report` while parsing, since the page itself is written only after the work."""
    if path is not None:
        from quotamatch.report.html import check_suffix

        check_suffix(path)
    return path


Json = Annotated[bool, Option("--json", help="Print the whole result as JSON in place of the summary.")]
Out = Annotated[
    str | None, option("--out", "FILE", "Write the main table as .csv or .parquet, or every table as .xlsx.")
]
Report = Annotated[str | None, option("--report", "FILE.html", "Write a self-contained page.", callback=_page_name)]
StageSize = Annotated[
    str,
    option(
        "--stage-size",
        "exact|slack|N",
        "For ms-gda: the largest safe stages, cautious ones, or at most N students each.",
    ),
]
Require = Annotated[
    list[str] | None,
    option("--require", "GUARANTEE", "Take a mechanism with these, such as strategyproof,fair or feasible,fair."),
]
Forecast = Annotated[
    str | None, option("--forecast", "MARKET", "For nested-gda: an earlier year's market with the same colleges.")
]
Solver = Annotated[str, option("--solver", "NAME", "ortools, ortools:NAME, pulp:NAME or pyomo:NAME.")]
TimeLimit = Annotated[float, option("--time-limit", "SECONDS", "The time for all searches together.")]
ModelParameter = Annotated[
    list[str] | None, option("--parameter", "NAME=VALUE", "A parameter of the model. Repeatable.")
]


def listed(given: Sequence[str] | None) -> list[str]:
    """The values of an option that may be repeated and may hold commas."""
    return split_at_commas(given or ())


def whole(text: str) -> Any:
    """The text as an int if it is a whole number; otherwise unchanged, for the library to validate."""
    return int(text) if re.fullmatch(r"-?[0-9]{1,18}", text) else text


def assignments(given: Sequence[str] | None) -> list[str]:
    """Split `a=1,2,b=3` into `a=1,2` and `b=3`: a comma starts a new assignment only if `NAME=` follows it."""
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


def model_parameters(
    model: str, given: list[str] | None, students: object, colleges: object, *, single: bool
) -> dict[str, list[str]]:
    from quotamatch.simulation.models import model_named

    sizes = [f"{name}={size}" for name, size in (("students", students), ("colleges", colleges)) if size is not None]
    texts = [*sizes, *(given or ())]
    values = values_by_name("--parameter", texts)
    # Checked here, since a name such as `seed` would be taken for an argument of the command.
    model_named(model).read(value_by_name("--parameter", texts) if single else dict.fromkeys(values))
    return values


def read_rules_text(paths: list[str] | None) -> "RulesText | None":
    from quotamatch.files.read_options import ReadOptions
    from quotamatch.files.tables.rules import read_rules

    return read_rules(paths, ReadOptions()) if paths else None
