"""Which of a mechanism's guarantees hold on a given market. Each theorem has assumptions that a market can miss."""

from collections.abc import Sequence

from quotamatch.errors import counted
from quotamatch.mechanisms import preconditions
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.quotas import ratio_constraints
from quotamatch.research.counterexamples import is_hereditary_on_counts
from quotamatch.solver.oracles.heredity import is_hereditary
from quotamatch.solver.oracles.swaps import gives_up_her_seat

_NEED_STRICT_LISTS = ("pareto-efficient", "group-efficient", "group-strategyproof")
_BY_WEIGHT = ("gda", "plda-mq", "ms-gda")


def on_this_market(name: str, usual: Sequence[str], request: Request) -> tuple[list[str], list[str]]:
    """The guarantees that hold, and a caveat for those that do not."""
    market, policy = request.market, request.policy
    kept, caveats = list(usual), []

    def drop(names: Sequence[str], cause: str) -> None:
        if lost := [each for each in kept if each in names]:
            kept[:] = [each for each in kept if each not in lost]
            caveats.append(f"Not guaranteed here: {', '.join(lost)}. {cause}")

    if (
        not policy.presolved.is_monotone
        and len(short := preconditions.short_lists(market))
        and not is_hereditary(policy)
    ):
        have = "has a short list" if len(short) == 1 else "have short lists"
        # A student can be kept from a free seat for the sake of a minimum that she does not list.
        lost = ["feasible", "pl-nonwasteful"]
        # MSDA holds students back by how many are left, and the closure counts those who went unplaced as well.
        lost += ["weakly-nonwasteful"] if name == "msda" else []
        drop(lost, f"Lower bounds need complete lists, and {counted(len(short), 'student')} {have}.")
    if any(each in kept for each in _NEED_STRICT_LISTS) and market.choices.has_ties:
        drop(_NEED_STRICT_LISTS, "Some students' lists have ties, which were broken first.")
    if name == "esda" and ratio_constraints.is_ratio(policy):
        drop(["weakly-nonwasteful"], "The ratio was replaced by tighter quotas.")
    if name in _BY_WEIGHT and gives_up_her_seat(policy):
        # A seat refused for the sake of a lower bound on her group stays open to the other groups.
        drop(["fair", "ml-fair"], "Under lower bounds they hold only among students whom the rules treat alike.")
    if "pl-fair" in kept and (policy.cells.is_split or preconditions.beyond_quotas(policy)):
        drop(["pl-fair", "pl-nonwasteful"], "They are defined for each college's own quotas only.")
    if request.user_oracle is not None and not is_hereditary_on_counts(request.oracle, request.caps, market.n):
        lost = [each for each in usual if each != "individually-rational"]
        drop(lost, "They hold if the oracle is hereditary, which was not confirmed.")
    return kept, caveats
