"""`explain`: why a student did not get a better choice."""

from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from quotamatch.audits.properties.feasibility import unmet_beyond_the_rules
from quotamatch.commands.shared.audit_inputs import Submitted, submitted
from quotamatch.commands.shared.common import (
    Path,
    accepted,
    check_outputs,
    choice_options,
    forecast_for,
    is_path,
    notices,
    paths_of,
    prepared,
    required_guarantees,
    write_out,
)
from quotamatch.commands.shared.names import Names
from quotamatch.constraints.slack.activity import unmet_rules
from quotamatch.errors import InputError, QuotamatchError, counted, quoted, suggestion
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.explanations.cutoffs import Cutoffs
from quotamatch.explanations.explainer import Explainer
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions
from quotamatch.market.tables.values import as_id
from quotamatch.mechanisms import registry, running
from quotamatch.mechanisms.base import CountsOracle, StageRule, stage_rule
from quotamatch.problem import Problem
from quotamatch.results.explain import ExplainResult

if TYPE_CHECKING:
    from quotamatch.files.read_options import Columns


def explain(
    market: Market,
    matching: Any = None,
    *,
    student: str | int | None = None,
    mechanism: str | None = None,
    require: Names | None = None,
    forecast: Market | None = None,
    stage_size: StageRule = "exact",
    oracle: CountsOracle | None = None,
    column: "Columns | None" = None,
    encoding: str | None = None,
    out: Path | None = None,
    **options: Unpack[MarketOptions],
) -> ExplainResult:
    """For one student or all, give each choice that she prefers to her place, and why she did not get it.

    Stages, cutoffs and shares are used only if a mechanism gives this very matching again. That is the one named here,
    or else the one that a result of :func:`.match` records.

    Args:
        market: The market.
        matching: A matching, in any form that :func:`.audit` takes. With none, `mechanism` makes it.
        student: One student's id. By default all are explained.
        mechanism: The mechanism that gave the matching, or is to give it. With no matching the default is `"auto"`.
        require: For the mechanism, as in :func:`.match`.
        forecast: For the mechanism, as in :func:`.match`.
        stage_size: For the mechanism, as in :func:`.match`.
        oracle: A condition on top of the rules, as in :func:`.match`. The mechanism and the reasons heed it.
        column: Your own headers in the matching's table, as in :func:`.audit`.
        encoding: The encoding of the matching's file, if it is not Unicode.
        out: A `.csv`, `.parquet` or `.xlsx` file, which gets a row for each missed choice.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        An :class:`.ExplainResult`.

    Example:
        >>> market = quotamatch.load("examples/residency")
        >>> result = quotamatch.explain(market, quotamatch.match(market), student="R094")
        >>> print(result.choices[1].text)
        Capital Eastside cannot take her without breaking flexible_quota.
    """
    problem, stage_size = prepared(market, matching, **options), stage_rule(stage_size)
    market = problem.market
    required, forecast = required_guarantees(require), forecast_for(market, forecast)
    check_outputs(market, out, inputs=[*paths_of(forecast), *filter(is_path, [matching])])
    allows, is_meant = accepted("explain", problem, oracle), bool(required) or forecast is not None
    students = np.arange(market.n) if student is None else np.array([_row_of(market, student)])
    remarks = notices(problem, matching, out, *paths_of(forecast))
    outcome: running.Outcome | None
    if matching is None:
        name = "auto" if mechanism is None else mechanism
        outcome = running.run(problem, name, stage_size, oracle, require=required, forecast=forecast)
        mechanism = name if is_meant else mechanism
        held = outcome.matching
    else:
        given = submitted(matching, problem, column, encoding)
        held, problem = given.matching, problem.judging(given.matching)
        remarks += [*given.notices, *given.oracle_notices(oracle)]
        if mechanism is None and is_meant and given.options.get("mechanism") is None:
            mechanism = "auto"
        outcome = _reproduced(problem, given, mechanism, stage_size, oracle, required, forecast, remarks)

    evaluated = EvaluatedMatching(problem, held, oracle=allows)
    if outcome is not None and registry.MECHANISMS[outcome.mechanism].has_cutoffs:
        explainer = Explainer(evaluated, cutoffs=Cutoffs(evaluated, outcome.shape))
    else:
        explainer = Explainer(evaluated, [] if outcome is None else [stage.size for stage in outcome.stages])
    unmet = unmet_rules(evaluated.policy, evaluated.counts)
    unmet += unmet_beyond_the_rules(evaluated).values()
    explained = None if student is None else market.students[students[0]]
    recorded = {"student": explained, "mechanism": mechanism, "stage_size": stage_size}
    result = (
        ExplainResult(
            student=explained,
            mechanism=None if outcome is None else outcome.mechanism,
            feasible=not unmet,
            unmet=unmet,
            notices=remarks,
        )
        ._about(problem, **recorded, **choice_options(required, forecast, oracle))
        ._solved(None if outcome is None else outcome.machine)
        ._explaining(students, evaluated, partial(explainer.misses, students))
    )
    write_out(result._tables(), out)
    return result


def _row_of(market: Market, student: object) -> int:
    index = market.student_table.index
    name = student if isinstance(student, str) and student in index else as_id(student)
    if name not in index:
        raise InputError(f"There is no student {quoted(name)}.{suggestion(name, market.students)}")
    return index[name]


def _reproduced(
    problem: Problem,
    given: Submitted,
    mechanism: str | None,
    stage_size: str | int,
    oracle: CountsOracle | None,
    required: list[str] | None,
    forecast: Market | None,
    remarks: list[str],
) -> running.Outcome | None:
    """The outcome of the named mechanism, or else of the recorded one, if it is the given matching."""
    name = given.options.get("mechanism") if mechanism is None else mechanism
    if name is None:
        return None
    remarks += given.forecast_notices(name, forecast)
    if stage_size == "exact":
        stage_size = given.options.get("stage_size", stage_size)
    try:
        required = given.required if required is None and name == "auto" else required
        outcome = running.run(problem, name, stage_size, oracle, require=required, forecast=forecast)
    except QuotamatchError as error:
        if mechanism is not None:
            raise
        remarks.append(f"The matching's own mechanism does not run on this market, so no stages are known. {error}")
        return None
    if differing := len(outcome.matching.differences(given.matching)):
        remarks.append(
            f"{outcome.mechanism} places {counted(differing, 'student')} otherwise than this matching does, so no "
            "stages are known."
        )
        remarks += given.solver_notices(outcome.machine)
        return None
    return outcome
