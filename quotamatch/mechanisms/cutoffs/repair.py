"""A matching that meets the rules whenever any does, with little envy.

1. Take the matching of `cutoff`, if it finds one.
2. Otherwise take the cutoff matching under the caps, and meet the other rules by moves that are likely to cause little
   envy.
3. Let the solver lower the number of students with justified envy, and give away the seats that this leaves.
"""

from quotamatch import progress
from quotamatch.errors import InfeasibleError, UndecidedError
from quotamatch.hints import Blank, invocation
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.mechanisms.cutoffs import cutoff, programs


def run(request: Request) -> Allocation:
    fair = cutoff.fair_and_feasible(request.problem)
    if fair.matching is not None:
        details = {"fairness": "a fair matching meets the rules, so this is cutoff's"} | cutoff.details(request, fair)
        return Allocation(fair.matching, details=details, by_solver=fair.by_solver)
    problem, adjustment = request.problem, cutoff.adjustment_of(request.problem)
    with progress.task("Repairing the matching"):
        found = programs.nearest_matching(problem, adjustment, adjustment.relaxed(adjustment.seats))
        if found.is_ruled_out:
            raise InfeasibleError(
                "No matching meets the rules on these lists. `check` names the rules that cannot be met, and the "
                "smallest change that mends them."
            )
        if found.matching is None:
            raise UndecidedError(
                "No matching that meets the rules was found within the limit of work, and none is ruled out. "
                f"{invocation('optimize', time_limit=Blank('SECONDS'))} searches for longer."
            )
        matching = cutoff.polished(problem, adjustment, programs.least_envy(problem, found.matching))
    why = "no fair matching meets the rules" if fair.is_ruled_out else "no cutoffs were found that meet the rules"
    details = {"fairness": f"{why}, so this one has the least envy that was found"}
    return Allocation(matching, details=details, by_solver=True)
