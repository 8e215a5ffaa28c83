"""One self-contained page for a match, an audit or a comparison."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from quotamatch import errors, progress
from quotamatch.audits.registry import PROPERTIES, properties_of
from quotamatch.evaluation.matching import ENVY
from quotamatch.features import RESERVED_SEATS
from quotamatch.files.write.atomic import guard_output, write_text
from quotamatch.hints import spelled
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.report import pages, words
from quotamatch.results.audit import AuditResult
from quotamatch.results.base import Result
from quotamatch.results.compare import CompareResult, TradeOffPoint
from quotamatch.results.match import MatchResult
from quotamatch.results.stages import Stage

# The meanings of the guarantees that are about a mechanism and not a matching, and so are not in PROPERTIES.
_INCENTIVES = {
    "strategyproof": "No student can get a better place by handing in anything but her true preferences.",
    "group-strategyproof": "No group of students can all get better places by misreporting together.",
}
_MEANINGS = _INCENTIVES | {name: each.meaning for name, each in PROPERTIES.items()}


def check_suffix(path: str | os.PathLike[str]) -> None:
    """Refuse a name such as report.pdf, which would open in the wrong program and look damaged."""
    if Path(path).suffix.lower() not in (".html", ".htm", ""):
        raise errors.InputError(
            f"Cannot write {os.fspath(path)}: a report's name must end in .html. For a PDF, print it from a browser."
        )


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    trade_off: Sequence[TradeOffPoint] | None = None,
    stages: Sequence[Stage] = (),
) -> None:
    """Write the page. `trade_off` is the solver's curve of welfare against envy, if it was sought.

    `stages` are those of MS-GDA, where an audit or a comparison ran it; a match has its own.
    """
    if not isinstance(result, MatchResult | AuditResult | CompareResult):
        raise errors.InputError(f"There are reports of match, audit and compare, not of a {type(result).__name__}.")
    guard_output(path, result._market.input_paths)
    check_suffix(path)
    curve = list(trade_off or ())
    with progress.task("Writing the report"):
        if isinstance(result, MatchResult):
            name, parts, stages = "match", pages.of_match(result, curve), result.stages
        elif isinstance(result, AuditResult):
            name, parts = "audit", pages.of_audit(result, curve)
        else:
            name, parts = "compare", pages.of_compare(result, curve)
        market, features = result._market, result._problem.features
        files = [os.path.basename(each) for each in market.input_paths]
        template = _environment().get_template(f"{name}.html")
        parts |= {
            "reserves_seats": not RESERVED_SEATS.isdisjoint(features),
            "counts_envy": ENVY.covers(features),
            **pages.of_stages(stages),
        }
        parts["meanings"] = _MEANINGS | {name: each.meaning for name, each in properties_of(result._problem).items()}
        write_text(path, template.render(result=result, market=market, files=files, **parts))


def _as_shown(value: Any) -> Any:
    """Escape control characters in a template's text: an id with a right-to-left mark would garble the page."""
    return words.visible(value, keep="\n\t") if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("quotamatch.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters.update(number=words.number, sentence=words.sentence, counted=errors.counted, spelled=spelled)
    environment.globals.update(words=words, mechanisms=MECHANISMS)
    return environment
