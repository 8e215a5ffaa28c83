"""A student's case against a college's cutoff, where the matching is known to come from cutoffs or from shares."""

from functools import cached_property

import numpy as np

from quotamatch.constraints.policy import Policy
from quotamatch.errors import counted
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.explanations.binding_rules import BindingRules
from quotamatch.explanations.reasons import Cause
from quotamatch.market.arrays import NOBODY, Ints, paired


class Cutoffs:
    """`shape` holds the tighter rules that the mechanism ran on, if there were any."""

    def __init__(self, matching: EvaluatedMatching, shape: Policy | None) -> None:
        self._matching = matching
        self._shares = None if shape is None else BindingRules(shape, matching.counts)

    def keeps_out(self, college: int, priority: int, into: int, out: int) -> Cause | None:
        """Why she does not get a seat that the rules would let her take."""
        name = self._matching.market.colleges[college]
        if self._shares is not None and (against := self._shares.of_move(into, out)):
            shares = " and ".join(f"the share of {self._shares.described(x)}" for x in against)
            text = f"{name} has room, but her move would break {shares}, which was fixed in advance."
            return Cause("share", text, self._shares.labels(against))
        first, tied, end = np.searchsorted(self._wanting, [college << 32 | x for x in (0, priority, priority + 1)])
        if tied > first:
            others = f"{counted(int(tied - first), 'student')} with higher priority who would also rather be there"
            return Cause("cutoff", f"{name} has room, but to take her it would have to pass over {others}.")
        if end - tied > 1:
            others = f"{counted(int(end - tied - 1), 'other student')} who would also rather be there"
            return Cause("cutoff", f"{name} has room, but she ties with {others}, and it could not take them all.")
        return None

    def remark(self, cause: Cause, college: int, priority: int, last: int) -> str:
        """Her place beside the cutoff, in sentences with a leading space. `last` is the lowest priority taken."""
        if last == NOBODY or priority < last:
            return ""
        text = ""
        if cause.reason not in ("full", "tie", "endowment"):
            text = f" Its cutoff is position {last + 1:,} in its list, and she is at {priority + 1:,}."
        market = self._matching.market
        if (hers := market.score(college, priority)) is None or (lowest := market.score(college, last)) is None:
            return text
        endowed = " other than as an endowment" * (market.endowment is not None)
        return f"{text} Her score is {hers:,.12g}, and the lowest that it took{endowed} is {lowest:,.12g}."

    @cached_property
    def _wanting(self) -> Ints:
        """The preferred contracts that the rules do not bar, by college and then by priority."""
        matching = self._matching
        return np.sort(paired(matching.preferred.college, matching.preferred_priority)[~matching.is_barred])
