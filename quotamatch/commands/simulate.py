"""`simulate`: what happens over many lotteries, markets or rule values."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from quotamatch.commands.shared.common import (
    Path,
    accepted,
    check_outputs,
    choice_options,
    forecast_for,
    is_workbook,
    notices,
    paths_of,
    required_guarantees,
    write_out,
)
from quotamatch.commands.shared.names import Names
from quotamatch.errors import InputError, counted, quoted
from quotamatch.files.write.atomic import check_writable, write_tables
from quotamatch.files.write.tables import SHEET_ROWS
from quotamatch.hints import option
from quotamatch.market.market import Market
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import CompeteBy, MasterList, Options, Ranks, TieBreak
from quotamatch.mechanisms.base import StageRule
from quotamatch.problem import Problem
from quotamatch.results.simulate import SimulateResult
from quotamatch.simulation import models, plan
from quotamatch.simulation.sweep import sweep
from quotamatch.solver.milp.backends.machine import Machine


def simulate(
    market: Market | str,
    *,
    runs: int = 100,
    mechanism: str | Sequence[str] = "auto",
    require: Names | None = None,
    forecast: Market | None = None,
    stage_size: StageRule | Sequence[StageRule] = "exact",
    set: Mapping[str, object] | None = None,
    seed: int | None = None,
    tie_break: TieBreak | None = None,
    master_list: MasterList | None = None,
    complete_lists: bool | None = None,
    fill_empty_lists: bool | None = None,
    compete_by: CompeteBy | None = None,
    ranks: Ranks | None = None,
    rules: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: Path | None = None,
    out: Path | None = None,
    chances: Path | None = None,
    chart: Path | None = None,
    **parameters: object,
) -> SimulateResult:
    """Run many lotteries of one market, or many markets drawn from a model.

    `mechanism`, `stage_size`, each number in `set` and each of the `parameters` take one value or a list, and all are
    crossed. One combination is a *point*.

    Args:
        market: A :class:`.Market`, for a new lottery in each run. Or the name of a model of :func:`.generate`, for a
            new market in each run.
        runs: The number of runs at each point, from 1.
        mechanism: One mechanism of :func:`.match`, or a list.
        require: The guarantees that `auto` chooses by, as in :func:`.match`.
        forecast: For `nested-gda`, as in :func:`.match`.
        stage_size: One stage size of :func:`.match`, or a list. It applies to `ms-gda` and `auto`.
        set: Values for the rules' `let` numbers, such as `{"base": [420, 450]}`.
        seed: Run k, counted from 0, has the seed `seed + k` at every point. The default is the market's seed, or 0 for
            a model.
        tie_break: As in :meth:`.Market.with_options`.
        master_list: As in :meth:`.Market.with_options`. `"lottery"` draws a new one in each run.
        complete_lists: As in :meth:`.Market.with_options`.
        fill_empty_lists: As in :meth:`.Market.with_options`.
        compete_by: As in :meth:`.Market.with_options`.
        ranks: As in :meth:`.Market.with_options`.
        rules: For a model, the text of rules that replace its own.
        workers: The number of local processes. The default is one a core, and 1 stays in the calling process.
        scheduler: The address of a Dask scheduler, such as `"tcp://HOST:8786"`, in place of `workers`. It needs the
            extra `dask`.
        resume: A checkpoint file that keeps each finished run, so that the same call does only what is left. It is
            started if it does not exist.
        out: A file to write. `.csv` and `.parquet` get the table `summary`, and `.xlsx` gets all the result's tables.
        chances: A file for the table `chances`, in the formats of `out`. A model has no such table.
        chart: A `.png`, `.svg` or `.pdf` file, which shows the main metrics against the first name that varies.
        **parameters: For a model, `students`, `colleges` and its own parameters, as in :func:`.generate`.

    Returns:
        A :class:`.SimulateResult`. A run that gives no matching is counted there, and raises no error.

    Raises:
        InputError: An option cannot be used, or the market has couples.

    Example:
        >>> market = quotamatch.load("examples/ratio")
        >>> result = quotamatch.simulate(market, runs=5, set={"share": [0.5, 0.8]}, workers=1)
        >>> [(point.values, point.metrics["first_choice"].mean) for point in result.points]
        [({'share': '0.5'}, 29.0), ({'share': '0.8'}, 27.0)]
    """
    model = _model(market, rules, parameters, chances)
    _check_arguments(runs, workers, scheduler, resume=resume, out=out, chances=chances, chart=chart)
    given: dict[str, Any] = {
        "seed": seed,
        "tie_break": tie_break,
        "master_list": master_list,
        "complete_lists": complete_lists,
        "fill_empty_lists": fill_empty_lists,
        "compete_by": compete_by,
        "ranks": ranks,
    }
    options = market.options if isinstance(market, Market) else Options()
    options = replace(options, **{name: value for name, value in given.items() if value is not None})
    required = required_guarantees(require)
    contenders = plan.variants(mechanism, stage_size)
    settings = plan.settings({} if set is None else set, model, parameters)
    limits.enforce(int(runs) * len(settings) * len(contenders), plan.MOST_MATCHES, "matches")
    seeds = range(options.seed, options.seed + int(runs))
    Options(seed=seeds[-1])

    # A copy leaves behind what the market has cached, which workers have no use for.
    shared = plan.Plan(replace(market) if isinstance(market, Market) else market, rules, options, contenders, required)
    first = shared.market(plan.Job(options.seed, 0, settings[0]))
    accepted("simulate", problem := Problem(first))
    if forecast_for(first, forecast) is not None:
        shared = replace(shared, forecast=forecast)
    # What is said about the tables of one generated market need not hold for the others.
    said = (
        notices(problem, out, chances, chart, resume, *paths_of(forecast))
        if model is None
        else list(map(str, problem.policy.notices))
    )
    _check_outputs(first, out, chances, chart, resume)
    choices = first.choices if model is None else None
    samples, resumed = sweep(shared, settings, seeds, choices, workers and int(workers), scheduler, resume)

    if model is None and runs > 1 and not _has_lottery(first):
        lottery = option("master_list", "lottery")
        said.append(f"No lottery decides anything here, so all runs are alike. {lottery} adds one.")
    if resumed:
        said.append(f"Took {counted(resumed, 'finished run')} of {len(seeds) * len(settings):,} from {resume}.")
    machines = sorted({Machine(*run.machine) for each in samples for run in each.runs.values() if run.machine})
    said += [f"In some runs, {machine.remark}." for machine in machines]
    tallies = None if model else [each.tally() for each in samples]
    lengths = {"runs": len(seeds) * len(samples), "chances": sum(len(each[0]) for each in tallies or [])}
    # A table too long for a sheet must not cost the others, at the end of a long sweep.
    too_long = [name for name, rows in lengths.items() if rows > SHEET_ROWS and is_workbook(out)]
    said += [f"The table of {name} is too long for a sheet, so {out} lacks it." for name in too_long]
    result = SimulateResult(
        model=None if model is None else model.name,
        runs=len(seeds),
        seed=options.seed,
        varied=list(settings[0].varied),
        points=[sample.point() for sample in samples],
        notices=said,
    )
    result._holding([each.rows() for each in samples], tallies)
    result._solved(next(iter(machines), None))
    result._about(
        problem,
        **choice_options(required, forecast),
        runs=len(seeds),
        mechanisms=[each.label for each in contenders],
        settings=[{**each.parameters, **each.numbers} for each in settings],
    )
    _write(result, out, too_long, chances, chart)
    return result


def _model(
    market: object, rules: object, parameters: Mapping[str, object], chances: object
) -> models.MarketModel | None:
    if isinstance(market, str):
        if market not in models.MODELS and os.path.exists(market):
            raise InputError(f"{quoted(market)} is a path, not a model. Read it with quotamatch.load first.")
        if chances is not None:
            raise InputError("Chances need the lotteries of one market: each generated market has other students.")
        return models.model_named(market)
    if not isinstance(market, Market):
        raise InputError(f"simulate takes a Market or the name of a model, not a {type(market).__name__}.")
    if names := [*parameters, *([] if rules is None else ["rules"])]:
        raise InputError(
            f"{quoted(names[0])} is no option for the lotteries of a market. A `let` number goes in `set`."
        )
    return None


def _check_arguments(runs: object, workers: object, scheduler: object, **paths: object) -> None:
    for name, number in (("runs", runs), ("workers", 1 if workers is None else workers)):
        if isinstance(number, bool) or not isinstance(number, Integral) or number < 1:
            raise InputError(f"{name} must be a whole number from 1, not {quoted(str(number))}.")
    if scheduler is not None and (not isinstance(scheduler, str) or not scheduler.strip()):
        raise InputError("scheduler must be the address of a Dask scheduler, such as tcp://HOST:8786.")
    if scheduler is not None and workers is not None:
        raise InputError("workers counts local processes, and a scheduler has its own. Give one or the other.")
    for name, path in paths.items():
        if isinstance(path, str | os.PathLike):
            check_writable(path)
        elif path is not None:
            raise InputError(f"{name} must be the path of a file, not a {type(path).__name__}.")


def _check_outputs(
    market: Market, out: Path | None, chances: Path | None, chart: Path | None, resume: Path | None
) -> None:
    """A sweep can take hours, so every path is tried first."""
    check_outputs(market, out, chances, chart, resume)
    check_outputs(market, chances)
    if chart is not None:
        from quotamatch.report.sweep_chart import check_suffix

        check_suffix(chart)


def _write(
    result: SimulateResult, out: Path | None, omitted: list[str], chances: Path | None, chart: Path | None
) -> None:
    write_out({name: make for name, make in result._tables().items() if name not in omitted}, out)
    if chances is not None:
        write_tables(chances, {"chances": result.to_polars("chances")})
    if chart is not None:
        from quotamatch.report.sweep_chart import write_chart

        write_chart(result, chart)


def _has_lottery(market: Market) -> bool:
    if market.options.master_list == "lottery":
        return True
    ties = market.choices.has_ties or (market.rankings is not None and market.rankings.has_ties)
    return market.options.tie_break != "order" and (ties or market.master_has_ties)
