"""Cutoff matching (Aziz, Baychkov and Biró; Kamada and Kojima). Each student takes her best college whose cutoff she
meets, so nobody is passed over for someone ranked lower. One whom the rules bar from a college is in no queue there.

1. Take the cutoff matching that everyone likes best among those in which each college alone meets the caps.
2. If that breaks a shared cap, start with every college closed. Lower a cutoff by one place, heaviest contract first,
   while the caps allow. Run deferred acceptance with the counts as capacities, and repeat until nothing changes.
3. If a lower bound is then unmet, lower some colleges' quotas and run again, by a local search.
4. What that does not mend goes to the solver.
"""

import numpy as np

from quotamatch import progress
from quotamatch.errors import InfeasibleError, UndecidedError
from quotamatch.evaluation.ranked import RankedMatching
from quotamatch.hints import invocation, option
from quotamatch.market.arrays import NOBODY, greatest, offsets
from quotamatch.market.matching import Matching
from quotamatch.mechanisms.base import Allocation, Request
from quotamatch.mechanisms.caveats import on_drawn_priorities
from quotamatch.mechanisms.cutoffs import lower_bounds, programs
from quotamatch.mechanisms.cutoffs.adjustment import Adjustment
from quotamatch.mechanisms.cutoffs.programs import Found
from quotamatch.problem import Problem
from quotamatch.remembered import remembered
from quotamatch.solver.optimize.candidate import Candidate
from quotamatch.solver.oracles.barred import barred


def run(request: Request) -> Allocation:
    found = fair_and_feasible(request.problem)
    if found.matching is not None:
        return Allocation(found.matching, details=details(request, found), by_solver=found.by_solver)
    kept, instead = "", option("require", "feasible")
    if request.market.options.tie_break == "none":
        kept, instead = " that keeps ties together", f"Another {option('tie_break')} with {instead}"
    instead += " meets them with as little envy as it can find, if any matching does."
    if found.is_ruled_out:
        raise InfeasibleError(
            f"No fair matching{kept} meets the rules on these lists.{on_drawn_priorities(request.market)} {instead}"
        )
    raise UndecidedError(
        f"No fair matching{kept} that meets the rules was found within the limit of work, and none is ruled out. "
        + instead
    )


@remembered
@progress.task("Setting the cutoffs")
def fair_and_feasible(problem: Problem) -> Found:
    """`repair` starts with the same search, and `compare` runs both."""
    if not problem.market.fills_lists:
        return _search(problem, adjustment_of(problem))
    return (_filled if problem.policy.presolved.is_monotone else _filled_at_no_cost)(problem)


def _filled(problem: Problem) -> Found:
    """Filled lists would overfill a shared cap in step 1, and the others could lose by step 2. So they come after."""
    adjustment = adjustment_of(problem)
    others = adjustment.only(~problem.market.filled[adjustment.contracts.student])
    held = adjustment.held_in(others.matching(others.relaxed(others.seats)))
    return Found(adjustment.matching(adjustment.improved(held)))


def _filled_at_no_cost(problem: Problem) -> Found:
    """Under lower bounds, filled lists may help a team to run, but may also turn the search against those who answered.

    So if the rules can be met without them, nobody does worse than in that matching.
    """
    adjustment = adjustment_of(problem)
    together = _search(problem, adjustment)
    alone = fair_and_feasible(Problem(problem.market.with_options(fill_empty_lists=False)))
    by_solver = together.by_solver or alone.by_solver
    together, alone = (each._replace(by_solver=by_solver) for each in (together, alone))
    if alone.matching is None:
        return together
    if together.matching is not None:
        ranks = [RankedMatching(problem, each).rank for each in (together.matching, alone.matching)]
        if (ranks[0] <= ranks[1]).all():
            return together
    if alone.is_beyond_cutoffs:
        return alone._replace(matching=polished(problem, adjustment, alone.matching))
    return alone._replace(matching=adjustment.matching(adjustment.improved(adjustment.held_in(alone.matching))))


