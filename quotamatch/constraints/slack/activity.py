"""Row activity: how much of each rule some counts use, in the units in which the rule is written."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Literal

import numpy as np

from quotamatch.constraints.balance import Balance
from quotamatch.constraints.clauses import Clause, CollegeClauses, parts_of
from quotamatch.constraints.formula import TRUE, AtLeast, Formula, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.slack.move_conditions import after
from quotamatch.constraints.slack.shortfalls import extremes, share, shortfall
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.record import Record


class RuleUse(Record):
    """How much of one clause of a rule a matching uses.

    Attributes:
        rule: The rule's name.
        label: The name with the clause's group, such as `regional_cap[Valley]`.
        line: The rule's line in the rules file, or 0 for a quota from a table.
        kind: `at most`, `at least`, or `choice` for a choice between inequalities.
        used: What the matching uses, in the units of the rule. None for a choice.
        bound: The bound on that. None for a choice.
        holds: Whether the clause is met.
        binds: Whether it is met, and one student more or one fewer at some college would break it.
        text: The same in words.
    """

    rule: str
    label: str
    line: int
    kind: Literal["at most", "at least", "choice"]
    used: int | float | None
    bound: int | float | None
    holds: bool
    binds: bool
    text: str


@dataclass
class Tightness:
    """Of a rule's `clauses`, so many are `binding`. `first` holds the first of those."""

    clauses: int = 0
    binding: int = 0
    first: list[RuleUse] = field(default_factory=list)


def usage(policy: Policy, counts: Ints) -> list[RuleUse]:
    return _uses(policy, policy.clauses, counts.tolist())


def tightness(policy: Policy, counts: Ints, most: int) -> dict[str, Tightness]:
    """The `usage` summed up by rule, with `most` examples. The file's rules come before those of the tables."""
    listed, found = counts.tolist(), defaultdict[str, Tightness](Tightness)
    for part in sorted(parts_of(policy.clauses), key=lambda part: not part.line):
        if isinstance(part, CollegeClauses):
            examples, case = part.cases(counts)
            binds = [[use.binds for use in _uses(policy, part.at(each), listed)] for each in examples[:, None]]
            clauses, binding = (np.array(list(map(count, binds)))[case] for count in (len, sum))
            uses = _uses(policy, part.at(np.flatnonzero(binding)[:most]), listed)
        else:
            uses = _uses(policy, [part], listed)
            clauses, binding = np.ones(len(uses), int), np.array([use.binds for use in uses], int)
        if clauses.any():
            rule = found[part.rule]
            rule.clauses += int(clauses.sum())
            rule.binding += int(binding.sum())
            rule.first = (rule.first + [use for use in uses if use.binds])[:most]
    return dict(found)


def _uses(policy: Policy, clauses: Iterable[Clause], counts: list[int]) -> list[RuleUse]:
    return [use_of(policy, clause, counts) for clause in clauses if clause.formula != TRUE]


def unmet_rules(policy: Policy, counts: Ints) -> list[str]:
    """Each clause that the counts break, in words."""
    listed: list[int] = counts.tolist()
    return [use_of(policy, clause, listed).text for clause in policy.broken(counts)]


def use_of(policy: Policy, clause: Clause, counts: list[int]) -> RuleUse:
    formula = clause.formula
    met, activity = bool(formula.holds(counts)), formula.activity(counts)
    if activity is None:
        plainly = None if met else shortfall(policy, formula, counts)
        text = f"{clause.label} {'holds' if met else 'is broken'}" + ("" if met else _nearest(formula, counts))
        text = f"{clause.label}: {plainly}" if plainly else text
        binds = met and _one_step_breaks(formula, counts)
        return _named(clause)(kind="choice", used=None, bound=None, holds=met, binds=binds, text=text)
    kind, used, bound, binds = activity
    text = f"{clause.label}: {_shown(used):,} against {kind} {_shown(bound):,}"
    if not met:
        text += f", {_shown(abs(used - bound)):,} {'over' if kind == 'at most' else 'short'}"
        text += extremes(policy, formula, counts) if isinstance(formula, Balance) else ""
    if isinstance(formula, Linear) and (plainly := share(policy, formula, counts)):
        text = f"{clause.label}: {plainly}"
    return _named(clause)(kind=kind, used=_shown(used), bound=_shown(bound), holds=met, binds=met and binds, text=text)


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


def _named(clause: Clause) -> Callable[..., RuleUse]:
    return partial(RuleUse, rule=clause.rule, label=clause.label, line=clause.line)
