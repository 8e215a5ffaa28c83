"""How a matching uses the seats that `guarantee` and `set aside` reserve."""

from collections import defaultdict
from typing import Literal

import numpy as np

from quotamatch.constraints.seats.reservations import OPEN
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.evaluation.standing.reservations import Reservations
from quotamatch.market.arrays import NOBODY, Ints, greatest, tally
from quotamatch.record import Record


class ReserveUse(Record):
    """How a matching uses one guarantee or set-aside at one college.

    Attributes:
        rule: The rule's name.
        label: The name with its group, such as `women[arts]`.
        line: The rule's line in the rules file.
        college: The college.
        kind: `guarantee` or `set aside`.
        seat: The kind of seat in words, as in the table of placements.
        seats: The number of seats reserved.
        filled: The number of them that members hold. A student in several groups fills one guaranteed seat at most.
        out_of_turn: The number of holders who rank below someone whom the college turned away.
        released: The number of unfilled seats that `else open` left to all.
        members_placed: The number of the group's members at the college, on any seat. A student counts in all her
            groups.
        cutoff: The last holder's position in the college's list. None if there is no holder. A set-aside's leaves out
            the seats guaranteed within it, which a member may be unable to take however high she stands.
        cutoff_score: Her score. None unless the priorities are scores.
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


class MemberCutoff(Record):
    """The cutoff that counts at one college for the students who are in the same reserved groups there.

    Attributes:
        college: The college.
        member_of: Their groups, joined by "and"; or `no group`.
        placed: The number of them at the college.
        turned_away: The number of them who would rather be there. With 0, the cutoff keeps nobody out.
        cutoff: The position in the college's list of the last student who holds a seat that they could take. None if
            no such seat is held.
        cutoff_score: That student's score. None unless the priorities are scores.
    """

    college: str
    member_of: str
    placed: int
    turned_away: int
    cutoff: int | None
    cutoff_score: float | None


def member_cutoffs(matching: EvaluatedMatching) -> list[MemberCutoff]:
    seating, market, preferred = matching.the(Reservations).choice, matching.market, matching.preferred
    reserved, placed = seating.reserved, np.flatnonzero(matching.placed)
    students = np.concatenate([placed, preferred.student, matching.contracts.student])
    colleges = np.concatenate([matching.colleges[placed], preferred.college, matching.contracts.college])
    cases, which = reserved.cases(students, colleges)
    held, wanted, _ = (tally(x, len(cases)) for x in np.split(which, np.cumsum([len(placed), len(preferred.student)])))
    # Kinds that differ only in reservations with no seat for them fare alike.
    alike = defaultdict(list)
    for index, (college, kind) in enumerate(cases):
        own = (reserved.at(college)[number] for number in reserved.eligible[kind])
        theirs = (x for x in own if x.seats and x.within in (OPEN, *reserved.eligible[kind]))
        alike[college, " and ".join(dict.fromkeys(x.group or x.label for x in theirs))].append(index)
    rows = []
    for (college, groups), indices in alike.items():
        cutoff = _cutoff(matching, seating.prospect(*cases[indices[0]]).rival)
        rows.append(
            MemberCutoff(
                college=market.colleges[college],
                member_of=groups or "no group",
                placed=int(held[indices].sum()),
                turned_away=int(wanted[indices].sum()),
                cutoff=cutoff or None,
                cutoff_score=market.score(college, cutoff - 1),
            )
        )
    return rows


def reserve_use(matching: EvaluatedMatching) -> list[ReserveUse]:
    seating, market = matching.the(Reservations).choice, matching.market
    reserved = seating.reserved
    members, out_of_turn, uses = reserved.members_placed(matching.colleges).tolist(), _out_of_turn(matching), []
    for index, each in enumerate(reserved.reservations):
        if not each.seats:
            continue
        college, first = each.college, int(reserved.start[each.college])
        seats = seating.seats_in(college, index - first)
        filled, cutoff = seating.filled(college, seats), _cutoff(matching, seating.last(college, [index - first]))
        uses.append(
            ReserveUse(
                rule=each.rule,
                label=each.label,
                line=market.rules.own_line(each.line),
                college=market.colleges[college],
                kind=each.kind,
                seat=seating.words(college, index - first),
                seats=each.seats,
                filled=filled,
                out_of_turn=sum(out_of_turn[first + seat] for seat in seats),
                released=(each.seats - filled) * each.else_open,
                members_placed=members[index],
                cutoff=cutoff or None,
                cutoff_score=market.score(college, cutoff - 1),
            )
        )
    return uses


def open_cutoffs(matching: EvaluatedMatching) -> Ints:
    """Each college's cutoff for a student for whom nothing is reserved; 0 where no seat went to such a one."""
    seating = matching.the(Reservations).choice
    return np.array([_cutoff(matching, seating.prospect(c, 0).rival) for c in range(matching.market.m)], np.int64)


def _cutoff(matching: EvaluatedMatching, last: int) -> int:
    return 0 if last == NOBODY or matching.priority[last] == LAST else int(matching.priority[last]) + 1


def _out_of_turn(matching: EvaluatedMatching) -> list[int]:
    seating = matching.the(Reservations).choice
    best_refused = -greatest(matching.preferred.college, -matching.preferred_priority, matching.market.m, -LAST)
    holders = np.flatnonzero(seating.seat > OPEN)
    holders = holders[matching.priority[holders] > best_refused[matching.colleges[holders]]]
    reservations = seating.reserved.start[matching.colleges[holders]] + seating.seat[holders]
    return np.bincount(reservations, minlength=len(seating.reserved.reservations)).tolist()  # type: ignore[no-any-return]