def details(request: Request, found: Found) -> dict[str, str]:
    if not found.is_beyond_cutoffs:
        return {} if found.matching is None else _of_the_search(request, found.matching)
    why = f"breaks some ties otherwise than {option('tie_break')} does"
    if request.market.options.tie_break == "none":
        why = "breaks some ties in the students' own lists otherwise than the lottery does"
    if request.policy.cells.is_split:
        why = "may pass a student over where the rules would not let her take the other's seat, or break ties otherwise"
    return {"cutoffs": f"none were found that meet the rules, so this fair matching {why}"}


def _of_the_search(request: Request, matching: Matching) -> dict[str, str]:
    """Lower bounds are met by a local search, which may leave out students whom another fair matching places."""
    has_contract = np.diff(request.contracts.start) > 0
    if request.policy.presolved.is_monotone or not (has_contract & (matching.colleges == NOBODY)).any():
        return {}
    instead = invocation("optimize", objective="placed", require="fair")
    return {"search": f"another fair matching may place more; {instead} seeks it"}


def adjustment_of(problem: Problem) -> Adjustment:
    """Without the contracts that the rules bar, wherever one would hold up a queue."""
    market, contracts, tier = problem.market, problem.contracts, None
    if market.options.tie_break == "none":
        tier = contracts.priority
        if market.priorities is None and (ranks := market.master_ranks) is not None:
            tier = (ranks + market.filled * (ranks.max(initial=0) + 1))[contracts.student]
    if (is_barred := barred(problem.counted, problem.cell)).any():
        place, is_queued = contracts.order if tier is None else tier, ~is_barred & (contracts.order >= 0)
        last = greatest(contracts.college[is_queued], place[is_queued], market.m, NOBODY)
        kept = ~is_barred | (place > last[contracts.college])
        contracts, tier = contracts.only(kept), None if tier is None else tier[kept]
    return Adjustment(contracts, problem.counted, tier)


def polished(problem: Problem, adjustment: Adjustment, matching: Matching) -> Matching:
    """From any matching that meets the rules to one that all like as much, with no more students who envy.

    Without the contracts for which students are passed over, it is a cutoff matching, and its cutoffs can be lowered.
    """
    contracts, queues = adjustment.contracts, adjustment.queues
    held = adjustment.held_in(matching)
    before = offsets(held[queues.student] == queues.contract)
    tier = offsets(queues.tied == 0)
    head = np.searchsorted(tier, tier[queues.entry])
    is_wanted = np.arange(len(contracts)) < np.where(held == NOBODY, contracts.start[1:], held)[contracts.student]
    is_ahead = (queues.entry == NOBODY) | (before[head] < before[queues.start[contracts.college + 1]])
    kept = adjustment.only(~(is_wanted & is_ahead))
    better = kept.matching(kept.improved(kept.held_in(matching)))
    try:
        return better if Candidate(problem, better).envious <= Candidate(problem, matching).envious else matching
    except UndecidedError:
        return matching


def _search(problem: Problem, adjustment: Adjustment) -> Found:
    market, policy = problem.market, adjustment.policy
    if policy.presolved.is_monotone:
        return Found(adjustment.matching(adjustment.relaxed(adjustment.seats)))
    held, solved = lower_bounds.within_the_rules(adjustment), Found(None)
    if held is None:
        solved = programs.cutoff_matching(problem, adjustment)
        held = None if solved.matching is None else adjustment.held_in(solved.matching)
    starts = [each for each in (held, adjustment.status_quo) if each is not None and adjustment.meets_the_rules(each)]
    if starts:
        best = max(map(adjustment.improved, starts), key=adjustment.welfare)
        return Found(adjustment.matching(best), by_solver=solved.by_solver)
    keeps_ties = market.options.tie_break == "none"
    if not (policy.cells.is_split or (market.choices.has_ties if keeps_ties else market.has_ties)):
        return solved
    fair = programs.fair_keeping_ties(problem, adjustment) if keeps_ties else programs.fair_matching(problem)
    if fair.matching is None:
        return fair
    matching = polished(problem, adjustment, fair.matching)
    return Found(matching, is_beyond_cutoffs=True, by_solver=solved.by_solver or fair.by_solver)
