"""A student at her endowment keeps it against everyone."""

import numpy as np

from quotamatch.constraints.seats.endowments import Endowments
from quotamatch.evaluation.ranked import RankedMatching
from quotamatch.evaluation.standing.base import Ground, Standing
from quotamatch.market.arrays import Flags


class Endowed(Standing):
    def __init__(self, matching: RankedMatching, rule: Endowments) -> None:
        self._is_at_home: Flags = matching.placed & np.equal(matching.colleges, rule.college)

    def protects(self, holder: int, student: int, college: int) -> Ground | None:
        text = "Students who do not outrank her keep their seats there as their endowments."
        return Ground("endowment", text) if self._is_at_home[holder] else None

    @property
    def immune(self) -> Flags:
        return self._is_at_home
