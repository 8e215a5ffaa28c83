"""What each command supports. `match`, `stages`, `design` and `compare` take what their mechanisms take."""

from quotamatch.features import (
    BESIDE_AN_ORACLE,
    IN_A_PROGRAM,
    JOINT_LISTS,
    RESERVED_SEATS,
    SEAT_RULES,
    SINGLE_OR_JOINT,
    SINGLE_STUDENTS,
    Feature,
    Support,
)
from quotamatch.hints import option

_WITH_AN_ORACLE = (*BESIDE_AN_ORACLE, (frozenset({Feature.ORACLE}), JOINT_LISTS | SEAT_RULES))
_WITHOUT_RESERVED_SEATS = (
    "For an optimum, state the policy as hard rules, such as count(c, GROUP) >= 10, or leave those lines out to see "
    "what is best without them. `check` lists the mechanisms that honour them."
)

COMMANDS = {
    "check": Support(SINGLE_OR_JOINT - {Feature.ORACLE}),
    "audit": Support(SINGLE_OR_JOINT, _WITH_AN_ORACLE),
    "explain": Support(SINGLE_OR_JOINT, (*_WITH_AN_ORACLE, (JOINT_LISTS, SEAT_RULES))),
    "optimize": Support(IN_A_PROGRAM, advice=dict.fromkeys(RESERVED_SEATS, _WITHOUT_RESERVED_SEATS)),
    "simulate": Support(
        SINGLE_STUDENTS - {Feature.ORACLE},
        advice=dict.fromkeys(
            JOINT_LISTS,
            f"To see another lottery, run `match` with another {option('seed')}. `generate` writes a model's market.",
        ),
    ),
}
