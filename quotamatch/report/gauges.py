"""The bars of a report that show how much of each rule's bound a matching uses."""

from collections.abc import Sequence
from dataclasses import dataclass

from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.formula import TRUE, Linear
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.slack.activity import RuleUse
from quotamatch.errors import some
from quotamatch.market.arrays import Ints
from quotamatch.report import words
from quotamatch.results.parts.placement import Placements

_MOST_RULES = 30
_MOST_GAUGES = 8


@dataclass(frozen=True)
class Gauge:
    """One bar. `state` is `broken`, `binds` or `slack` for a clause, and `part` for one sum in a disjunction."""

    label: str
    state: str
    used: float | None
    bounds: Sequence[float]
    text: str


@dataclass(frozen=True)
class RuleGauges:
    """The bars of one rule. Only the `shown` tightest of its `clauses` get one; a full bar stands for `scale`."""

    name: str
    clauses: int
    shown: int
    binding: int
    broken: int
    gauges: list[Gauge]

    @property
    def scale(self) -> float:
        return max(abs(end or 0) for gauge in self.gauges for end in (gauge.used, *gauge.bounds)) or 1


def rules_of(result: Placements) -> list[RuleGauges]:
    """The gauges of each rule, broken rules first. If there are too many to show, binding ones come next."""
    policy, counts = result._evaluated.policy, result._evaluated.counts
    clauses = (clause for clause in policy.clauses if clause.formula != TRUE)
    clause_of = dict(zip(map(id, result.rule_use), clauses, strict=True))
    named = list(words.by_rule(result.rule_use).items())
    if len(named) > _MOST_RULES:
        named.sort(key=lambda rule: not any(use.binds for use in rule[1]))
    named.sort(key=lambda rule: all(use.holds for use in rule[1]))
    rules = []
    for name, uses in named[:_MOST_RULES]:
        shown = uses if len(uses) <= _MOST_GAUGES else sorted(uses, key=_looseness)[:_MOST_GAUGES]
        gauges = [gauge for use in shown for gauge in _gauges(use, clause_of[id(use)], policy, counts, len(uses) == 1)]
        binding, broken = sum(use.binds for use in uses), sum(not use.holds for use in uses)
        rules.append(RuleGauges(name, len(uses), len(shown), binding, broken, gauges))
    return rules


def _looseness(use: RuleUse) -> tuple[bool, bool, float, float]:
    distance = abs((use.bound or 0) - (use.used or 0))
    return use.holds, not use.binds, distance if use.holds else -distance, -(use.used or 0)


def _gauges(use: RuleUse, clause: Clause, policy: Policy, counts: Ints, is_alone: bool) -> list[Gauge]:
    """The bars of one clause: a single one for an inequality, and one for each distinct sum in a disjunction."""
    label = use.label if is_alone else words.group_of(use)
    state = "broken" if not use.holds else "binds" if use.binds else "slack"
    if use.bound is not None:
        return [Gauge(label, state, use.used, [use.bound], f"{use.kind} {words.number(use.bound)}")]
    sums: dict[tuple[tuple[int, ...], tuple[float, ...]], list[Linear]] = {}
    for each in clause.formula.inequalities():
        sums.setdefault((each.cells, tuple(weight / _unit(each) for weight in each.weights)), []).append(each)
    if len(sums) == 1:
        return [_sum(label, state, alike, counts) for alike in sums.values()]
    parts = [_sum(_terms(alike[0], policy), "part", alike, counts) for alike in sums.values()]
    text = "A choice between bounds" if parts else "No counts can meet it"
    if len(parts) > _MOST_GAUGES:
        parts = sorted(parts, key=lambda part: max(part.bounds) - (part.used or 0))[:_MOST_GAUGES]
        text += f"; {_MOST_GAUGES} of its {len(sums):,} sums are shown"
    return [Gauge(label, state, None, [], text), *parts]


def _unit(inequality: Linear) -> int:
    """The divisor that restores an inequality to the units it was written in. It is negative for a lower bound."""
    return -inequality.scale if max(inequality.weights) < 0 else inequality.scale


def _sum(label: str, state: str, alike: list[Linear], counts: Ints) -> Gauge:
    bounds = sorted({(each.bound / _unit(each), "at least" if _unit(each) < 0 else "at most") for each in alike})
    texts, before = [], ""
    for bound, kind in bounds:
        texts.append(words.number(bound) if kind == before else f"{kind} {words.number(bound)}")
        before = kind
    text = " or ".join(texts) if len(texts) <= 4 else some(texts, 3)
    return Gauge(label, state, alike[0].used(counts) / _unit(alike[0]), [bound for bound, _ in bounds], text)


def _terms(inequality: Linear, policy: Policy) -> str:
    """A label for a sum: its colleges, with a qualifier if it is weighted or counts only some of their students."""
    cells = policy.cells
    colleges = sorted(set(cells.college[list(inequality.cells)].tolist()))
    names = some([policy.colleges[college] for college in colleges], 1 if len(colleges) > 2 else 2)
    if any(weight != _unit(inequality) for weight in inequality.weights):
        return f"a weighted sum over {names}"
    is_whole = len(inequality.cells) == sum(cells.start[college + 1] - cells.start[college] for college in colleges)
    return names if is_whole else f"some students at {names}"
