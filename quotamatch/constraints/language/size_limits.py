"""The limits on how far rules may expand, and on the work that it may take."""

from dataclasses import dataclass

from quotamatch.constraints.language.syntax.tree import Located, RuleError
from quotamatch.market.tables import limits

_TOO_MANY = f"The rules expand to more than the limit of {limits.TERMS:,} terms."
# Kernels and solvers work in 64 bits. No sum that they form can pass this.
WIDEST = 1 << 60
TOO_WIDE = "In whole numbers, this rule's sums could pass the limit of 2^60. Use fewer digits in it."
_STEPS = 2 * limits.TERMS


class TooLarge(RuleError):
    """All the statements share these limits, so no later one could be read either."""

    def __init__(self, cause: str = _TOO_MANY, where: Located | None = None) -> None:
        super().__init__(cause, where, "limit")


@dataclass
class SizeLimits:
    """What the rules have used so far: `terms` in formulas, and `steps`, which are turns of loops and rows tested."""

    terms: int = 0
    steps: int = 0

    def charge(self, terms: int) -> None:
        self.terms += terms
        if self.terms > limits.TERMS:
            raise TooLarge()

    def step(self, steps: int, where: Located | None = None) -> None:
        self.steps += steps
        if self.is_spent:
            raise TooLarge(
                f"Writing the rules out takes more than the limit of {_STEPS:,} steps. "
                "A loop over groups, as in `for r in colleges by region`, takes fewer than a `where` in a loop.",
                where,
            )

    def has_room(self, steps: int) -> bool:
        return self.steps + steps <= _STEPS

    @property
    def is_spent(self) -> bool:
        return not self.has_room(0)
