"""Row activity: how much of each rule some counts use, in the units in which the rule is written."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.formula import TRUE, AtLeast, Formula, Linear
from quotamatch.constraints.incremental.move_conditions import after
from quotamatch.constraints.policy import Clause, Policy
from quotamatch.constraints.shortfalls import extremes, share, shortfall
from quotamatch.market.arrays import NOBODY, Ints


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
    return [use_of(policy, clause, listed) for clause in policy.clauses if clause.formula != TRUE]


def unmet_rules(policy: Policy, counts: Ints) -> list[str]:
    """Each clause that the counts break, in words."""
    listed: list[int] = counts.tolist()
    return [use_of(policy, clause, listed).text for clause in policy.broken(counts)]


def use_of(policy: Policy, clause: Clause, counts: list[int]) -> Use:
    formula = clause.formula
    met, activity = bool(formula.holds(counts)), formula.activity(counts)
    if activity is None:
        plainly = None if met else shortfall(policy, formula, counts)
        text = f"{clause.label} {'holds' if met else 'is broken'}" + ("" if met else _nearest(formula, counts))
        text = f"{clause.label}: {plainly}" if plainly else text
        binds = met and _one_step_breaks(formula, counts)
        return Use(clause.rule, clause.label, clause.line, "choice", None, None, met, binds, text)
    kind, used, bound, binds = activity
    text = f"{clause.label}: {_shown(used):,} against {kind} {_shown(bound):,}"
    if not met:
        text += f", {_shown(abs(used - bound)):,} {'over' if kind == 'at most' else 'short'}"
        text += extremes(policy, formula, counts) if isinstance(formula, Balance) else ""
    if isinstance(formula, Linear) and (plainly := share(policy, formula, counts)):
        text = f"{clause.label}: {plainly}"
    return Use(clause.rule, clause.label, clause.line, kind, _shown(used), _shown(bound), met, met and binds, text)


def _shown(number: Fraction) -> int | float:
    return int(number) if number.denominator == 1 else round(float(number), 6)


def _nearest(formula: Formula, counts: list[int]) -> str:
    misses = [Fraction(each.used(counts) - each.bound, each.scale) for each in formula.inequalities()]
    nearest = min((miss for miss in misses if miss > 0), default=None)
    return "" if nearest is None else f"; its nearest unmet bound is missed by {_shown(nearest):,}"


def _one_step_breaks(formula: Formula, counts: list[int]) -> bool:
    moves = set()
    for each in formula.inequalities():
        slack = each.bound - each.used(counts)
        tipping = ((cell, weight) for cell, weight in each.terms() if 0 <= slack < abs(weight))
        moves |= {(cell, NOBODY) if w > 0 else (NOBODY, cell) for cell, w in tipping if w > 0 or counts[cell]}
    slacks = formula.shifted(lambda each: each.used(counts))
    return any(not _holds_at_zero(after(slacks, *move)) for move in moves)


def _holds_at_zero(formula: Formula) -> bool:
    """It reads no terms, of which a sum of sizes has as many as there are moves to try."""
    if isinstance(formula, AtLeast):
        return sum(map(_holds_at_zero, formula.parts)) >= formula.k
    assert isinstance(formula, Linear)
    return formula.bound >= 0
