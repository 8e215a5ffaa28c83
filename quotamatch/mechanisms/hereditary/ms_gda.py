"""Multi-stage generalized deferred acceptance (Kimura et al., Mechanism 4).

1. Choose a size d for which what the rules still allow is M♮-convex on at most d students.
2. Run GDA on the next d students of the master list, and make their places final.
3. Repeat until no student is left.

Students whose lists were filled keep their turns in these stages, but have no part in them, so that the others fare as
if those lists were empty. They then have stages of their own.
"""

from collections.abc import Callable

import numpy as np

from quotamatch import progress
from quotamatch.deadline import checkpoint
from quotamatch.engines.gda_oracle import Engine, gda_engine
from quotamatch.market.arrays import Flags, Ints
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.solver.convexity.stage_size import StageSize, StageSizer


def run(request: Request) -> Allocation:
    market = request.market
    engine = gda_engine(request.offers(), request.oracle, len(request.caps))
    filled = market.master_list[market.filled[market.master_list]]
    with progress.task("Placing the stages", market.n + len(filled)) as advance:
        stages = _stages(request, engine, market.stated_master_list, market.filled, advance)
        stages += _stages(request, engine, filled, np.zeros(market.n, bool), advance)
    by_solver = any(stage.by_solver for stage in stages)
    return Allocation(request.problem.in_cells(engine.placed), stages, by_solver=by_solver)


def _stages(
    request: Request, engine: Engine, waiting: Ints, absent: Flags, advance: Callable[[int], None]
) -> list[StageSize]:
    """Those who are `absent` count towards the size of a stage, but are not placed in it."""
    rule, sizer = request.stage_size, request.sizer()
    stages: list[StageSize] = []
    # Where each of the others stands among the waiting, and who she is.
    place = np.flatnonzero(~absent[waiting])
    present, done, admitted = waiting[place], 0, 0
    while admitted < len(present):
        checkpoint()
        stage = next_stage(sizer, rule, engine.counts, len(waiting) - done)
        witness, before = stage.witness, done
        if stage.size == 1 and admitted + 1 < len(present) and (witness is not None or rule == 1 or sizer.outline):
            # Stages of one student follow each other for as long as the same seats stay open. With sparse cells
            # they go on to the end, since a college that is nearly full stays so.
            watched = None if witness is None else (witness.i, witness.j, witness.k)
            repeats = engine.admit_singly(present[admitted:-1], watched)
            stages += [stage] * repeats
            admitted += repeats
            done = int(place[admitted - 1]) + 1
        else:
            done += stage.size
            if size := int(np.searchsorted(place, done)) - admitted:
                engine.admit(present[admitted : admitted + size])
                stages.append(stage if size == stage.size else StageSize(size, False, by_solver=stage.by_solver))
                admitted += size
        advance(done - before)
    return stages


def next_stage(sizer: StageSizer, rule: str | int, counts: Ints, left: int) -> StageSize:
    if rule == "slack":
        return sizer.slack(counts, left)
    return sizer.exact(counts, left, rule if isinstance(rule, int) else None)
