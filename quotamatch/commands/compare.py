"""`compare`: how the mechanisms differ on one market."""

from collections.abc import Iterable, Sequence
from typing import Unpack

from quotamatch import progress
from quotamatch.audits.metrics import measure
from quotamatch.audits.optimality_gaps import OBJECTIVES, best, left_out, seek_optima
from quotamatch.commands.shared.common import (
    USABLE,
    Path,
    check_outputs,
    choice_options,
    forecast_for,
    notices,
    paths_of,
    prepared,
    required_guarantees,
    write_out,
)
from quotamatch.commands.shared.names import Names, named
from quotamatch.commands.stages import stage_records
from quotamatch.constraints.slack.activity import unmet_rules
from quotamatch.deadline import NEVER, NO_TIME, Deadline, Stop, seconds_of
from quotamatch.errors import InfeasibleError, MechanismError, UndecidedError, some
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions
from quotamatch.mechanisms import registry, running
from quotamatch.mechanisms.auto import chosen
from quotamatch.mechanisms.base import Request, StageRule, stage_rule
from quotamatch.mechanisms.registry import QUICKEST_FIRST
from quotamatch.mechanisms.warm_starts import by_mechanisms
from quotamatch.problem import Problem
from quotamatch.results.compare import Best, Compared, CompareResult, TradeOffPoint
from quotamatch.solver.optimize.pool import Pool
from quotamatch.solver.oracles.closure import can_be_met
from quotamatch.turns import Turns, wholly

# The share of the time limit that the optima may take where a report needs the rest for its curve.
_FOR_OPTIMA = 2 / 3
# The share that the mechanisms may take. However short the limit, they have these seconds, so small markets lose none.
_FOR_MECHANISMS, _LEAST_FOR_MECHANISMS = 3 / 4, 1.5
_TOO_SLOW = "{} did not finish within the time limit. Raise it, or name the mechanisms, which then run to the end."


def compare(
    market: Market,
    *,
    mechanism: str | Iterable[str] | None = None,
    require: Names | None = None,
    forecast: Market | None = None,
    stage_size: StageRule = "exact",
    time_limit: float = 60,
    out: Path | None = None,
    report: Path | None = None,
    **options: Unpack[MarketOptions],
) -> CompareResult:
    """Run several mechanisms on the same lists and the same lottery, and set them beside the solver's optima.

    Ctrl-C during the search for optima returns the best so far.

    Args:
        market: The market.
        mechanism: The mechanisms, as a list or joined by commas. `"auto"` may be among them. By default, all that
            apply.
        require: The guarantees that say what `auto` stands for, as in :func:`.match`.
        forecast: For `nested-gda`, as in :func:`.match`.
        stage_size: For `ms-gda`, as in :func:`.match`.
        time_limit: The seconds for the optima, the report's curve and, unless they are named, the mechanisms. Those get
            three quarters of it, and at least 1.5 seconds. With 0, all mechanisms run to the end and there are no
            optima.
        out: A file to write. `.csv` and `.parquet` get the mechanisms' figures, and `.xlsx` gets all the result's
            tables.
        report: An HTML file to write the report to.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        A :class:`.CompareResult`.

    Raises:
        MechanismError: None of the mechanisms runs on this market.
        InfeasibleError: No matching can meet the rules.
        UndecidedError: None of the mechanisms finished in time.

    Example:
        >>> market = quotamatch.load("examples/residency")
        >>> result = quotamatch.compare(market, mechanism=["sd", "ms-gda"], time_limit=0)
        >>> {name: each.students_with_envy for name, each in result.mechanisms.items()}
        {'sd': 72, 'ms-gda': 44}
    """
    problem, seconds, stage_size = prepared(market, **options), seconds_of(time_limit), stage_rule(stage_size)
    market = problem.market
    deadline = Deadline.after(seconds * USABLE)
    wanted = named("mechanism", mechanism, registry.NAMES)
    required, forecast = required_guarantees(require), forecast_for(market, forecast)
    remarks = notices(problem, out, report, *paths_of(forecast))
    check_outputs(market, out, report=report, inputs=paths_of(forecast))
    try:
        automatic = running.choice(Request(problem, required=running.in_force(problem, required), forecast=forecast))[0]
    except MechanismError:
        if required or "auto" in wanted:
            raise
        automatic = chosen(Request(problem))[0]  # Rules that require too much are the very case for a comparison.
    names = [automatic if name == "auto" else registry.ALIASES.get(name, name) for name in wanted]
    names = list(dict.fromkeys(names or registry.MECHANISMS))
    until = Deadline.after(max(_FOR_MECHANISMS * deadline.left, _LEAST_FOR_MECHANISMS))
    is_limited = bool(seconds) and not wanted
    finished, refused = _run_each(
        Request(problem, stage_size, forecast=forecast), names, until if is_limited else NEVER
    )
    deadline = deadline if is_limited else Deadline.after(seconds * USABLE)
    outcomes = {name: finished[name][0] for name in names if name in finished}
    matchings = {name: outcome.matching for name, outcome in outcomes.items()}
    by_solver = {name: each.machine for name, each in outcomes.items() if each.machine is not None}
    if (machine := next(iter(by_solver.values()), None)) is not None:
        remarks.append(f"For {some(list(by_solver))}, {machine.remark}.")
    if late := [name for name, reason in refused.items() if reason == _TOO_SLOW.format(name)]:
        remarks.append(_TOO_SLOW.format(some(late, 8)))

    if no_optima := seconds and left_out(problem, problem.features):
        deadline = NO_TIME
        remarks.append(no_optima)
    pool = Pool(problem, matchings.values(), by_mechanisms(problem, but_not=names))
    try:
        seek_optima(pool, deadline if report is None else deadline.share(_FOR_OPTIMA))
    except KeyboardInterrupt:
        deadline = NO_TIME
        remarks.append("The search for the optima was interrupted. They show the best that was found until then.")
    curve = [] if report is None else trade_off(pool, deadline.left)
    result = CompareResult(
        students=market.n,
        automatic=automatic,
        mechanisms={name: finished[name][1] for name in outcomes},
        refused=refused,
        optima={metric: _optima(pool, metric) for metric in OBJECTIVES if seconds and not no_optima},
        notices=remarks,
    )
    result._comparing(matchings)._solved(machine)._about(
        problem, mechanism=wanted, stage_size=stage_size, time_limit=seconds, **choice_options(required, forecast)
    )
    write_out(result._tables(), out)
    if report is not None:
        from quotamatch.report.html import write_report

        stages = stage_records(problem, next((each.stages for each in outcomes.values() if each.stages), ()))
        write_report(result, report, curve, stages)
    return result


