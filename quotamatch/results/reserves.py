"""How a matching uses the seats that `guarantee` and `set aside` reserve."""

from typing import Literal

import numpy as np

from quotamatch.constraints.reserved_seats import OPEN
from quotamatch.evaluation.matching import LAST, EvaluatedMatching, greatest
from quotamatch.evaluation.reserved_seats import seating_of
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.results.base import Record


class ReserveUse(Record):
    """One guarantee or set-aside at one college. `seat` is its kind of seat in words, as in the table of placements.

    A student fills one guaranteed seat at most, so `filled` can fall short although `members_placed` does not.
    `out_of_turn` counts the holders who rank below someone whom the college turned away. `released` seats were left
    to all by `else open`. `cutoff` is the last holder's position in the college's list, and `cutoff_score` her score.
    """

    rule: str
    label: str
    line: int
    college: str
    kind: Literal["guarantee", "set aside"]
    seat: str
    seats: int
    filled: int
    out_of_turn: int
    released: int
    members_placed: int
    cutoff: int | None
    cutoff_score: float | None


def reserve_use(matching: EvaluatedMatching) -> list[ReserveUse]:
    seating, market = seating_of(matching), matching.market
    reserved, scores = seating.reserved, None if market.rankings is None else market.rankings.score
    members, out_of_turn, uses = reserved.members_placed(matching.colleges).tolist(), _out_of_turn(matching), []
    for index, each in enumerate(reserved.reservations):
        if not each.seats:
            continue
        college, first = each.college, int(reserved.start[each.college])
        seats = seating.seats_in(college, index - first)
        filled, cutoff = seating.filled(college, seats), _cutoff(matching, seating.last(college, seats))
        score = None
        if scores is not None and market.rankings is not None and cutoff:
            score = float(scores[market.rankings.start[college] + cutoff - 1])
        uses.append(
            ReserveUse(
                rule=each.rule,
                label=each.label,
                line=each.line,
                college=market.colleges[college],
                kind=each.kind,
                seat=seating.words(college, index - first),
                seats=each.seats,
                filled=filled,
                out_of_turn=sum(out_of_turn[first + seat] for seat in seats),
                released=(each.seats - filled) * each.else_open,
                members_placed=members[index],
                cutoff=cutoff or None,
                cutoff_score=score,
            )
        )
    return uses


def open_cutoffs(matching: EvaluatedMatching) -> Ints:
    """Each college's cutoff for a student for whom nothing is reserved; 0 where no seat went to such a one."""
    seating = seating_of(matching)
    return np.array([_cutoff(matching, seating.prospect(c, 0).rival) for c in range(matching.market.m)], np.int64)


def _cutoff(matching: EvaluatedMatching, last: int) -> int:
    return 0 if last == NOBODY or matching.priority[last] == LAST else int(matching.priority[last]) + 1


def _out_of_turn(matching: EvaluatedMatching) -> list[int]:
    seating = seating_of(matching)
    best_refused = -greatest(matching.preferred.college, -matching.preferred_priority, matching.market.m, -LAST)
    holders = np.flatnonzero(seating.seat > OPEN)
    holders = holders[matching.priority[holders] > best_refused[matching.colleges[holders]]]
    reservations = seating.reserved.start[matching.colleges[holders]] + seating.seat[holders]
    return np.bincount(reservations, minlength=len(seating.reserved.reservations)).tolist()  # type: ignore[no-any-return]
