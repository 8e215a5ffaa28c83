"""What every rule on seats has. `evaluation.standing` reads a matching by each kind."""

from typing import Self

from quotamatch.features import Present
from quotamatch.market.arrays import Flags


class SeatRule:
    @property
    def features(self) -> Present:
        """Those that the rules file brings in with it."""
        return {}

    def closed_to(self, students: Flags) -> Self:
        """The rule as it holds where these students gave no list, and so take only what the others leave."""
        return self
