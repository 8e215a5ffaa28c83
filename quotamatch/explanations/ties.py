"""Where the tie-break put a student among those whom a college ranks equally."""

from functools import cache

import numpy as np

from quotamatch.evaluation.matching import EvaluatedMatching


class Ties:
    def __init__(self, matching: EvaluatedMatching) -> None:
        self._matching, self._options = matching, matching.market.options
        self._places, self._last_holder = cache(self._places_in_a_tie), cache(self._last_holder_in_a_tie)

    def remark(self, student: int, college: int, priority: int, holder: int | None = None) -> str:
        """A sentence with a leading space, if the tie-break puts her after the holder: by default, the last one."""
        places = self._places(college, priority)
        if student not in places:
            return ""
        theirs = places.get(self._last_holder(college, priority) if holder is None else holder)
        if theirs is None or theirs > places[student]:
            return ""
        by = self._tie_break("the master list")
        return (
            f" Among the {len(places):,} who tie there, {by} makes that student number {theirs:,} "
            f"and her number {places[student]:,}."
        )

    def on_the_master_list(self, student: int, last: int) -> str:
        """The same where the colleges follow the master list, whose ties are broken before they see it."""
        market = self._matching.market
        if market.priorities is not None or self._options.tie_break == "none" or (ranks := market.master_ranks) is None:
            return ""
        if ranks[student] != ranks[market.master_list[last]] or market.filled[student]:
            return ""
        by = self._tie_break("the order of the rows")
        return f" On the master list she ties with the last whom it took, and {by} puts her behind."

    def _tie_break(self, order: str) -> str:
        """In words. `order` is what decides in place of a lottery."""
        return order if self._options.tie_break == "order" else f"the lottery with seed {self._options.seed}"

    def _places_in_a_tie(self, college: int, priority: int) -> dict[int, int]:
        """Each student's place, from 1. It is empty where ties are not broken."""
        lists = self._matching.market.rankings
        if lists is None or self._options.tie_break == "none":
            return {}
        own = slice(*lists.start[college : college + 2].tolist())
        tied = lists.item[own][lists.rank[own] == priority]
        return {student: place for place, student in enumerate(tied.tolist(), 1)}

    def _last_holder_in_a_tie(self, college: int, priority: int) -> int:
        tied = np.array(list(self._places(college, priority)))
        holders = tied[(self._matching.colleges[tied] == college) & self._matching.enviable[tied]]
        return int(holders[-1])
