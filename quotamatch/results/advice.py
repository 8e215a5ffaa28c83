"""What an official should know before she publishes a matching, with the option that would help."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.errors import counted, some
from quotamatch.evaluation.couples import CoupledMatching
from quotamatch.evaluation.reserved_seats import seating_of
from quotamatch.evaluation.score_inversions import outscoring
from quotamatch.market.arrays import NOBODY, tally
from quotamatch.problem import policy_of

if TYPE_CHECKING:
    from quotamatch.results.match import MatchResult

# One student in so many is many.
_MANY_ENVIOUS, _MANY_CLAIMS = 20, 5
_SMALL_STAGE = 10
_BY_CUTOFFS = ("cutoff", "repair")


def advice(result: "MatchResult") -> Iterator[str]:
    policy, n = policy_of(result._market), result.students
    if "oracle" in result._options:
        return  # No other mechanism could be recommended.
    if isinstance(result._evaluated, CoupledMatching):
        yield from _of_blocking(result._evaluated)
        return
    if result.unmet:
        yield (
            f"This matching breaks {counted(len(result.unmet), 'rule')}, because the lists are short. "
            "--require feasible,fair meets every rule with no envy where that can be done, and --require feasible "
            "wherever any matching does."
        )
    envy = (result.students_with_envy or 0) - (result.students_with_explained_envy or 0)
    passed_over = f"{_of_all(envy, n)} passed over at a college that they prefer, for someone whom it ranks lower"
    if envy and result.mechanism == "repair":
        yield f"To meet the rules, {passed_over}: {some(result.envious or [], 30)}."
    elif envy and envy * _MANY_ENVIOUS >= n:
        cause = "The reserve or the soft bounds do that by design; `explain` says where."
        yield f"{passed_over}. {cause if policy.is_steered else _fair_options(policy)}"
    if result._market.options.compete_by == "score" and (inverted := len(outscoring(result._evaluated))):
        yield (
            f"{_of_all(inverted, n)} refused under a shared cap that took a lower score at another college. No one "
            "college passes them over for that student, so it is not counted as envy, but the cutoffs will show it."
        )
    if kept_empty := _kept_empty(result):
        yield kept_empty
    small = sum(stage.size for stage in result.stages if stage.size < _SMALL_STAGE)
    if n > 2 * _SMALL_STAGE and 2 * small > n:
        yield (
            f"{_of_all(small, n)} placed in stages of fewer than {_SMALL_STAGE}, so the master list decides and the "
            f"colleges' priorities hardly count. --require fair lets them decide."
        )
    claims = result.students_with_claims
    if claims and claims * _MANY_CLAIMS >= n:
        yield (
            f"{claims:,} of {counted(n, 'student')} could each move to an empty seat that they prefer without breaking "
            f"a rule.{'' if policy.is_steered else _fuller_option(result)}"
        )


def _of_blocking(matching: CoupledMatching) -> Iterator[str]:
    entries, ids = matching.market.entries, matching.market.students
    applicants = entries.members[np.unique(entries.applicant[matching.blocking])].tolist()
    if names := [" with ".join(ids[each] for each in members if each != NOBODY) for members in applicants]:
        yield (
            f"This matching is not stable: there is a better entry, at which the colleges would take them, for "
            f"{some(names, 30)}. `explain --student ID` shows it."
        )


def _kept_empty(result: "MatchResult") -> str | None:
    if not policy_of(result._market).has_closed_seats:
        return None
    turned_away = tally(result._evaluated.preferred.college, result._market.m)
    if not (seats := int(np.minimum(seating_of(result._evaluated).kept_empty, turned_away).sum())):
        return None
    return (
        f"{counted(seats, 'seat')} set aside {'stays' if seats == 1 else 'stay'} empty at colleges that turn other "
        "students away. If the law allows it, `else open` gives such seats to them."
    )


def _of_all(part: int, n: int) -> str:
    return f"{part:,} of {counted(n, 'student')} {'is' if part == 1 else 'are'}"


def _fair_options(policy: Policy) -> str:
    if policy.cells.is_split or not policy.presolved.is_monotone:
        return "--require feasible,fair leaves no envy, but is not strategyproof."
    return (
        "--require strategyproof,fair leaves no envy, but may leave seats empty. "
        "--require fair,weakly-nonwasteful fills them, but may not be strategyproof."
    )


def _fuller_option(result: "MatchResult") -> str:
    if result.mechanism not in _BY_CUTOFFS and "weakly-nonwasteful" not in result.guarantees:
        forecast = "--forecast MARKET fits the shares to demand. " * (
            result.mechanism == "nested-gda" and "forecast" not in result._options
        )
        option = "--require feasible,fair" if result._market.endowment is not None else "--mechanism cutoff"
        return f" {forecast}{option} fills all the seats that it fairly can, but is not strategyproof."
    has_cutoffs = result.mechanism == "cutoff" and "cutoffs" not in result.details
    is_queue = has_cutoffs and result._market.options.tie_break != "none"
    option = "--require nonwasteful" if result._market.endowment is None else "`optimize --require nonwasteful`"
    why = " Each waits behind a student whom the rules keep out." * is_queue
    return f"{why} {option} leaves no such seat, but passes students over."
