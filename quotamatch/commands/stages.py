"""How large may MS-GDA's stages be, and what limits each?"""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from quotamatch.commands.shared.common import choice_options, notices, prepared
from quotamatch.constraints.incremental.laminar_oracle import as_laminar
from quotamatch.errors import counted, some
from quotamatch.market.arrays import NOBODY, Ints, tally
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions
from quotamatch.mechanisms import registry, running
from quotamatch.mechanisms.base import CountsOracle, Request, StageRule, stage_rule
from quotamatch.mechanisms.hereditary import ms_gda
from quotamatch.problem import Problem
from quotamatch.results.stages import SizedStage, Stage, StagesResult, StageWitness
from quotamatch.solver.convexity.residual import ExchangeWitness
from quotamatch.solver.convexity.stage_size import StageSize
from quotamatch.solver.milp.backends.machine import Machine

# Under another rule than `exact`, the exact size costs a solver call for each stage, and there may be thousands.
_COMPARED = 50


def stages(
    market: Market,
    *,
    stage_size: StageRule = "exact",
    oracle: CountsOracle | None = None,
    **options: Unpack[MarketOptions],
) -> StagesResult:
    """Give the stages of `ms-gda`, each with its exact size, its slack size and what limits it.

    Args:
        market: The market. Without preferences, only the first stage is given.
        stage_size: `"exact"`, `"slack"` or a whole number from 1, as in :func:`.match`.
        oracle: A condition on top of the rules, as in :func:`.match`.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        A :class:`.StagesResult`.

    Raises:
        MechanismError: `ms-gda` refuses the market.
        InfeasibleError: No matching can meet the rules.

    Example:
        >>> result = quotamatch.stages(quotamatch.load("examples/residency"))
        >>> [stage.size for stage in result.stages]
        [119, 36, 105]
    """
    problem = prepared(market, **options)
    market, request = problem.market, Request(problem, stage_rule(stage_size), oracle)
    running.accept(registry.MECHANISMS["ms-gda"], request)
    counts = np.zeros(len(request.caps), np.int64)
    if market.has_lists:
        allocation = ms_gda.run(request)
        sizes, cells = allocation.stages, problem.counted.cells.of(np.arange(market.n), allocation.matching.colleges)
    else:
        first = ms_gda.next_stage(request.sizer(), request.stage_size, counts, market.n)
        sizes, cells = [first] if market.n else [], np.full(market.n, NOBODY)
    rows: list[SizedStage] = []
    done = 0
    for stage, shown in zip(sizes, stage_records(problem, sizes), strict=True):
        rows.append(_compared(request, stage, shown, counts, market.n - done, len(rows) < _COMPARED))
        counts += tally(cells[market.master_list[done : done + stage.size]], len(counts))
        done += stage.size
    result = StagesResult(
        students=market.n,
        stage_size=request.stage_size,
        complete=done == market.n,
        stages=rows,
        notices=notices(problem),
    )
    result._solved(Machine.here() if any(stage.by_solver for stage in sizes) else None)
    return result._about(problem, stage_size=request.stage_size, **choice_options(None, None, oracle))


def stage_records(problem: Problem, sizes: Sequence[StageSize]) -> list[Stage]:
    """A run of equal stages shares one record."""
    records: list[Stage] = []
    for index, stage in enumerate(sizes):
        if index and stage is sizes[index - 1]:
            records.append(records[-1])
        else:
            witness = None if stage.witness is None else _in_words(problem, stage.witness)
            records.append(Stage(size=stage.size, exact=stage.exact, witness=witness))
    return records


def _compared(request: Request, stage: StageSize, shown: Stage, counts: Ints, left: int, solve: bool) -> SizedStage:
    rule, sizer = request.stage_size, request.sizer()
    exact = stage if rule == "exact" or stage.exact else sizer.exact(counts, left) if solve else None
    slack = stage.size if rule == "slack" else 1 if exact and exact.size == 1 else sizer.slack(counts, left).size
    if stage.size == left:
        reason = "It takes all the students who are left."
    elif shown.witness is not None:
        reason = shown.witness.text
    elif rule == "slack":
        reason = "One more student could break a rule that does not nest with the others."
    elif stage.size == rule:
        reason = "It is the size that was asked for."
    elif request.market.fills_lists:
        reason = "Students whose lists were filled have later stages, so it may take fewer than is safe."
    elif request.policy.outline is not None:
        reason = "There are too many sizes to find the exact size. This one is proven safe; a larger one may be."
    elif as_laminar(request.oracle) is not None:
        reason = "The solver reached its limit of work. This size is proven safe; a larger one may be."
    elif request.user_oracle is not None:
        reason = "The oracle can be asked only so often. This size is proven safe; a larger one may be."
    else:
        reason = "The rules' closure has no closed form. This size is proven safe; a larger one may be."
    if shown.witness is None and exact is not None and exact.witness is not None:
        reason += f" At the exact size, {_collision(exact.witness)}."
    exact_size = exact.size if exact is not None and exact.exact else None
    return SizedStage(**dict(shown), exact_size=exact_size, slack_size=slack, reason=reason)


def _collision(witness: ExchangeWitness) -> str:
    if len(witness.rules) == 2:
        return f"{witness.rules[0]} and {witness.rules[1]} collide"
    return f"{witness.rules[0]} forces a choice" if witness.rules else "the rules force a choice"


def _in_words(problem: Problem, witness: ExchangeWitness) -> StageWitness:
    market, cells = problem.market, problem.counted.cells

    def name(cell: int) -> str:
        college, kind = market.colleges[cells.college[cell]], cells.student_type[cell]
        return college if kind == NOBODY else f"{college} (students like {market.students[cells.types.example[kind]]})"

    x = {name(cell): count for cell, count in witness.x.items()}
    i, j, k = map(name, (witness.i, witness.j, witness.k))
    after = (
        f"after {counted(sum(x.values()), 'student')} ({some([f'{n} at {c}' for c, n in x.items()], 3)}) " if x else ""
    )
    pair = f"two at {j}" if j == k else f"one at {j} and one at {k}"
    text = (
        f"{_collision(witness)}: {after}there is room for one more at {i}, or for {pair}, "
        f"but the one at {i} fits with neither of those two."
    )
    return StageWitness(
        text=text if witness.rules else text[0].upper() + text[1:], rules=list(witness.rules), x=x, i=i, j=j, k=k
    )
