"""One job of a sweep: draw the market or the lottery, run each mechanism, and measure."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quotamatch.audits.metrics import measure
from quotamatch.constraints.slack.activity import unmet_rules
from quotamatch.errors import InfeasibleError, InputError, MechanismError, QuotamatchError, UndecidedError, some
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.mechanisms import running
from quotamatch.problem import Problem
from quotamatch.simulation.plan import Job, MechanismVariant, Plan, versions

# A job's runs as JSON, and their matchings compressed: the same form on the wire and in a checkpoint.
Packed = tuple[str, bytes]


@dataclass(frozen=True)
class Run:
    """One mechanism's outcome. `status` is `ok` or a problem that `text` describes; `ran` is None with no matching.

    `machine` is where a solver's choice took part, if it did.
    """

    status: str
    text: str = ""
    ran: str | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    machine: Sequence[str] | None = None


def work(plan: Plan, job: Job) -> Packed:
    if plan.versions != versions():
        raise QuotamatchError(f"A worker has {versions()}, but the sweep needs {plan.versions}.")
    try:
        problem = Problem(plan.market(job))
        done = [_run(problem, variant, plan) for variant in plan.variants]
    except InputError as error:
        where = ", ".join(f"{name}={value}" for name, value in job.setting.varied.items())
        error.args = (f"With {where}: {error}",) if where else error.args
        raise
    # Students of different generated markets have only their ids in common, so their places are not kept.
    kept = [colleges for _, colleges in done if colleges is not None and isinstance(plan.source, Market)]
    data = b"".join(colleges.astype("<i4").tobytes() for colleges in kept)
    return json.dumps([vars(run) for run, _ in done]), zlib.compress(data, 1)


def unpacked(packed: Packed) -> list[tuple[Run, Ints | None]]:
    runs = [Run(**each) for each in json.loads(packed[0])]
    places = np.frombuffer(zlib.decompress(packed[1]), "<i4")
    matchings = iter(places.reshape(sum(run.ran is not None for run in runs), -1) if len(places) else [])
    return [(run, None if run.ran is None else next(matchings, None)) for run in runs]


def _run(problem: Problem, variant: MechanismVariant, plan: Plan) -> tuple[Run, Ints | None]:
    name, size = variant.mechanism, variant.stage_size or "exact"
    try:
        required = plan.required if name == "auto" else None
        outcome = running.run(problem, name, size, require=required, forecast=plan.forecast)
    except MechanismError as error:
        return Run("refused", str(error)), None
    except InfeasibleError as error:
        return Run("infeasible", str(error)), None
    except UndecidedError as error:
        return Run("undecided", str(error)), None
    measured = _measured(matching := EvaluatedMatching(problem, outcome.matching))
    if outcome.stages:
        measured["stages"] = len(outcome.stages)
    unmet = unmet_rules(matching.policy, matching.counts)
    run = Run("unmet" if unmet else "ok", some(unmet, 3), outcome.mechanism, measured, outcome.machine)
    return run, matching.colleges


def _measured(matching: EvaluatedMatching) -> dict[str, float]:
    measured: dict[str, Any] = dict(measure(matching))
    ranks = {int(rank): students for rank, students in measured.pop("rank_histogram").items()}
    measured["first_choice"] = ranks.get(1, 0)
    if ranks:
        measured["mean_rank"] = sum(rank * students for rank, students in ranks.items()) / sum(ranks.values())
    return {name: value for name, value in measured.items() if value is not None}