def trade_off(pool: Pool, seconds: float) -> list[TradeOffPoint]:
    """The best Borda score under a few caps on envy, by ascending cap. What it finds joins the pool.

    There are no points where the market is too large for the solver, or where no allowed matching was found.
    """
    from quotamatch.solver.optimize.epsilon_constraint import curve

    if left_out(pool.problem, pool.problem.features):
        return []
    return [TradeOffPoint(**vars(point)) for point in curve(pool, Deadline.after(seconds))]


def _run_each(
    request: Request, names: Sequence[str], deadline: Deadline
) -> tuple[dict[str, tuple[running.Outcome, Compared]], dict[str, str]]:
    """The outcomes, and the reason of each mechanism that refuses or is too slow. It is an error if all do.

    Once one has finished, each has half of the time left. Those that need more have what remains at the end.
    """
    finished: dict[str, tuple[running.Outcome, Compared]] = {}
    refused: dict[str, str] = {}
    turns = Turns(sorted(names, key=QUICKEST_FIRST.index))
    with progress.task("Running the mechanisms", len(names)) as advance:
        for is_first_turn in (False,) if deadline == NEVER else (True, False):
            part = (lambda waiting: 0.5 if finished else 1) if is_first_turn else wholly
            for name, until in turns.round(deadline, part, sorted(turns.tried_for, key=lambda x: x not in refused)):
                try:
                    with until.enforced():
                        # In full, a refusal names the mechanisms that would run, and that can take long to tell.
                        if is_first_turn and (refusal := running.refusal_of(name, request)):
                            refused[name], turns.tried_for[name] = f"{name} cannot run on this market: {refusal}", 0
                            continue
                        outcome = running.run(request.problem, name, request.stage_size, forecast=request.forecast)
                        finished[name] = outcome, _measured(request.problem, outcome)
                except InfeasibleError as error:
                    if not can_be_met(request.policy):
                        raise
                    refused[name] = str(error)
                except (MechanismError, UndecidedError) as error:
                    if isinstance(error, Stop) and not until.left:
                        continue
                    refused[name] = str(error)
                turns.done(name)
                advance(1)
    if not finished and (late := [name for name in turns.tried_for if name not in refused]):
        raise UndecidedError(_TOO_SLOW.format(some(late, 8)))
    refused = {name: refused.get(name, _TOO_SLOW.format(name)) for name in names if name not in finished}
    if not finished:
        raise MechanismError("\n".join(["No mechanism to compare runs on this market.", *refused.values()]))
    return finished, refused


def _measured(problem: Problem, outcome: running.Outcome) -> Compared:
    matching = EvaluatedMatching(problem, outcome.matching)
    unmet = unmet_rules(matching.policy, matching.counts)
    return Compared(
        feasible=not unmet,
        unmet=unmet,
        guarantees=list(outcome.guarantees),
        caveats=list(outcome.caveats),
        **dict(measure(matching)),
    )


def _optima(pool: Pool, metric: str) -> dict[str, Best]:
    found = {among: best(pool, metric, among) for among in ("overall", "fair")}
    return {among: Best(status=status, value=value, bound=bound) for among, (status, value, bound) in found.items()}
