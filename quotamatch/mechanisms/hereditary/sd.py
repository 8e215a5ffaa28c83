"""Serial dictatorship: in the order of the master list, each student takes her best college that the rules allow.

A student who is still waiting counts at her endowment, so she can always keep it. If the endowments meet the rules,
every step must meet them too, and then lower bounds hold on any lists.
"""

import numpy as np

from quotamatch import progress
from quotamatch.constraints.incremental.laminar_oracle import as_laminar
from quotamatch.constraints.incremental.move_evaluator import RuleState, overfull_above, recount
from quotamatch.constraints.oracle import moved
from quotamatch.deadline import checkpoint
from quotamatch.engines.deferred_acceptance import Offers
from quotamatch.engines.gda_oracle import gda_engine
from quotamatch.features import BESIDE_AN_ORACLE, HARD_RULES, ON_CONTRACTS, Feature, Support
from quotamatch.kernels import Kernel
from quotamatch.market.arrays import NOBODY, Ints, tally
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.mechanisms.preconditions import ON_FILLED_LISTS

# With endowments, a seat that was held at one student's turn may be free at a later one, and go to a filled list.
SUPPORT = Support(
    HARD_RULES | ON_CONTRACTS | {Feature.ORACLE, Feature.ENDOWMENTS},
    apart=(*BESIDE_AN_ORACLE, (frozenset({Feature.ENDOWMENTS}), frozenset({Feature.FILLED_LISTS}))),
    advice=ON_FILLED_LISTS,
)


@progress.task("Placing the students in turn")
def run(request: Request) -> Allocation:
    if request.market.endowment is not None:
        return Allocation(request.problem.in_cells(_from_endowments(request, request.market.endowment)))
    engine = gda_engine(request.offers(), request.oracle, len(request.caps))
    engine.admit_singly(request.market.master_list)
    return Allocation(request.problem.in_cells(engine.placed))


def _from_endowments(request: Request, endowment: Ints) -> Ints:
    """Each student's cell."""
    market, policy, offers = request.market, request.counted, request.offers()
    placed = policy.cells.of(np.arange(market.n), endowment).copy()
    counts = tally(placed, len(policy.cells))
    as_they_stand = request.endowments_meet_the_rules and request.user_oracle is None
    rules = policy.presolved_rules if as_they_stand else as_laminar(request.oracle)
    if rules is not None:
        _take_turns.sized(len(offers.cell))(offers, RuleState.of(rules, counts), market.master_list, placed)
        return placed
    for s in market.master_list.tolist():
        checkpoint()
        for cell in offers.cell[offers.start[s] : offers.start[s + 1]].tolist():
            if request.oracle.allows(after := moved(counts, cell, placed[s])):
                counts, placed[s] = after, cell
                break
    return placed


@Kernel
def _take_turns(offers: Offers, state: RuleState, students: Ints, placed: Ints) -> None:
    for s in students:
        if placed[s] != NOBODY:
            recount(state, placed[s], -1)
        for x in range(offers.start[s], offers.start[s + 1]):
            recount(state, offers.cell[x], 1)
            if state.circuit.slack[0] >= 0 and overfull_above(state, offers.cell[x]) == 0:
                placed[s] = offers.cell[x]
                break
            recount(state, offers.cell[x], -1)
