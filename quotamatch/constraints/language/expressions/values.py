"""What an expression in the rules can stand for, and how two such values compare."""

import operator
from fractions import Fraction

import numpy as np

from quotamatch.constraints.formula import FALSE, TRUE, AtLeast, Formula, at_least
from quotamatch.constraints.language.expressions import linear_expressions
from quotamatch.constraints.language.expressions.linear_expressions import Amount, Charge, Ratio, Sum, expanded
from quotamatch.constraints.language.expressions.sets import Entry, Groups, Ids, Members, same, same_text
from quotamatch.constraints.language.syntax.tree import RuleError
from quotamatch.errors import quoted
from quotamatch.market.arrays import NOBODY
from quotamatch.market.tables import limits
from quotamatch.market.tables.values import as_number, as_truth

# A condition is a list of formulas that must all hold, so that a balance can stay whole among them.
Condition = list[Formula]
Value = Amount | str | Entry | Members | Groups | Ids | Ratio | Condition

_SPELLINGS = {"=": "==", "≤": "<=", "⩽": "<=", "≦": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "≠": "!="}
_MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "==": "==", "!=": "!="}
_ON_NUMBERS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "==": operator.eq,
    "!=": operator.ne,
}


def described(value: Value) -> str:
    if isinstance(value, Members):
        return f"a set of {value.side.words[0]}s"
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    kinds = {Sum: "a count", Entry: "a cell", Groups: "a list of groups", Ids: "a set", Ratio: "a ratio"}
    return "a condition" if isinstance(value, list) else kinds.get(type(value), "a number")


def number(text: str) -> Amount:
    found = as_number("".join(text.split()))
    if found is None:
        raise RuleError(f"{quoted(text)} is no number, or is past the limit of {limits.NUMBER:,}.", code="limit")
    return linear_expressions.checked(found)


def constant(truth: bool) -> Condition:
    return [TRUE if truth else FALSE]


def settled(condition: Condition) -> bool | None:
    """The condition's truth, if it does not depend on the counts."""
    if any(isinstance(each, AtLeast) and each == FALSE for each in condition):
        return False
    return None if any(not isinstance(each, AtLeast) or each.parts for each in condition) else True


def as_formula(condition: Condition, charge: Charge) -> Formula:
    return at_least(len(condition), [expanded(each, charge) for each in condition])


def as_amount(value: Value) -> Amount:
    if isinstance(value, Entry):
        number = value.number()
        if number is None:
            raise value.fault("a number")
        return number
    if isinstance(value, int | Fraction | float | Sum):
        return value
    hints = {
        Members: " Use count(...) for the students placed there, or size(...) for its members.",
        Ids: " Use count(...) for the students placed there, as in count(a) + count(b).",
        list: " To count the conditions that hold, write at most K of (...).",
        Ratio: " Compare it with a number, as in ratio(...) >= 1/2.",
    }
    raise RuleError(
        f"A number or a count is needed here, not {described(value)}.{hints.get(type(value), '')}", code="wrong-kind"
    )


def as_condition(value: Value) -> Condition:
    if isinstance(value, Entry):
        return constant(value.truth())
    if not isinstance(value, list):
        raise RuleError(
            f"A condition, such as count(c) <= 10, is needed here, not {described(value)}.", code="wrong-kind"
        )
    return value


