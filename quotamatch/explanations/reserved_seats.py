"""What guarantees and set-asides say about a student's claim on a college."""

import numpy as np

from quotamatch.errors import counted
from quotamatch.evaluation.matching import LAST, EvaluatedMatching
from quotamatch.evaluation.reserved_seats import seating_of
from quotamatch.explanations.reasons import Cause
from quotamatch.market.arrays import NOBODY


class SeatKinds:
    def __init__(self, matching: EvaluatedMatching) -> None:
        self._matching, self._seating = matching, seating_of(matching)
        self._reserved = self._seating.reserved
        self._empty, self._empty_in_all = self._reserved.kept_empty(matching.colleges)

    def protects(self, other: int, student: int, college: int) -> Cause | None:
        """Why the holder `other` keeps her seat against a student who outranks her, if a reserve says so."""
        prospect, seat = self._seating.prospect_of(student, college), int(self._seating.seat[other])
        if seat < 0 or seat in prospect.seats or prospect.empty is not None:
            return None
        each = self._reserved.at(college)[seat]
        text = f"She cannot take its {counted(each.seats, 'seat')} {self._seating.words(college, seat)} ({each.label})."
        return Cause("reserve", text, (each.label,))

    def closes(self, student: int, college: int) -> Cause | None:
        """Why a college that is not full has no seat for her, if all its empty seats are set aside for others."""
        reserved, start = self._reserved, self._reserved.start[college]
        kept = np.flatnonzero(self._empty[start : reserved.start[college + 1]]).tolist()
        has_room = self._matching.sizes[college] + self._empty_in_all[college] < reserved.seats[college]
        if not kept or has_room or not set(kept).isdisjoint(reserved.eligible[reserved.kind_of(student, college)]):
            return None
        own, name = reserved.at(college), self._matching.market.colleges[college]
        groups = " or ".join(f"{own[number].group or own[number].rule} ({own[number].label})" for number in kept)
        text = f"{name} has room only in seats set aside for {groups}, which she cannot take."
        return Cause("reserve", text, tuple(own[number].label for number in kept))

    def remark(self, student: int, college: int, priority: int, said: int = NOBODY) -> str:
        """The cutoff that counts for her, unless it is the one `said` already; or the seat that she would fill."""
        empty, _, rival = self._seating.prospect_of(student, college)
        if empty is not None:
            label = self._reserved.at(college)[empty].label
            return f" Yet with her it would fill one more seat {self._seating.words(college, empty)} ({label})."
        if rival == NOBODY:
            return " None of its seats is open to her."
        last = int(self._matching.priority[rival])
        if last in (said, LAST):
            return ""
        hers = "she ties with that student" if last == priority else f"she is at {priority + 1:,}"
        return f" For the seats open to her, the last whom it took is at position {last + 1:,} in its list, and {hers}."
