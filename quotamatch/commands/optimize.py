"""`optimize`: the best matching. `to_pulp` and `to_pyomo`: the same question as a model to extend."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from quotamatch.commands.shared.common import (
    Path,
    accepted,
    check_outputs,
    notices,
    prepared,
    refuse_idle_quotas,
    write_out,
)
from quotamatch.commands.shared.names import Names, named
from quotamatch.deadline import seconds_of
from quotamatch.errors import InputError, some
from quotamatch.evaluation.blocking import on_blocking
from quotamatch.evaluation.matching import ENVY
from quotamatch.features import SOFT_RULES
from quotamatch.market.arrays import NOBODY
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions
from quotamatch.mechanisms.caveats import on_drawn_priorities
from quotamatch.mechanisms.warm_starts import by_mechanisms
from quotamatch.problem import Problem
from quotamatch.results.optimize import ObjectiveValue, OptimizeResult
from quotamatch.solver.milp.backends import pulp_backend, pyomo_backend
from quotamatch.solver.milp.backends.machine import Machine
from quotamatch.solver.milp.backends.registry import DEFAULT, backend_named
from quotamatch.solver.milp.lp_mps import lp_lines, mps_lines
from quotamatch.solver.milp.model import Model
from quotamatch.solver.optimize.formulation.standalone import StandaloneModel, standalone_model
from quotamatch.solver.optimize.levels import SCORE_DIGITS, ScoreLevel
from quotamatch.solver.optimize.objectives import OBJECTIVES, OF_ANSWERS, REQUIREMENTS, answers_first, basic, levels_of
from quotamatch.solver.optimize.pool import Pool
from quotamatch.solver.optimize.solve import Optimum, Score, optimum

_FORMATS = {".lp": lp_lines, ".mps": mps_lines}
_OF_TIES = "Other matchings may be as good. This is the choice of {}, and a rerun may make another."
_NOT_STRATEGYPROOF = "An optimum is not strategyproof: a student may gain by misreporting her preferences."


def optimize(
    market: Market,
    *,
    objective: Names = "borda",
    require: Names = (),
    solver: str = DEFAULT,
    time_limit: float = 60,
    export: Path | None = None,
    out: Path | None = None,
    **options: Unpack[MarketOptions],
) -> OptimizeResult:
    """Find the best matching that meets every hard rule and is individually rational.

    An optimum is not strategyproof. At the time limit, or on Ctrl-C, the result is the best found, with a proven bound.

    Args:
        market: The market. Soft bounds and a `reserve` play no part.
        objective: `"placed"`, `"borda"`, `"score"`, `"rank-maximal"`, `"generous"` or `"envy"`. Several, as a list or
            joined by commas, are met in order. Each breaks the ties of those before it.
        require: Any of `"fair"`, `"nonwasteful"`, `"weakly-nonwasteful"`, `"stable"` and `"everyone-placed"`, as a list
            or joined by commas.
        solver: `"ortools"`, `"ortools:CP-SAT"`, `"ortools:SCIP"` or `"ortools:HiGHS"`. With the extra of that name,
            also `"pulp:NAME"` or `"pyomo:NAME"`, for any solver that the library finds.
        time_limit: The seconds for the search, which include building its models but not an export.
        export: A file to write the model to, `.lp` or `.mps`. It is written before the search, so `time_limit=0`
            exports without solving.
        out: A file for the matching, if one is found, as in :func:`.match`.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        An :class:`.OptimizeResult`. If no matching will do, its `status` says so and no error is raised.

    Raises:
        InputError: The solver is not installed, or the rules reserve seats with `guarantee` or `set aside`.

    Example:
        >>> best = quotamatch.optimize(quotamatch.load("examples/endowments"), objective=["placed", "borda"])
        >>> best.status, best.placed
        ('optimal', 48)
    """
    problem = prepared(market, **options)
    market = problem.market
    objectives, required = _question(problem, objective, require)
    seconds = seconds_of(time_limit)
    backend_named(solver)
    if export is not None:
        _format(export)
    check_outputs(market, out, export, rows=market.n)
    refuse_idle_quotas(market)
    told = notices(problem, out, export) + _score_notices(problem, objectives, export is not None)
    whole = None
    if export is not None:
        whole = standalone_model(problem, objectives, required)
        # Now, so that the file is there however the search ends.
        _write(export, whole, whole.model, required)
        told += whole.notices
        if _format(export) is mps_lines and whole.maximise:
            told.append(
                "The MPS file says MAX in an OBJSENSE section. CBC and PuLP ignore that, so tell them to maximise: "
                "`cbc FILE max solve`, or `problem.sense = pulp.LpMaximize` after reading the file. "
                "GLPK rejects the section: export to .lp, or delete its lines and run `glpsol --freemps FILE --max`."
            )
    pool = Pool(problem, warm_starts=by_mechanisms(problem))
    found = optimum(problem, objectives, required, solver=solver, seconds=seconds, pool=pool, by=answers_first)
    if seconds and found.status in ("feasible", "unknown") and (late := pool.warm_starts.cut_short):
        told.append(f"The answer was not compared with the matching of {some(late, 8)}, for lack of time.")
    if export is not None and whole is not None and len(whole.levels) > 1:
        if found.status == "optimal":
            _write(export, whole, whole.holding([x.level.sign * (x.value or 0) for x in found.scores]), required)
        else:
            told.append(f"The exported model optimises only {whole.levels[0].unit}: the later levels are not proven.")
    if out is not None and found.matching is None:
        told.append(f"There is no matching, so {os.fspath(out)} is not written.")
    machine = None if found.matching is None else Machine.here(solver)
    result = OptimizeResult(
        notices=told,
        status=found.status,
        value=_stated(found.scores[0], found.value),
        bound=_stated(found.scores[0], found.bound),
        objectives=[_objective_value(found, name) for name in objectives],
        require=required,
        solver=solver,
        method=", then ".join(found.methods) or "direct evaluation",
        interrupted=found.interrupted,
        reason=_reason(problem, found, required),
        caveats=[] if machine is None else [*_caveats(problem, objectives, required), _OF_TIES.format(machine)],
    )._solved(machine)
    result._about(problem, objective=objectives, require=required, solver=solver, time_limit=seconds)
    write_out(result._placing(found.matching)._tables(), None if found.matching is None else out)
    return result


# Not frozen, since PuLP's users write `live.model += row`.
@dataclass(eq=False)
class LiveModel:
    """The integer program of :func:`.optimize`, to extend and solve with PuLP or Pyomo.

    Attributes:
        model: The `pulp.LpProblem` or the Pyomo `ConcreteModel`.
        place: The 0-1 variable of each contract. `place[student, college]` is 1 where she goes there.
        count: `count[college]` is the number of students there, as an expression.
    """

    model: Any
    place: dict[tuple[str, str], Any] = field(repr=False)
    count: dict[str, Any] = field(repr=False)
    _students: Sequence[str] = field(repr=False)

    def matching(self) -> dict[str, str | None]:
        """Read the solution from the variables. It is not checked, so pass it to :func:`.audit`.

        Returns:
            A dictionary of each student's college, or None.

        Raises:
            InputError: The model has not been solved.
        """
        values = {pair: x.varValue if hasattr(x, "varValue") else x.value for pair, x in self.place.items()}
        if None in values.values():
            raise InputError("The model holds no solution. Solve it first.")
        return dict.fromkeys(self._students) | dict(pair for pair, value in values.items() if value > 0.5)


def to_pulp(
    market: Market, *, objective: Names = "borda", require: Names = (), **options: Unpack[MarketOptions]
) -> LiveModel:
    """Give the program that :func:`.optimize` solves as a PuLP problem, for conditions that the rules cannot state.

    Args:
        market: The market.
        objective: As in :func:`.optimize`. Several objectives become one weighted sum.
        require: As in :func:`.optimize`.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        A :class:`.LiveModel`, whose `model` is a `pulp.LpProblem`.

    Raises:
        InputError: The extra `pulp` is not installed, or the rules reserve seats, as in :func:`.optimize`. Also where
            the sum needs a weight above 10,000,000, as `rank-maximal` does on all but small markets.

    Example:
        >>> import pulp
        >>> live = quotamatch.to_pulp(quotamatch.load("examples/ratio"))
        >>> live.model += live.place["S01", "Civil"] == 1
        >>> status = live.model.solve(pulp.HiGHS(msg=False, gapRel=0))
        >>> live.matching()["S01"]
        'Civil'
    """
    pulp_backend.library()
    return _live(prepared(market, **options), objective, require, pulp_backend.problem_of)


def to_pyomo(
    market: Market, *, objective: Names = "borda", require: Names = (), **options: Unpack[MarketOptions]
) -> LiveModel:
    """Give the program that :func:`.optimize` solves as a Pyomo model, for conditions that the rules cannot state.

    Args:
        market: The market.
        objective: As in :func:`.optimize`. Several objectives become one weighted sum.
        require: As in :func:`.optimize`.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        A :class:`.LiveModel`, whose `model` is a Pyomo `ConcreteModel`.

    Raises:
        InputError: The extra `pyomo` is not installed, or the model is refused as in :func:`.to_pulp`.

    Example:
        >>> import pyomo.environ as pyo
        >>> live = quotamatch.to_pyomo(quotamatch.load("examples/ratio"))
        >>> live.model.promise = pyo.Constraint(expr=live.place["S01", "Civil"] == 1)
        >>> status = pyo.SolverFactory("highs").solve(live.model)
        >>> live.matching()["S01"]
        'Civil'
    """
    pyomo_backend.library()
    return _live(prepared(market, **options), objective, require, pyomo_backend.model_of)


def _live(
    problem: Problem, objective: Names, require: Names, build: Callable[[Model, bool], tuple[Any, list[Any]]]
) -> LiveModel:
    objectives, required = _question(problem, objective, require)
    whole = standalone_model(problem, objectives, required)
    for notice in whole.notices + _score_notices(problem, objectives, True):
        warnings.warn(notice, stacklevel=3)
    model, variables = build(whole.blended(), whole.maximise)
    built, start = whole.program.assignment, problem.counted.cells.start.tolist()
    arcs, students, colleges = built.arcs, problem.market.students, problem.market.colleges
    entries = np.flatnonzero(arcs.college != NOBODY).tolist()
    place = {(students[arcs.student[x]], colleges[arcs.college[x]]): variables[x] for x in entries}
    counts = [variables[variable] for variable in built.counts]
    count = {college: sum(counts[start[c] : start[c + 1]]) for c, college in enumerate(colleges)}
    return LiveModel(model, place, count, students)


def _question(problem: Problem, objective: Names, require: Names) -> tuple[list[str], list[str]]:
    accepted("optimize", problem)
    return named("objective", objective, OBJECTIVES) or ["borda"], named("requirement", require, REQUIREMENTS)


def _format(path: Path) -> Callable[[Model, bool, str], Iterator[str]]:
    suffix = os.path.splitext(path)[1].lower() if isinstance(path, str | os.PathLike) else ""
    if suffix not in _FORMATS:
        raise InputError(f"Cannot export to {path}: give a path that ends in .lp or .mps.")
    return _FORMATS[suffix]


def _write(path: Path, whole: StandaloneModel, model: Model, required: Sequence[str]) -> None:
    from quotamatch.files.write.atomic import atomic

    comment = f"quotamatch: {'most' if whole.maximise else 'fewest'} {whole.levels[0].unit}"
    comment += f", requiring {', '.join(required)}" if required else ""
    with atomic(path) as temporary, temporary.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(line + "\n" for line in _format(path)(model, whole.maximise, comment))


def _stated(score: Score, number: int | None) -> int | float | None:
    return None if number is None else score.level.stated(score.level.sign * number)


def _score_notices(problem: Problem, objectives: Sequence[str], is_in_a_model: bool) -> list[str]:
    level = levels_of(problem, ["score"])[0] if "score" in objectives else None
    if not isinstance(level, ScoreLevel):
        return []
    said = [f"Scores are rounded to {SCORE_DIGITS} digits of the highest."] if level.is_rounded else []
    return said + [f"The model counts scores in steps of {level.stated(-1):g}."] * (is_in_a_model and level.step != 1)


def _objective_value(found: Optimum, name: str) -> ObjectiveValue:
    scores = [score for score in found.scores if score.level.objective in (name, name + OF_ANSWERS)]
    first = scores[0]
    return ObjectiveValue(
        name=name,
        sense="maximize" if first.level.sign < 0 else "minimize",
        unit=first.level.unit,
        value=_stated(first, first.value),
        bound=_stated(first, first.bound),
        proven=scores[-1].proven,
    )


def _reason(problem: Problem, found: Optimum, required: Sequence[str]) -> str:
    also = f" and the requirements ({', '.join(required)})" if required else ""
    if found.status == "optimal":
        return f"No matching that meets the rules{also} is better."
    if found.status == "infeasible":
        then = "Require less, or run check" if required else "Run check"
        remark = on_drawn_priorities(problem.market) * (not {"fair", "stable"}.isdisjoint(required))
        remark += f" {on_blocking()}" * ("stable" in basic(problem, required))
        return f"No matching meets the rules{also}.{remark} {then} to see whether and where the rules conflict."
    if found.status == "unknown":
        return f"No matching that meets the rules{also} was found, and none is ruled out: {found.stopped}."
    level, bound = next((score.level, _stated(score, score.bound)) for score in found.scores if not score.proven)
    rivals = "No matching" if level is found.scores[0].level else "No matching that is as good on the earlier levels"
    side = "more" if level.sign < 0 else "fewer"
    return f"The best found, not proven optimal: {found.stopped}. {rivals} has {side} than {bound:,} {level.unit}."


def _caveats(problem: Problem, objectives: Sequence[str], required: Sequence[str]) -> list[str]:
    caveats = [_NOT_STRATEGYPROOF]
    if not SOFT_RULES.isdisjoint(problem.features):
        caveats.append("Soft bounds and reserves steer mechanisms and are not hard rules, so the optimum ignores them.")
    if not ENVY.covers(problem.features) and "stable" not in required:
        caveats.append("Priorities play no part in this optimum, so entries may block it. `audit` counts them.")
    if list(objectives) == ["placed"] and not problem.market.fills_lists:
        caveats.append("Ranks play no part in this objective. Add borda as a second one to break its ties.")
    if list(objectives) == ["envy"]:
        caveats.append("Placing fewer students can lower envy. Add placed or borda as a second objective.")
    return caveats
