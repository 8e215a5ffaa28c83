"""Why a couple did not get each entry that it prefers to its places. Each partner is told of both colleges.

1. A college may not list the partner who would go there.
2. Otherwise one may be full for her, even with the couple's own seats given up.
3. Otherwise the entry blocks, unless a rule stands against it.
"""

from collections.abc import Iterator

import numpy as np

from quotamatch.errors import counted, some
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.evaluation.ranked import LAST
from quotamatch.explanations.reasons import Cause, Miss
from quotamatch.market.arrays import NOBODY, UNLIMITED


class JointEntries:
    """`last[c]` is the lowest priority that college c took."""

    def __init__(self, matching: EvaluatedMatching, last: list[int]) -> None:
        self._matching, self._last = matching, last
        entries, self._blocking = matching.problem.applicants.entries, matching.blocking
        wanted = self._blocking.wanted[entries.is_joint[self._blocking.wanted]]
        self._ahead = dict(zip(wanted.tolist(), self._blocking.ahead(wanted).tolist(), strict=True))
        keys = np.column_stack([entries.students[wanted, 0], entries.college[wanted]]).tolist()
        self._entry = dict(zip(map(tuple, keys), wanted.tolist(), strict=True))

    def misses(self, student: int) -> Iterator[Miss]:
        matching, market, couples = self._matching, self._matching.market, self._matching.problem.applicants.couples
        partner = int(couples.partner[student])
        owner, side = min(student, partner), int(student > partner)
        for listed in range(*couples.lists.start[owner : owner + 2].tolist()):
            rank, pair = int(couples.lists.rank[listed]), couples.colleges[listed].tolist()
            if rank >= matching.entry_rank[student]:
                break
            college, other = pair[side], pair[1 - side]
            priority = self._priority(student, college)
            if (entry := self._entry.get((owner, *pair))) is not None:
                found = self._why(entry, side)
            elif college != NOBODY and priority is None:
                found = Cause("not-listed", f"{market.colleges[college]} does not list her.")
            else:
                found = Cause("partner", f"{market.colleges[other]} does not list her partner.")
            is_placed = college != NOBODY
            yield Miss(
                market.students[student],
                market.colleges[college] if is_placed else None,
                rank + 1,
                found.reason,
                found.text,
                None if priority is None else priority + 1,
                self._last[college] + 1 if is_placed and self._last[college] not in (NOBODY, LAST) else None,
                int(matching.sizes[college]) if is_placed else 0,
                int(market.capacity[college]) if is_placed and market.capacity[college] != UNLIMITED else None,
                found.rules,
                None if found.other is None else market.students[found.other],
                None,
                market.students[partner],
                None if other == NOBODY else market.colleges[other],
            )

    def _priority(self, student: int, college: int) -> int | None:
        contracts = self._matching.contracts
        hers = slice(*contracts.start[student : student + 2].tolist())
        return next(iter(contracts.priority[hers][contracts.college[hers] == college].tolist()), None)

    def _why(self, entry: int, side: int) -> Cause:
        matching = self._matching
        hers, theirs = self._refusal(entry, side, "her"), self._refusal(entry, 1 - side, "her partner")
        college, other = matching.problem.applicants.entries.college[entry, [side, 1 - side]].tolist()
        if hers is not None:
            return hers if theirs is None or college == other else hers._replace(text=f"{hers.text} {theirs.text}")
        if theirs is not None:
            offer = "" if college in (NOBODY, other) else f"{matching.market.colleges[college]} would take her. "
            return Cause("partner", offer + theirs.text)
        if not matching.policy.has_capacities_only and (broken := self._blocking.broken_by(entry)):
            return Cause("rule", f"The capacities allow this entry, but it would break {some(broken)}.", tuple(broken))
        losers = self._blocking.displaced(entry)
        how = ", in place of someone with lower priority" if losers else ""
        text = f"This entry blocks: once the couple gives up what it has, there is a seat for all that it asks{how}."
        return Cause(
            "blocking", text, other=next((each for each in losers if matching.colleges[each] == college), None)
        )

    def _refusal(self, entry: int, side: int, whom: str) -> Cause | None:
        """Why one side's college would not take her; None if it would."""
        matching, entries = self._matching, self._matching.problem.applicants.entries
        college, other = entries.college[entry, [side, 1 - side]].tolist()
        if college == NOBODY or self._ahead[entry][side] < self._blocking.seats[college]:
            return None
        name, seats = matching.market.colleges[college], int(self._blocking.seats[college])
        if seats <= (college == other):
            return Cause("full", f"{name} has {'one seat only' if seats else 'no seats'}.")
        priority = entries.contracts.priority[entries.contract[entry]].tolist()
        others = np.setdiff1d(np.flatnonzero(matching.colleges == college), entries.students[entry])
        above = int((matching.priority[others] < priority[side]).sum())
        above += college == other and priority[1 - side] < priority[side]
        rivals = "students who rank higher" + " or tie" * (above < seats)
        rivals += ", counting the other partner" * (college == other and priority[1 - side] <= priority[side])
        text = (
            f"{name} has no seat for {whom}, at position {priority[side] + 1:,} in its list: "
            f"its {counted(seats, 'seat')} would go to {rivals}."
        )
        return Cause("full" if above >= seats else "tie", text)
