"""What a problem may have beyond capacities, what a method supports of that, and the words of every refusal."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum

from quotamatch.errors import InputError, QuotamatchError


class Feature(Enum):
    """The value is the manual's name for it. A refusal names the features in this order."""

    COUPLES = "couples"
    ENDOWMENTS = "endowments"
    RESERVE = "a reserve"
    SOFT_BOUNDS = "soft bounds"
    GUARANTEES = "guarantees"
    SET_ASIDES = "set-asides"
    ORACLE = "a Python oracle"
    UNBROKEN_TIES = "unbroken ties"
    EXCHANGE_ORDER = "an exchange order"
    # The hard rules, in lowest terms. Where some count types of students, TYPES stands for them all.
    TYPES = "rules on some of the students"
    SHARED_CAPS = "shared caps"
    OTHER_RULES = "shared minimums, ratios and least intakes"
    EVERYONE_PLACED = "everyone placed"
    MINIMUMS = "minimums"
    FILLED_LISTS = "filled lists"
    COMPLETED_LISTS = "completed lists"
    WEIGHTS = "weights"


# The features of one problem, each with the words that point to it there, such as the labels of the rules.
Present = Mapping[Feature, str]

QUOTAS = frozenset({Feature.MINIMUMS, Feature.EVERYONE_PLACED})
ON_WHOLE_COLLEGES = QUOTAS | {Feature.SHARED_CAPS, Feature.OTHER_RULES}
HARD_RULES = ON_WHOLE_COLLEGES | {Feature.TYPES}
RESERVED_SEATS = frozenset({Feature.GUARANTEES, Feature.SET_ASIDES})
SOFT_RULES = frozenset({Feature.RESERVE, Feature.SOFT_BOUNDS})
SEAT_RULES = RESERVED_SEATS | SOFT_RULES
# What only changes which contracts there are, or their order.
ON_CONTRACTS = frozenset({Feature.FILLED_LISTS, Feature.COMPLETED_LISTS, Feature.WEIGHTS})
# What only says how a mechanism is to run.
OF_A_RUN = frozenset({Feature.UNBROKEN_TIES, Feature.EXCHANGE_ORDER})
# The groups are written out, and none is "all but": a new feature is refused until someone adds it to a set.
SINGLE_STUDENTS = HARD_RULES | SEAT_RULES | ON_CONTRACTS | OF_A_RUN | {Feature.ENDOWMENTS, Feature.ORACLE}
JOINT_LISTS = frozenset({Feature.COUPLES})
SINGLE_OR_JOINT = SINGLE_STUDENTS | JOINT_LISTS
# What the integer program of an optimum takes. It leaves the soft rules to the mechanisms.
IN_A_PROGRAM = HARD_RULES | SOFT_RULES | ON_CONTRACTS | OF_A_RUN | JOINT_LISTS | {Feature.ENDOWMENTS}
# A Python oracle holds on top of caps on whole colleges only.
BESIDE_AN_ORACLE = ((frozenset({Feature.ORACLE}), HARD_RULES - {Feature.SHARED_CAPS}),)


@dataclass(frozen=True)
class Support:
    """The `features` that a mechanism, property, objective or command takes.

    Of each pair in `apart`, it takes one of the first or one of the second, but not both at once. It `needs` one of
    those, if there are any. `advice` has a sentence to add where a feature is refused, and `if_lacking` one for where
    none that it needs is there.
    """

    features: frozenset[Feature]
    apart: tuple[tuple[frozenset[Feature], frozenset[Feature]], ...] = ()
    needs: frozenset[Feature] = frozenset()
    advice: Mapping[Feature, str] = field(default_factory=dict)
    if_lacking: str = ""
    # Whether what is missing is a meaning, as of envy among couples, and not a method.
    is_a_definition: bool = False

    def covers(self, present: Present) -> bool:
        clash = any(not any(side.isdisjoint(present) for side in pair) for pair in self.apart)
        return self.features.issuperset(present) and not clash and self.is_called_for(present)

    def is_called_for(self, present: Present) -> bool:
        """Whether the problem has what the method `needs`."""
        return not self.needs or not self.needs.isdisjoint(present)

    def refusal(self, present: Present) -> str | None:
        """Why it does not take a problem, in words that follow its name or "it". None if it does."""
        clashes = [[in_order(side & present.keys()) for side in pair] for pair in self.apart]
        sides = next(filter(all, [[in_order(present.keys() - self.features)], *clashes]), [])
        causes, advice = [], [self.advice.get(each, "") for side in sides for each in side]
        if not self.is_called_for(present):
            causes.append(f"needs {' or '.join(x.value for x in in_order(self.needs))}, which this market lacks")
            advice = [self.if_lacking]
        if sides:
            named = " together with ".join(" or ".join(present[each] for each in side) for side in sides)
            causes.append(f"{'is not defined for' if self.is_a_definition else 'cannot honour'} {named}")
        return " ".join([f"{', and '.join(causes)}.", *filter(None, dict.fromkeys(advice))]) if causes else None

    def demand(self, name: str, present: Present, error: type[QuotamatchError] = InputError) -> None:
        """Raise the refusal, if there is one. `name` begins its sentence."""
        if (refusal := self.refusal(present)) is not None:
            raise error(f"{name} {refusal}")


_ORDER = {feature: place for place, feature in enumerate(Feature)}


def in_order(features: Iterable[Feature]) -> list[Feature]:
    return sorted(features, key=_ORDER.__getitem__)
