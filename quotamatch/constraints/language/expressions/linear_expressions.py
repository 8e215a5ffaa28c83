"""Linear expressions of counts, with min and max, in exact arithmetic; and comparisons of them as formulas."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.formula import Formula, Linear, at_least, linear
from quotamatch.constraints.language.syntax.tree import RuleError
from quotamatch.market.tables import limits

# The only float is infinity, which an empty capacity stands for.
Number = int | Fraction | float
Charge = Callable[[int], None]


@dataclass(frozen=True, eq=False)
class Extreme:
    """The greatest of some sums. The least is minus the greatest of their negatives."""

    terms: tuple["Sum", ...]


@dataclass(frozen=True)
class Sum:
    """Weighted counts, weighted extremes and a constant."""

    weights: Mapping[int, Number] = field(default_factory=dict)
    constant: Number = 0
    extremes: tuple[tuple[Number, Extreme], ...] = ()


@dataclass(frozen=True)
class Ratio:
    """The least of some sums over their greatest."""

    terms: tuple[Sum, ...]


Amount = Number | Sum


def checked(number: Number) -> Number:
    if isinstance(number, float):
        if math.isnan(number):
            raise RuleError("This has no value, because a capacity in it is unlimited.")
        return number if math.isinf(number) else 0
    above, below = number.as_integer_ratio()
    if abs(above) > limits.NUMBER * below or below > limits.NUMBER:
        raise RuleError(f"This number, or its denominator, is past the limit of {limits.NUMBER:,}.", code="limit")
    return above if below == 1 else number


def as_sum(amount: Amount) -> Sum:
    return amount if isinstance(amount, Sum) else Sum(constant=amount)


def total(amounts: Iterable[Amount]) -> Amount:
    weights: dict[int, Number] = {}
    extremes: list[tuple[Number, Extreme]] = []
    constant: Number = 0
    for amount in amounts:
        if isinstance(amount, Sum):
            for key, weight in amount.weights.items():
                weights[key] = checked(weights[key] + weight) if key in weights else weight
            extremes += amount.extremes
        constant = checked(constant + (amount.constant if isinstance(amount, Sum) else amount))
    return Sum(weights, constant, tuple(extremes)) if weights or extremes else constant


def times(left: Amount, right: Amount) -> Amount:
    if isinstance(left, Sum):
        left, right = right, left
    if isinstance(left, Sum):
        raise RuleError("A count times a count is not linear. Terms must be linear in the counts.", code="not-linear")
    if not isinstance(right, Sum):
        return checked(left * right) if left and right else 0
    if isinstance(left, float):
        raise RuleError("A count cannot be weighed by an unlimited capacity.")
    scaled = {weight: checked(left * weight) for weight in set(right.weights.values())}
    return Sum(
        {key: scaled[weight] for key, weight in right.weights.items()},
        checked(left * right.constant) if left else 0,
        tuple((checked(left * weight), each) for weight, each in right.extremes),
    )


def over(left: Amount, right: Amount) -> Amount:
    if isinstance(right, Sum):
        raise RuleError(
            "Dividing by a count is not linear. Multiply it out, as in count(a) <= 0.6 * count(b).", code="not-linear"
        )
    if right == 0:
        raise RuleError("This divides by zero.")
    return times(left, 0 if isinstance(right, float) else Fraction(1, right))


def greatest(amounts: Sequence[Amount]) -> Amount:
    numbers = [each for each in amounts if not isinstance(each, Sum)]
    if len(numbers) == len(amounts):
        return max(numbers)
    return amounts[0] if len(amounts) == 1 else Sum(extremes=((1, Extreme(tuple(map(as_sum, amounts)))),))


def least(amounts: Sequence[Amount]) -> Amount:
    return times(-1, greatest([times(-1, each) for each in amounts]))


def at_most(left: Amount, right: Amount, strict: bool, charge: Charge) -> Formula:
    """`left <= right`, or `left < right`."""
    difference = as_sum(total([left, times(-1, right)]))
    if strict and not isinstance(difference.constant, float) and (balance := _as_balance(difference)):
        down = balance.ratio.denominator
        return replace(balance, spread=Fraction(math.ceil(down * balance.spread) - 1, down))
    if strict:
        return expanded(_not_positive(as_sum(times(-1, difference)), charge), charge).negated()
    return _not_positive(difference, charge)


def expanded(formula: Formula, charge: Charge) -> Formula:
    """A formula in inequalities and gates alone, as it must be inside another condition. Its size is charged."""
    if isinstance(formula, Balance):
        charge(2 * len(formula.terms) * sum(len(term.cells) + 1 for term in formula.terms))
    return formula.expanded()


def _not_positive(amount: Sum, charge: Charge) -> Formula:
    if isinstance(amount.constant, float):
        return linear({}, -1 if amount.constant > 0 else 0)
    if not amount.extremes:
        scale = common_denominator(amount.weights.values())
        return linear(_whole(amount.weights, scale), math.floor(-amount.constant * scale), scale)
    balance = _as_balance(amount)
    if balance is not None:
        return balance
    (weight, extreme), rest = amount.extremes[0], Sum(amount.weights, amount.constant, amount.extremes[1:])
    cases = math.prod(len(each.terms) for _, each in amount.extremes[:64])
    charge(cases if cases > limits.TERMS else len(extreme.terms) * (len(rest.weights) + len(rest.extremes) + 1))
    parts = [
        expanded(_not_positive(as_sum(total([rest, times(weight, term)])), charge), charge) for term in extreme.terms
    ]
    return at_least(len(parts) if weight > 0 else 1, parts)


def _as_balance(amount: Sum) -> Balance | None:
    """Recognise `a * max(terms) - b * min(terms) + constant`."""
    if amount.weights or len(amount.extremes) != 2 or min(weight for weight, _ in amount.extremes) <= 0:
        return None
    (up, high), (down, low) = amount.extremes
    if any(weight < 0 for term in high.terms for weight in term.weights.values()):
        (up, high), (down, low) = (down, low), (up, high)
    if any(term.extremes or isinstance(term.constant, float) for term in high.terms):
        return None
    if [as_sum(times(-1, term)) for term in low.terms] != list(high.terms):
        return None
    scale = common_denominator(number for term in high.terms for number in (term.constant, *term.weights.values()))
    terms = []
    for term in high.terms:
        weights = dict(sorted(_whole(term.weights, scale).items()))
        terms.append(Linear(tuple(weights), tuple(weights.values()), int(-term.constant * scale), scale))
    return Balance(tuple(terms), Fraction(up) / Fraction(down), -Fraction(amount.constant) * scale / Fraction(down))


def common_denominator(numbers: Iterable[Number]) -> int:
    common = 1
    for denominator in {number.as_integer_ratio()[1] for number in numbers}:
        common = int(checked(math.lcm(common, denominator)))
    return common


def _whole(weights: Mapping[int, Number], scale: int) -> dict[int, int]:
    return {key: int(weight * scale) for key, weight in weights.items() if weight}
