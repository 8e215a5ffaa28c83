"""The one reading of a matching that all rules on seats share."""

from typing import Literal, NamedTuple

from quotamatch.market.arrays import Flags, Ints


class Ground(NamedTuple):
    """Why a rule keeps a student from a seat: the code of the reason, its words, and the rule's labels."""

    reason: Literal["endowment", "reserve", "soft-bounds"]
    text: str
    rules: tuple[str, ...] = ()


class Standing:
    """What one rule on seats says of one matching. By default it says nothing.

    `protects` and `closes` give its grounds, one case at a time. Rules differ in how much those grounds weigh in the
    definitions, which the arrays say for all cases at once: a holder may be `immune` from envy, or envy of her may only
    be `excused`; a seat may be `closed` to claims, or only go to others first.
    """

    def protects(self, holder: int, student: int, college: int) -> Ground | None:
        """Why a holder keeps her seat against a student who outranks her, if the rule says so."""
        return None

    def closes(self, student: int, college: int) -> Ground | None:
        """Why a student does not get an empty seat, if the rule says so."""
        return None

    def remark(self, student: int, college: int) -> str:
        """A sentence, with a leading space, where every holder outranks her and yet the rule favours her."""
        return ""

    def kinds(self, holders: Ints) -> Ints | None:
        """A number for each of one college's holders who may be envied. It protects those with the same one alike."""
        return None

    @property
    def immune(self) -> Flags | None:
        """The students of whom nobody has justified envy."""
        return None

    @property
    def closed(self) -> Flags | None:
        """The preferred contracts that are no claim to an empty seat."""
        return None

    def excused(self, by_weight: bool) -> Flags | None:
        """The preferred contracts whose envy is by design. `by_weight`, contracts compete across colleges."""
        return None

    @property
    def unmet(self) -> dict[str, str]:
        """By label and in words, what the matching breaks."""
        return {}
