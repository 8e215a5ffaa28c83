"""`audit`: which properties a matching has, and how far it is from the best."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from quotamatch import progress
from quotamatch.audits.manipulation import MisreportSearch
from quotamatch.audits.metrics import measure
from quotamatch.audits.optimality_gaps import OBJECTIVES, left_out, seek_optima
from quotamatch.audits.registry import properties_of
from quotamatch.audits.scheduler import Verdicts
from quotamatch.commands.compare import trade_off
from quotamatch.commands.shared.audit_inputs import required_properties, submitted, undefined_notices
from quotamatch.commands.shared.audit_records import (
    optima_record,
    rerun_record,
    unfinished_rerun_record,
    verdict_record,
)
from quotamatch.commands.shared.common import (
    USABLE,
    Path,
    accepted,
    check_outputs,
    choice_options,
    forecast_for,
    is_path,
    notices,
    paths_of,
    prepared,
)
from quotamatch.commands.stages import stage_records
from quotamatch.deadline import NEVER, NO_TIME, Deadline, Stop, seconds_of
from quotamatch.errors import InputError, choose
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions
from quotamatch.mechanisms import registry, running
from quotamatch.mechanisms.base import CountsOracle, Request, StageRule, stage_rule
from quotamatch.mechanisms.warm_starts import by_mechanisms
from quotamatch.problem import Problem
from quotamatch.results.audit import AuditResult, Verdict
from quotamatch.solver.milp.backends.registry import backend_named
from quotamatch.solver.optimize.pool import Pool

if TYPE_CHECKING:
    from quotamatch.files.read_options import Columns

# The share of the time left that one step may take where another is still to come.
_SHARE = 2 / 3


def audit(
    market: Market,
    matching: Any,
    *,
    require: str | Iterable[str] = (),
    time_limit: float = 60,
    optima: bool = True,
    mechanism: str | None = None,
    forecast: Market | None = None,
    stage_size: StageRule = "exact",
    oracle: CountsOracle | None = None,
    solver: str = "ortools",
    column: "Columns | None" = None,
    encoding: str | None = None,
    report: Path | None = None,
    on_verdict: Callable[[str, Verdict], object] | None = None,
    **options: Unpack[MarketOptions],
) -> AuditResult:
    """Say which properties a matching has, and how far it is from the best.

    The matching can come from anywhere, and may break the rules. Ctrl-C returns what is decided so far.

    Args:
        market: The market.
        matching: A result of :func:`.match` or :func:`.optimize`, the path of a table or a JSON file, a data frame, a
            list of pairs, or a dictionary (student to college, or college to a list of students). A student who is left
            out is unplaced.
        require: Properties, as a list or joined by commas. They set `exit_status` and are searched first. Every
            market without couples has `feasible`, `individually-rational`, `fair`, `ml-fair`, `generalized-fair`,
            `nonwasteful`, `weakly-nonwasteful`, `stable`, `hm-stable`, `pareto-efficient` and `pareto-frontier`. Some
            also have `pl-fair`, `pl-nonwasteful`, `soft-bounds-stable`, `reserve-stable`, `group-stable`,
            `group-efficient` or `alpha-fair`.
        time_limit: The seconds for the whole audit. Verdicts that need no search always come. With 0 there is no search
            and no optimum, and the rerun of `mechanism` has no limit.
        optima: Whether to seek the best `placed`, `borda` and `students_with_envy`.
        mechanism: A mechanism to run again, or `"auto"`. The audit compares its matching with this one, and searches
            for a student who gains by misreporting. Under `auto`, a result of `match` is rerun with the guarantees that
            it required.
        forecast: For the rerun, as in :func:`.match`.
        stage_size: For the rerun, as in :func:`.match`.
        oracle: A condition on top of the rules, as in :func:`.match`. The verdicts and the rerun heed it. There are
            then no optima, and `pareto-frontier` is decided only for a matching that is Pareto efficient.
        solver: The solver of the optima, as in :func:`.optimize`. The properties always use OR-Tools.
        column: Your own headers in the matching's table, such as `{"student": "Name", "college": "Offer"}`.
        encoding: The encoding of the matching's file, if it is not Unicode.
        report: An HTML file to write the report to.
        on_verdict: A function of a property's name and its :class:`.Verdict`. It is called once for each property, as
            soon as the verdict is known.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        An :class:`.AuditResult`. A required property that fails is a finding, not an error.

    Raises:
        InputError: The matching has an unknown id or a student twice, or a required property does not apply to this
            market.

    Example:
        >>> market = quotamatch.load("examples/residency")
        >>> result = quotamatch.audit(market, quotamatch.match(market), time_limit=0)
        >>> result.properties["feasible"].holds, result.properties["fair"].holds
        (True, False)
    """
    problem, seconds, stage_size = prepared(market, matching, **options), seconds_of(time_limit), stage_rule(stage_size)
    market = problem.market
    deadline = Deadline.after(seconds * USABLE)
    required = required_properties(require, problem)
    _check_options(optima, mechanism, solver, on_verdict)
    forecast, allows = forecast_for(market, forecast), accepted("audit", problem, oracle)
    check_outputs(market, None, report=report, inputs=[*paths_of(forecast), *filter(is_path, [matching])])
    given = submitted(matching, problem, column, encoding)
    problem = problem.judging(given.matching)
    evaluated = EvaluatedMatching(problem, given.matching, oracle=allows)
    shown: dict[str, Verdict] = {}

    def show(name: str) -> None:
        shown[name] = verdict_record(verdicts, name)
        if on_verdict is not None:
            on_verdict(name, shown[name])

    verdicts = Verdicts(evaluated, list(properties_of(problem)), show)
    no_optima = left_out(problem, Request(problem, user_oracle=oracle).features) if optima and seconds else None
    pool = Pool(problem, [given.matching], by_mechanisms(problem)) if optima and seconds and not no_optima else None
    metrics, rerun, curve, interrupted = measure(evaluated, NO_TIME), None, None, False
    unfinished = None
    try:
        verdicts.decide_cheaply()
        if mechanism is not None:
            again = partial(running.run, name=mechanism, stage_size=stage_size, oracle=oracle, forecast=forecast)
            again = partial(again, require=given.required if mechanism == "auto" else None)
            until = deadline.share(_SHARE) if verdicts.open or pool is not None else deadline
            if (rerun := _rerun(problem, again, until if seconds else NEVER)) is None:
                unfinished = unfinished_rerun_record(registry.ALIASES.get(mechanism, mechanism))
        if seconds:
            # The optima yield their share to a verdict that is required.
            is_shared = rerun is not None or (pool is not None and set(required).isdisjoint(verdicts.open))
            verdicts.search(deadline.share(_SHARE) if is_shared else deadline, required)
        for name in verdicts.open:
            show(name)
        if metrics.students_with_envy is None:
            metrics = measure(evaluated, deadline.share(_SHARE))
        if rerun is not None:
            rerun[1].run(deadline if pool is None else deadline.share(_SHARE))
        if pool is not None:
            seek_optima(pool, deadline if report is None else deadline.share(_SHARE), solver)
            if report is not None and deadline.left:
                curve = trade_off(pool, deadline.left)
    except KeyboardInterrupt:
        interrupted = True
        for name in verdicts.names:
            if name not in shown:
                verdicts.reasons[name] = "The audit was interrupted."
                show(name)

    remarks = ["The audit was interrupted. It shows what was decided until then."] if interrupted else []
    remarks += [*undefined_notices(evaluated), *given.oracle_notices(oracle)]
    if rerun is not None and len(rerun[0].matching.differences(given.matching)):
        remarks += given.solver_notices(rerun[0].machine)
    remarks += [no_optima] if no_optima else []
    result = AuditResult(
        properties={name: shown[name] for name in verdicts.names},
        required=required,
        metrics=metrics,
        optima={} if pool is None else {x: optima_record(pool, x, getattr(metrics, x)) for x in OBJECTIVES},
        mechanism=unfinished if rerun is None else rerun_record(rerun[0].mechanism, evaluated, rerun[1]),
        same_inputs=given.same_inputs,
        interrupted=interrupted,
        notices=[
            *notices(problem, matching, report, *paths_of(forecast)),
            *given.notices,
            *given.forecast_notices(mechanism, forecast),
            *remarks,
        ],
    )
    own = {"require": required, "time_limit": seconds, "optima": optima, "solver": solver}
    result._placing(given.matching, allows)._about(
        problem, **own, mechanism=mechanism, stage_size=stage_size, **choice_options(None, forecast, oracle)
    )
    if report is not None:
        from quotamatch.report.html import write_report

        confirmed = result.mechanism is not None and result.mechanism.confirmed
        write_report(result, report, curve, stage_records(problem, rerun[0].stages) if rerun and confirmed else [])
    return result


def _check_options(optima: object, mechanism: object, solver: str, on_verdict: object) -> None:
    if not isinstance(optima, bool):
        raise InputError("optima must be True or False.")
    if on_verdict is not None and not callable(on_verdict):
        raise InputError("on_verdict must be a function of a property's name and its verdict.")
    backend_named(solver)
    if mechanism is not None:
        choose("mechanism", mechanism, registry.NAMES)


def _rerun(
    problem: Problem, run: Callable[[Problem], running.Outcome], deadline: Deadline
) -> tuple[running.Outcome, MisreportSearch] | None:
    """What the mechanism gives, and the search against it; None if time runs out. Under `auto`, each misreport chooses
    anew.
    """
    began = time.monotonic()
    try:
        with deadline.enforced(), progress.task("Rerunning the mechanism"):
            outcome = run(problem)
    except Stop:
        if deadline.left:
            raise
        return None
    return outcome, MisreportSearch(
        EvaluatedMatching(problem, outcome.matching),
        lambda reported: run(reported).matching,
        time.monotonic() - began,
    )