def compared(left: Value, sign: str, right: Value, charge: Charge, in_where: bool) -> Condition:
    """`left sign right` as a condition. In a `where`, an empty entry is neither equal to, above nor below anything."""
    sign = _SPELLINGS.get(sign, sign)
    if isinstance(right, Ratio) or (isinstance(right, Entry) and isinstance(left, str | list | Members)):
        left, sign, right = right, _MIRRORED[sign], left
    if sign in ("==", "!=") and (equal := _equal(left, right)) is not None:
        return constant(equal == (sign == "=="))
    if in_where and any(isinstance(each, Entry) and each.number() is None for each in (left, right)):
        return constant(sign == "!=")
    if isinstance(left, Ratio):
        share = as_amount(right)
        if isinstance(share, Sum) or share < 0:
            raise RuleError("A ratio is compared with a number that is not negative.")
        right = linear_expressions.times(share, linear_expressions.greatest(left.terms))
        left = linear_expressions.least(left.terms)
    low, high = as_amount(left), as_amount(right)
    if not isinstance(low, Sum) and not isinstance(high, Sum):
        return constant(_ON_NUMBERS[sign](low, high))
    if sign in (">=", ">"):
        low, high = high, low
    below = linear_expressions.at_most(low, high, sign in ("<", ">", "!="), charge)
    if sign not in ("==", "!="):
        return [below]
    above = linear_expressions.at_most(high, low, sign == "!=", charge)
    return [above, below] if sign == "==" else [at_least(1, [expanded(below, charge), expanded(above, charge)])]


def belongs(item: Value, pool: Value, charge: Charge) -> Condition:
    """`item in pool`."""
    if isinstance(item, Members) and isinstance(pool, Members):
        return constant(pool.side is item.side and pool.holds(item.rows))
    if isinstance(item, Sum | Fraction) and isinstance(pool, Ids):
        charge(len(pool.extents) * len(item.weights) if isinstance(item, Sum) else 0)
        if isinstance(item, Sum) and item.extremes and (run := _run(item, pool)) is not None:
            return [*compared(item, ">=", run[0], charge, False), *compared(item, "<=", run[1], charge, False)]
        return [at_least(1, [as_formula(compared(item, "==", number(x), charge, False), charge) for x in pool.extents])]
    if not isinstance(item, Entry | str | int) or not isinstance(pool, Ids | Members):
        raise RuleError(
            f"`in` asks whether an id or a cell is in a set, not {described(item)} in {described(pool)}.",
            code="wrong-kind",
        )
    text = item.text if isinstance(item, Entry) else str(item)
    if isinstance(pool, Members):
        return constant(pool.holds(np.array([pool.side.table.index.get(text or "", NOBODY)])))
    return constant(text in pool.extents or any(same(text, each) for each in pool.extents if not each.isalnum()))


def _run(item: Sum, pool: Ids) -> tuple[int, int] | None:
    """The ends of a set of consecutive whole numbers, if the sum can only be whole. Said so, a `spread` stays whole."""
    whole = {each for each in map(number, pool.extents) if isinstance(each, int)}
    is_run = whole and len(whole) == max(whole) - min(whole) + 1
    return (min(whole), max(whole)) if is_run and _is_whole(item) else None


def _is_whole(amount: Sum) -> bool:
    numbers = (amount.constant, *amount.weights.values(), *(weight for weight, _ in amount.extremes))
    terms = (term for _, extreme in amount.extremes for term in extreme.terms)
    return all(isinstance(each, int) for each in numbers) and all(map(_is_whole, terms))


def _equal(left: Value, right: Value) -> bool | None:
    """Equality of text, of yes and no, and of sets. None leaves the two to be compared as numbers."""
    if isinstance(left, Members) and isinstance(right, Members):
        return left.side is right.side and left.key == right.key
    if isinstance(left, Entry) and isinstance(right, list) and (truth := settled(right)) is not None:
        return left.truth() == truth
    if isinstance(left, Entry) and isinstance(right, int) and right in (0, 1) and (left.text or "").isalpha():
        return as_truth(left.text or "") == bool(right)
    if isinstance(left, Entry) and isinstance(right, int | Fraction) and not left.is_numeric:
        return False
    if not isinstance(left, str | Entry | Members) or not isinstance(right, str | Entry | Members):
        return None
    if isinstance(left, Entry) and isinstance(right, Entry):
        return left.text is not None and same(left.text, right.text)
    texts = [
        each.text if isinstance(each, Entry) else each.label if isinstance(each, Members) else each
        for each in (left, right)
    ]
    return same_text(texts[0] or "", texts[1] or "")


def size(formula: Formula) -> int:
    return sum(len(each.cells) for each in formula.inequalities())
