"""The functions of the rules language that take numbers and counts."""

import math
from collections.abc import Sequence

from quotamatch.constraints.language.expressions.linear_expressions import (
    Amount,
    Ratio,
    Sum,
    as_sum,
    greatest,
    least,
    times,
    total,
)
from quotamatch.constraints.language.syntax.tree import Node, RuleError
from quotamatch.errors import quoted, suggestion

_FUNCTIONS = ("count", "size", "sum", "min", "max", "ratio", "spread", "floor", "ceil")
_FIXED = {
    "count": (2, "a set of colleges, and perhaps a set of students"),
    "size": (1, "one set"),
    "floor": (1, "one number"),
    "ceil": (1, "one number"),
}
_INSTEAD = {
    "abs": " For the distance between two counts, write spread(count(a), count(b)).",
    "len": " Did you mean 'size'?",
    "total": " Did you mean 'sum'?",
    "round": " Write floor(...) or ceil(...).",
    "any": " Write at least 1 of (...).",
    "all": " Write for c in colleges: ...",
}


def called(call: Node) -> str:
    """The name of the function, once its arguments are seen to be of the right number."""
    written, *arguments = call.parts
    name = written.text.casefold()
    if name not in _FUNCTIONS:
        hint = _INSTEAD.get(name) or suggestion(name, _FUNCTIONS)
        raise RuleError(f"Unknown function {quoted(written.text)}.{hint}", written, "unknown-name")
    if name in _FIXED and (len(arguments) > _FIXED[name][0] or arguments[0].kind == "generator"):
        raise RuleError(f"{name}(...) takes {_FIXED[name][1]}.")
    if name == "sum" and [each.kind for each in arguments] == ["attribute"]:
        raise RuleError("r.x is the one value that a group shares. To add up its members', write sum(c.x for c in r).")
    return name


def applied(name: str, amounts: Sequence[Amount]) -> Amount | Ratio:
    if name == "sum":
        return total(amounts)
    if not amounts:
        raise RuleError(f"{name}(...) of an empty set has no value.")
    if name in ("floor", "ceil"):
        if isinstance(amounts[0], Sum):
            raise RuleError(
                f"{name}(...) of a count is not linear. Terms must be linear in the counts.", code="not-linear"
            )
        return amounts[0] if math.isinf(amounts[0]) else (math.floor if name == "floor" else math.ceil)(amounts[0])
    if name == "ratio":
        return Ratio(tuple(map(as_sum, amounts)))
    if name == "spread":
        return total([greatest(amounts), times(-1, least(amounts))])
    return least(amounts) if name == "min" else greatest(amounts)
