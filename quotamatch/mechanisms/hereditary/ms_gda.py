"""Multi-stage generalized deferred acceptance (Kimura et al., Mechanism 4).

1. Choose a size d for which what the rules still allow is M♮-convex on at most d students.
2. Run GDA on the next d students of the master list, and make their places final.
3. Repeat until no student is left.
"""

from quotamatch import progress
from quotamatch.deadline import checkpoint
from quotamatch.engines.gda_oracle import gda_engine
from quotamatch.market.arrays import Ints
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.solver.convexity.stage_size import StageSize, StageSizer


def run(request: Request) -> Allocation:
    rule, waiting = request.stage_size, request.market.master_list
    engine = gda_engine(request.offers(), request.oracle, len(request.caps))
    sizer = StageSizer(request.oracle, request.caps)
    stages: list[StageSize] = []
    with progress.task("Placing the stages", len(waiting)) as advance:
        while len(waiting):
            checkpoint()
            stage = next_stage(sizer, rule, engine.counts, len(waiting))
            witness, repeats = stage.witness, 1
            if stage.size == 1 and len(waiting) > 1 and (witness is not None or rule == 1 or request.oracle.sparse):
                # Stages of one student follow each other for as long as the same seats stay open. With sparse cells
                # they go on to the end, since a college that is nearly full stays so.
                watched = None if witness is None else (witness.i, witness.j, witness.k)
                repeats = engine.admit_singly(waiting[:-1], watched)
            else:
                engine.admit(waiting[: stage.size])
            stages += [stage] * repeats
            waiting = waiting[stage.size * repeats :]
            advance(stage.size * repeats)
    return Allocation(request.policy.cells.colleges_of(engine.placed), stages)


def next_stage(sizer: StageSizer, rule: str | int, counts: Ints, left: int) -> StageSize:
    if rule == "slack":
        return sizer.slack(counts, left)
    return sizer.exact(counts, left, rule if isinstance(rule, int) else None)
