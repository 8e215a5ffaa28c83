"""The commands that judge matchings: audit, explain and compare."""

import os
import shlex
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from quotamatch.cli import progress
from quotamatch.cli.inputs import Inputs, with_inputs
from quotamatch.cli.options import Json, Out, Report, Solver, StageSize, TimeLimit, assignments, listed, whole
from quotamatch.cli.output import finish
from quotamatch.errors import InputError, quoted

if TYPE_CHECKING:
    from quotamatch.results.audit import Verdict

Last = Annotated[
    str | None, Argument(metavar="MATCHING", help="A table of students and their colleges, or a result's JSON.")
]
Named = Annotated[str | None, Option("--matching", metavar="FILE", help="The matching, if it is not an argument.")]


@with_inputs
def audit(
    inputs: Inputs,
    last: Last = None,
    matching: Named = None,
    require: Annotated[
        list[str] | None,
        Option("--require", metavar="PROPERTY", help="Exit 1 if it fails, and 3 if it is not decided. Repeatable."),
    ] = None,
    time_limit: TimeLimit = 60,
    optima: Annotated[bool, Option("--optima/--no-optima", help="Seek the best value of each metric.")] = True,
    mechanism: Annotated[
        str | None,
        Option("--mechanism", metavar="NAME", help="Confirm that it gives this matching, and seek a misreport."),
    ] = None,
    stage_size: StageSize = "exact",
    solver: Solver = "ortools",
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Judge a matching, and measure it against the best."""
    from quotamatch.commands.audit import audit
    from quotamatch.report.terminal import audit as summary
    from quotamatch.report.terminal.screen import Screen

    inputs, matching = _market_and_matching(inputs, last, matching)
    if matching is None:
        raise InputError(
            "audit needs a matching after the market: quotamatch audit MARKET MATCHING. `match --out FILE` writes one."
        )
    screen = Screen()

    def show_at_once(name: str, verdict: "Verdict") -> None:
        with progress.hidden():
            summary.verdict(screen, name, verdict)

    result = audit(
        inputs.load(),
        matching,
        require=listed(require),
        time_limit=time_limit,
        optima=optima,
        mechanism=mechanism,
        stage_size=whole(stage_size),
        solver=solver,
        column=assignments(inputs.column),
        encoding=inputs.encoding,
        report=report,
        on_verdict=None if as_json else show_at_once,
    )
    finish(result, as_json, report)


@with_inputs
def explain(
    inputs: Inputs,
    last: Last = None,
    matching: Named = None,
    student: Annotated[str | None, Option("--student", metavar="ID", help="One student.  [default: all]")] = None,
    mechanism: Annotated[
        str | None, Option("--mechanism", metavar="NAME", help="The mechanism that gave, or is to give, the matching.")
    ] = None,
    stage_size: StageSize = "exact",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Say why students did not get a better choice."""
    from quotamatch.commands.explain import explain

    inputs, matching = _market_and_matching(inputs, last, matching)
    market = inputs.load()
    if last is not None and not os.path.exists(last) and last in market.students:
        raise InputError(f"{quoted(last)} is a student, not a matching's file. Write --student {shlex.quote(last)}.")
    result = explain(
        market,
        matching,
        student=student,
        mechanism=mechanism,
        stage_size=whole(stage_size),
        column=assignments(inputs.column),
        encoding=inputs.encoding,
        out=out,
    )
    finish(result, as_json, out)


@with_inputs
def compare(
    inputs: Inputs,
    mechanism: Annotated[
        list[str] | None, Option("--mechanism", metavar="NAME", help="Repeatable.  [default: all that apply]")
    ] = None,
    stage_size: StageSize = "exact",
    time_limit: TimeLimit = 60,
    out: Out = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Set mechanisms side by side with the optima."""
    from quotamatch.commands.compare import compare

    result = compare(
        inputs.load(),
        mechanism=listed(mechanism) or None,
        stage_size=whole(stage_size),
        time_limit=time_limit,
        out=out,
        report=report,
    )
    finish(result, as_json, out, report)


def _market_and_matching(inputs: Inputs, last: str | None, named: str | None) -> tuple[Inputs, str | None]:
    """A lone argument is the matching if options name the market's tables, unless it is a folder."""
    if last is not None and named is not None:
        raise InputError("The matching is given twice: as an argument and with --matching.")
    first = inputs.market
    if first is not None and not os.path.isdir(first):
        if last is not None and (os.path.isdir(last) or (_is_workbook(last) and not _is_workbook(first))):
            raise InputError(f"The market comes first, and then the matching: {shlex.join([last, first])}")
        is_alone = last is None and named is None
        if is_alone and inputs.preferences is not None and (inputs.colleges is not None or not _is_workbook(first)):
            return replace(inputs, market=None), first
    return inputs, named if last is None else last


def _is_workbook(path: str) -> bool:
    return path.lower().endswith((".xlsx", ".ods"))
