"""What an official should know before she publishes a matching, with the option that would help."""

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.errors import counted, some
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.score_inversions import outscoring
from quotamatch.evaluation.standing.reservations import Reservations
from quotamatch.hints import Blank, invocation, option
from quotamatch.market.arrays import NOBODY, tally
from quotamatch.market.tables.setting import Setting
from quotamatch.mechanisms.registry import MECHANISMS
from quotamatch.results.stages import Stage

# One student in so many is many.
_MANY_ENVIOUS, _MANY_CLAIMS = 20, 5
_SMALL_STAGE = 10
_FEASIBLE_AND_FAIR = option("require", "feasible,fair")


class Matched(Protocol):
    """The keys of a match's result that the advice rests on."""

    mechanism: str
    unmet: list[str]
    guarantees: list[str]
    stages: list[Stage]
    details: dict[str, str]

    @property
    def envious(self) -> list[str] | None: ...

    @property
    def students_with_explained_envy(self) -> int | None: ...


def advice(result: Matched, matching: EvaluatedMatching, options: Mapping[str, object]) -> Iterator[str]:
    """`options` are the command's own, as a result records them."""
    policy, n = matching.policy, matching.market.n
    if "oracle" in options:
        return  # No other mechanism could be recommended.
    if not matching.counts_envy:
        yield from _of_blocking(matching)
        return
    if result.unmet:
        yield (
            f"This matching breaks {counted(len(result.unmet), 'rule')}, because the lists are short. "
            f"{_FEASIBLE_AND_FAIR} meets every rule with no envy where that can be done, and "
            f"{option('require', 'feasible')} wherever any matching does."
        )
    envy = len(result.envious or ()) - (result.students_with_explained_envy or 0)
    passed_over = f"{_of_all(envy, n)} passed over at a college that they prefer, for someone whom it ranks lower"
    if envy and result.mechanism == "repair":
        yield f"To meet the rules, {passed_over}: {some(result.envious or [], 30)}."
    elif envy and envy * _MANY_ENVIOUS >= n:
        cause = "The reserve or the soft bounds do that by design; `explain` says where."
        yield f"{passed_over}. {cause if policy.seat_rules else _fair_options(policy)}"
    if matching.market.options.compete_by == "score" and (inverted := len(outscoring(matching))):
        yield (
            f"{_of_all(inverted, n)} refused under a shared cap that took a lower score at another college. No one "
            "college passes them over for that student, so it is not counted as envy, but the cutoffs will show it."
        )
    if kept_empty := _kept_empty(matching):
        yield kept_empty
    small = sum(stage.size for stage in result.stages if stage.size < _SMALL_STAGE)
    if n > 2 * _SMALL_STAGE and 2 * small > n:
        yield (
            f"{_of_all(small, n)} placed in stages of fewer than {_SMALL_STAGE}, so the master list decides and the "
            f"colleges' priorities hardly count. {option('require', 'fair')} lets them decide."
        )
    claims = matching.claimants
    if claims and claims * _MANY_CLAIMS >= n:
        yield (
            f"{claims:,} of {counted(n, 'student')} could each move to an empty seat that they prefer without breaking "
            f"a rule.{'' if policy.seat_rules else _fuller_option(result, matching.market, options)}"
        )


def _of_blocking(matching: EvaluatedMatching) -> Iterator[str]:
    entries, ids = matching.problem.applicants.entries, matching.market.students
    applicants = entries.members[np.unique(entries.applicant[matching.blocking.found])].tolist()
    if names := [" with ".join(ids[each] for each in members if each != NOBODY) for members in applicants]:
        yield (
            f"This matching is not stable: there is a better entry, at which the colleges would take them, for "
            f"{some(names, 30)}. {invocation('explain', student=Blank('ID'))} shows it."
        )


def _kept_empty(matching: EvaluatedMatching) -> str | None:
    if (reservations := matching.standing(Reservations)) is None or reservations.closed is None:
        return None
    turned_away = tally(matching.preferred.college, matching.market.m)
    if not (seats := int(np.minimum(reservations.choice.kept_empty, turned_away).sum())):
        return None
    return (
        f"{counted(seats, 'seat')} set aside {'stays' if seats == 1 else 'stay'} empty at colleges that turn other "
        "students away. If the law allows it, `else open` gives such seats to them."
    )


def _of_all(part: int, n: int) -> str:
    return f"{part:,} of {counted(n, 'student')} {'is' if part == 1 else 'are'}"


def _fair_options(policy: Policy) -> str:
    if policy.cells.is_split or not policy.presolved.is_monotone:
        return f"{_FEASIBLE_AND_FAIR} leaves no envy, but is not strategyproof."
    return (
        f"{option('require', 'strategyproof,fair')} leaves no envy, but may leave seats empty. "
        f"{option('require', 'fair,weakly-nonwasteful')} fills them, but may not be strategyproof."
    )


def _fuller_option(result: Matched, setting: Setting, options: Mapping[str, object]) -> str:
    if not MECHANISMS[result.mechanism].lowers_cutoffs and "weakly-nonwasteful" not in result.guarantees:
        forecast = f"{option('forecast', Blank('MARKET'))} fits the shares to demand. " * (
            result.mechanism == "nested-gda" and "forecast" not in options
        )
        way = _FEASIBLE_AND_FAIR if setting.endowment is not None else option("mechanism", "cutoff")
        return f" {forecast}{way} fills all the seats that it fairly can, but is not strategyproof."
    has_cutoffs = result.mechanism == "cutoff" and "cutoffs" not in result.details
    is_queue = has_cutoffs and setting.options.tie_break != "none"
    way = option("require", "nonwasteful")
    if setting.endowment is not None:
        way = invocation("optimize", require="nonwasteful")
    why = " Each waits behind a student whom the rules keep out." * is_queue
    return f"{why} {way} leaves no such seat, but passes students over."
