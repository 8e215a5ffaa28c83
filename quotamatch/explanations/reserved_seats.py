"""Which reserved seat a student would fill, or which cutoff counts for her."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.evaluation.standing.reservations import Reservations
from quotamatch.explanations.reasons import Cause
from quotamatch.explanations.ties import Ties
from quotamatch.market.arrays import NOBODY

_NOBODY_THERE = "outranks nobody who holds one"
_ONLY_WITHIN = "those whom she outranks there hold seats guaranteed within them"


class SeatKinds:
    """`lowest` holds the lowest priority that each college took."""

    def __init__(self, matching: EvaluatedMatching, lowest: Sequence[int], ties: Ties) -> None:
        self._matching, self._seating = matching, matching.the(Reservations).choice
        self._reserved = self._seating.reserved
        self._lowest, self._ties = lowest, ties

    def completed(self, found: Cause, student: int, college: int, priority: int) -> Cause:
        """With the reserved seat that she would fill, if there is one, and else with the cutoff that counts for her."""
        empty, seats, rival = self._seating.prospect_of(student, college)
        if empty is not None:
            label = self._reserved.at(college)[empty].label
            seat = f"{self._seating.words(college, empty)} ({label})"
            text = f"{found.text} Yet with her it would fill one more seat {seat}."
            reason = found.reason if found.reason == "lower-priority" else "unfilled-reserve"
            return Cause(reason, text, tuple(dict.fromkeys([label, *found.rules])), found.other)
        if rival == NOBODY:
            return found._replace(text=f"{found.text} None of the seats that it has given out is open to her.")
        last = int(self._matching.priority[rival])
        is_said = found.reason in ("full", "tie") and last == self._lowest[college]
        if last == LAST or found.reason == "lower-priority":
            return found
        more = self._ties.remark(student, college, priority, rival) if last == priority else ""
        if last <= priority:
            more += self._qualified(student, college, priority, seats)
        if is_said:
            return found._replace(text=found.text + more)
        hers = "she ties with that student" if last == priority else f"she is at {priority + 1:,}"
        text = f"For the seats open to her, the last whom it took is at position {last + 1:,} in its list, and {hers}."
        return found._replace(text=f"{found.text} {text}{more}")

    def _qualified(self, student: int, college: int, priority: int, seats: Collection[int]) -> str:
        """A member of a group is told that its seats were not overlooked."""
        own, hers = self._reserved.at(college), self._reserved.eligible[self._reserved.kind_of(student, college)]
        seating, kinds = self._seating, defaultdict(list)
        for number in (number for number in hers if number in seats and own[number].seats):
            last = seating.last(college, seating.seats_in(college, number))
            outranks_one = last != NOBODY and priority < self._matching.priority[last]
            kinds[_ONLY_WITHIN if outranks_one else _NOBODY_THERE].append(seating.words(college, number))
        return "".join(
            f" She qualifies for its seats {' and '.join(words)}, but {end}." for end, words in kinds.items()
        )
