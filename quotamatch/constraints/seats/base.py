"""What every rule on seats has. `evaluation.standing` reads a matching by each kind."""

from collections.abc import Iterable
from typing import Self, TypeVar

from quotamatch.features import Present
from quotamatch.market.arrays import Flags

Kind = TypeVar("Kind")


class SeatRule:
    @property
    def features(self) -> Present:
        """Those that the rules file brings in with it."""
        return {}

    def closed_to(self, students: Flags) -> Self:
        """The rule as it holds where these students gave no list, and so take only what the others leave."""
        return self


def of_kind(kind: type[Kind], among: Iterable[object]) -> Kind | None:
    """Among rules on seats, or their readings of a matching, the one of this kind if there is one."""
    return next((each for each in among if isinstance(each, kind)), None)


def needed(kind: type[Kind], among: Iterable[object]) -> Kind:
    """The same for a method whose support `needs` one."""
    found = of_kind(kind, among)
    assert found is not None
    return found
