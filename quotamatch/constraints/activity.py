"""How much of each rule some counts use, in the units in which the rule is written."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from quotamatch.constraints.formula import TRUE, Balance, Formula, Linear, holds, inequalities
from quotamatch.constraints.policy import Clause, Policy
from quotamatch.market.arrays import Ints


@dataclass(frozen=True)
class Use:
    rule: str
    label: str
    line: int
    kind: Literal["at most", "at least", "choice"]
    used: int | float | None
    bound: int | float | None
    holds: bool
    binds: bool
    text: str


def usage(policy: Policy, counts: Ints) -> list[Use]:
    listed: list[int] = counts.tolist()
    return [use_of(clause, listed) for clause in policy.clauses if clause.formula != TRUE]


def unmet_rules(policy: Policy, counts: Ints) -> list[str]:
    """Each clause that the counts break, in words."""
    listed: list[int] = counts.tolist()
    return [use_of(clause, listed).text for clause in policy.broken(counts)]


def use_of(clause: Clause, counts: list[int]) -> Use:
    formula = clause.formula
    met = holds(formula, counts)
    kind: Literal["at most", "at least", "choice"]
    if isinstance(formula, Linear):
        sign = -1 if max(formula.weights) < 0 else 1
        total = formula.used(counts)
        kind = "at most" if sign > 0 else "at least"
        used, bound = Fraction(sign * total, formula.scale), Fraction(sign * formula.bound, formula.scale)
        binds = formula.bound - total < max(map(abs, formula.weights))
    elif isinstance(formula, Balance):
        values = [Fraction(term.used(counts) - term.bound, term.scale) for term in formula.terms]
        spread = formula.spread / formula.terms[0].scale
        if formula.ratio == 1:
            kind, used, bound = "at most", max(values) - min(values), spread
        else:
            kind, used, bound = "at least", min(values), formula.ratio * max(values) - spread
        step = max(abs(weight) for term in formula.terms for weight in term.weights or (0,))
        binds = formula.shortfall(counts) + step * max(Fraction(1), formula.ratio) > 0
    else:
        text = f"{clause.label} {'holds' if met else 'is broken'}" + ("" if met else _nearest(formula, counts))
        binds = met and _one_step_breaks(formula, counts)
        return Use(clause.rule, clause.label, clause.line, "choice", None, None, met, binds, text)
    text = f"{clause.label}: {_shown(used):,} against {kind} {_shown(bound):,}"
    if not met:
        text += f", {_shown(abs(used - bound)):,} {'over' if kind == 'at most' else 'short'}"
    return Use(clause.rule, clause.label, clause.line, kind, _shown(used), _shown(bound), met, met and binds, text)


def _shown(number: Fraction) -> int | float:
    return int(number) if number.denominator == 1 else round(float(number), 6)


def _nearest(formula: Formula, counts: list[int]) -> str:
    misses = [Fraction(each.used(counts) - each.bound, each.scale) for each in inequalities(formula)]
    nearest = min((miss for miss in misses if miss > 0), default=None)
    return "" if nearest is None else f"; its nearest unmet bound is missed by {_shown(nearest):,}"


def _one_step_breaks(formula: Formula, counts: list[int]) -> bool:
    steps = set()
    for each in inequalities(formula):
        slack = each.bound - each.used(counts)
        tipping = (pair for pair in zip(each.cells, each.weights, strict=True) if 0 <= slack < abs(pair[1]))
        steps |= {(cell, 1 if weight > 0 else -1) for cell, weight in tipping if weight > 0 or counts[cell]}
    for cell, step in steps:
        counts[cell] += step
        broken = not holds(formula, counts)
        counts[cell] -= step
        if broken:
            return True
    return False
