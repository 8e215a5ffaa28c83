"""`compare`: how the mechanisms differ on one market."""

from collections.abc import Iterable, Sequence
from typing import Unpack

from quotamatch import progress
from quotamatch.audits.metrics import metrics
from quotamatch.audits.optimality_gaps import OBJECTIVES, OptimaSearch
from quotamatch.commands.common import (
    Names,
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
from quotamatch.commands.stages import stage_records
from quotamatch.constraints.activity import unmet_rules
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.deadline import NO_TIME, Deadline, seconds_of
from quotamatch.errors import InfeasibleError, MechanismError, UndecidedError
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.market.options import MarketOptions
from quotamatch.mechanisms import registry
from quotamatch.mechanisms.auto import chosen
from quotamatch.mechanisms.base import Request, stage_rule
from quotamatch.results.compare import Best, Compared, CompareResult, TradeOffPoint
from quotamatch.solver.optimize.objectives import named
from quotamatch.solver.oracles.closure import can_be_met

# The share of the time limit that the optima may take where a report needs the rest for its curve.
_FOR_OPTIMA = 2 / 3


def compare(
    market: Market,
    *,
    mechanism: str | Iterable[str] | None = None,
    require: Names | None = None,
    forecast: Market | None = None,
    stage_size: str | int = "exact",
    time_limit: float = 60,
    out: Path | None = None,
    report: Path | None = None,
    **options: Unpack[MarketOptions],
) -> CompareResult:
    """Run the named mechanisms, or all that apply, and set them beside the solver's optima.

    `time_limit` bounds the search for the optima and for the report's curve; with 0 they are left out. Ctrl-C during
    that search returns the best so far. `require` says what `auto` stands for, and `forecast` is for nested-gda.
    """
    market, seconds, stage_size = prepared(market, **options), seconds_of(time_limit), stage_rule(stage_size)
    wanted = named("mechanism", mechanism, registry.NAMES)
    required, forecast = required_guarantees(require), forecast_for(market, forecast)
    check_outputs(market, out, report, inputs=paths_of(forecast))
    try:
        automatic = registry.choice(Request(market, required=registry.in_force(market, required), forecast=forecast))[0]
    except MechanismError:
        if required or "auto" in wanted:
            raise
        automatic = chosen(Request(market))[0]  # Rules that require too much are the very case for a comparison.
    names = [automatic if name == "auto" else registry.ALIASES.get(name, name) for name in wanted]
    outcomes, refused = _run_each(market, list(dict.fromkeys(names or registry.MECHANISMS)), stage_size, forecast)
    matchings = {name: outcome.colleges for name, outcome in outcomes.items()}
    compared = {name: _measured(market, outcome) for name, outcome in outcomes.items()}

    deadline, remarks = Deadline.after(seconds), notices(market)
    first, *others = matchings.values()
    search = OptimaSearch(EvaluatedMatching(market, first), "ortools", warm_starts=others)
    try:
        search.run(deadline if report is None else deadline.share(_FOR_OPTIMA))
    except KeyboardInterrupt:
        deadline = NO_TIME
        remarks.append("The search for the optima was interrupted. They show the best that was found until then.")
    result = CompareResult(
        students=market.n,
        automatic=automatic,
        mechanisms=compared,
        refused=refused,
        optima={metric: _optima(search, metric) for metric in OBJECTIVES if seconds},
        notices=remarks,
    )
    result._comparing(matchings)._about(
        market, mechanism=wanted, stage_size=stage_size, time_limit=seconds, **choice_options(required, forecast)
    )
    write_out(result, out)
    if report is not None:
        from quotamatch.report.html import write_report

        stages = stage_records(market, next((each.stages for each in outcomes.values() if each.stages), ()))
        write_report(result, report, trade_off(market, deadline.left, [*matchings.values(), *search.matchings]), stages)
    return result


def trade_off(market: Market, seconds: float, warm_starts: Sequence[Ints] = ()) -> list[TradeOffPoint]:
    """The best Borda score under a few caps on envy, by ascending cap. `warm_starts` are matchings to start from.

    There are no points where the market is too large for the solver, or where no allowed matching was found.
    """
    from quotamatch.solver.optimize.epsilon_constraint import curve

    return [TradeOffPoint(**vars(point)) for point in curve(market, Deadline.after(seconds), warm_starts)]


def _run_each(
    market: Market, names: Sequence[str], stage_size: str | int, forecast: Market | None
) -> tuple[dict[str, registry.Outcome], dict[str, str]]:
    """The outcomes, and the reason of each mechanism that refuses. It is an error if all do."""
    outcomes, refused = {}, {}
    with progress.task("Running the mechanisms", len(names)) as advance:
        for name in names:
            try:
                outcomes[name] = registry.run(market, name, stage_size, forecast=forecast)
            except InfeasibleError as error:
                if not can_be_met(policy_of(market)):
                    raise
                refused[name] = str(error)
            except (MechanismError, UndecidedError) as error:
                refused[name] = str(error)
            advance(1)
    if not outcomes:
        raise MechanismError("\n".join(["No mechanism to compare runs on this market.", *refused.values()]))
    return outcomes, refused


def _measured(market: Market, outcome: registry.Outcome) -> Compared:
    policy = policy_of(market)
    unmet = unmet_rules(policy, policy.cells.counts(outcome.colleges))
    return Compared(
        feasible=not unmet,
        unmet=unmet,
        guarantees=list(outcome.guarantees),
        caveats=list(outcome.caveats),
        **vars(metrics(market, outcome.colleges)),
    )


def _optima(search: OptimaSearch, metric: str) -> dict[str, Best]:
    found = {among: search.best(metric, among) for among in ("overall", "fair")}
    return {among: Best(status=x.status, value=x.value, bound=x.bound) for among, x in found.items()}
