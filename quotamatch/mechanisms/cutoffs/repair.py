"""A matching that meets the rules whenever any does, with little envy.

1. Take the matching of `cutoff`, if it finds one.
2. Otherwise take the cutoff matching under the caps, and meet the other rules by moves that are likely to cause little
   envy.
3. Let the solver lower the number of students with justified envy, and give away the seats that this leaves.
"""

from quotamatch import progress
from quotamatch.errors import InfeasibleError, UndecidedError
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.mechanisms.cutoffs import cutoff, programs


def run(request: Request) -> Allocation:
    fair = cutoff.fair_and_feasible(request)
    if fair.colleges is not None:
        details = {"fairness": "a fair matching meets the rules, so this is cutoff's"} | cutoff.details(request, fair)
        return Allocation(fair.colleges, details=details, by_solver=fair.by_solver)
    market, adjustment = request.market, cutoff.adjustment_of(request)
    with progress.task("Repairing the matching"):
        found = programs.nearest_matching(market, adjustment, adjustment.relaxed(adjustment.seats))
        if found.is_ruled_out:
            raise InfeasibleError(
                "No matching meets the rules on these lists. `check` names the rules that cannot be met, and the "
                "smallest change that mends them."
            )
        if found.colleges is None:
            raise UndecidedError(
                "No matching that meets the rules was found within the limit of work, and none is ruled out. "
                "`optimize --time-limit SECONDS` searches for longer."
            )
        colleges = cutoff.polished(market, adjustment, programs.least_envy(market, adjustment, found.colleges))
    why = "no fair matching meets the rules" if fair.is_ruled_out else "no cutoffs were found that meet the rules"
    details = {"fairness": f"{why}, so this one has the least envy that was found"}
    return Allocation(colleges, details=details, by_solver=True)
