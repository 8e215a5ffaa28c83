"""Serial dictatorship: in the order of the master list, each student takes her best college that the rules allow."""

from quotamatch.engines.gda_oracle import engine_for
from quotamatch.mechanisms.base import Allocation, Request


def run(request: Request) -> Allocation:
    engine = engine_for(request.offers(), request.oracle, len(request.caps))
    engine.admit_singly(request.market.master_list)
    return Allocation(request.colleges_of(engine.placed))
