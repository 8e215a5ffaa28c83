"""Serial dictatorship: in the order of the master list, each student takes her best college that the rules allow."""

from quotamatch.engines.gda_oracle import gda_engine
from quotamatch.mechanisms.base import Allocation, Request


def run(request: Request) -> Allocation:
    engine = gda_engine(request.offers(), request.oracle, len(request.caps))
    engine.admit_singly(request.market.master_list)
    return Allocation(request.policy.cells.colleges_of(engine.placed))
