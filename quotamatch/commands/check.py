"""`check`: can the rules be met, of which class are they, and which mechanisms run?"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

from quotamatch import progress
from quotamatch.commands.common import Names, choice_options, notices, prepared, required_guarantees
from quotamatch.constraints.formula import AtLeast
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.constraints.policy import Clause, Policy
from quotamatch.deadline import Deadline, seconds_of
from quotamatch.errors import counted, some
from quotamatch.market.market import Market
from quotamatch.market.options import MarketOptions
from quotamatch.mechanisms import registry
from quotamatch.mechanisms.warm_starts import by_mechanisms
from quotamatch.results.check import BoundChange, CheckResult, RulePart
from quotamatch.solver.convexity import classify
from quotamatch.solver.diagnosis.feasibility_relaxation import Change, smallest_relaxation
from quotamatch.solver.diagnosis.iis import conflict, counts_exist, matching_exists, students_needed
from quotamatch.solver.diagnosis.redundancy import never_binding
from quotamatch.solver.oracles.heredity import is_hereditary


def check(
    market: Market, *, require: Names | None = None, time_limit: float = 60, **options: Unpack[MarketOptions]
) -> CheckResult:
    """Examine the tables and the rules. Where the rules cannot be met, say which collide and how to mend them.

    `require` names guarantees for `auto` to choose by, as in `match`.
    """
    required = required_guarantees(require)
    market, seconds = prepared(market, **options), seconds_of(time_limit)
    deadline = Deadline.after(seconds)
    policy = policy_of(market)
    has_lists = len(market.preferences.item) > 0
    with progress.task("Checking the rules"):
        feasible = by_counts = counts_exist(policy, deadline.share(0.5))
        if has_lists and by_counts is not False:
            feasible = matching_exists(market, policy, deadline.share(0.5), by_mechanisms(market))
        if feasible is False:
            findings = _unmet(market, policy, by_counts, deadline)
        else:
            findings = {"reason": _REASONS[feasible, has_lists]}
        if by_counts or feasible:
            idle = never_binding(policy, deadline.share(0.25))
            findings["never_binding"] = _parts(
                idle, policy, "removing it changes nothing, given the other rules and the number of students"
            )
        result = CheckResult(
            notices=notices(market),
            students=market.n,
            colleges=market.m,
            contracts=len(market.contracts),
            rules=list(dict.fromkeys(clause.rule for clause in policy.clauses)),
            feasible=feasible,
            lists_examined=has_lists,
            hereditary=is_hereditary(policy),
            m_natural_convex=classify.is_m_natural_convex(policy),
            rule_class=classify.rule_class(policy),
            **findings,
            **_mechanisms(market, required),
        )
    return result._about(market, time_limit=seconds, **choice_options(required, None))


_REASONS = {
    (True, True): "Some matching meets every rule.",
    (True, False): "Some counts meet every rule. There are no preferences, so the lists were not examined.",
    (None, True): "The solver neither found a matching that meets every rule nor ruled one out. Raise the time limit.",
    (None, False): "The solver neither found counts that meet every rule nor ruled them out. Raise the time limit.",
}


def _unmet(market: Market, policy: Policy, by_counts: bool | None, deadline: Deadline) -> dict[str, Any]:
    on_lists = by_counts is not False
    found = conflict(policy, partial(matching_exists, market) if on_lists else counts_exist, deadline.share(0.6))
    parts = _parts(found.clauses, policy)
    names = some([part.rule for part in parts], 8)
    cause: str | None
    if by_counts:
        whose = "lists" if market.endowment is None else "lists and endowments"
        cause, reason = "lists", f"The rules agree with each other, but these students' {whose} cannot meet {names}."
    elif on_lists:
        cause, reason = None, f"No matching meets {names}. Whether other lists would was not decided."
    else:
        cause, reason = _cause(replace(policy, clauses=found.clauses), names, deadline.share(0.3))
    mended = smallest_relaxation(policy, market if on_lists else None, deadline)
    return {
        "reason": reason + ("" if mended else " No change that mends it was found within the limits."),
        "cause": cause,
        "conflict": [part.rule for part in parts],
        "conflict_rules": parts,
        "conflict_minimal": found.is_minimal,
        "mend": list(map(_bound_change, mended.changes if mended else ())),
        "mend_smallest": mended and mended.is_smallest,
    }


def _cause(policy: Policy, names: str, deadline: Deadline) -> tuple[str | None, str]:
    """Why no counts meet these rules."""
    n = policy.n
    # `everyone placed` asks for as many as there are, so more students would not help it.
    needed = None if policy.places_everyone else students_needed(policy, deadline)
    if needed is None or needed.status == "infeasible":
        if len({clause.rule for clause in policy.clauses}) == 1:
            return "contradiction", f"One rule contradicts itself, whatever the students list: {names}."
        return "contradiction", f"The rules contradict each other, whatever the students list: {names}."
    if needed.bound is not None and needed.bound > n and needed.values is not None:
        wanted = counted(needed.bound, "student")
        return "too-few-students", f"Too few students: it takes at least {wanted} to meet {names}, and there are {n:,}."
    if needed.value is not None and needed.value <= n:
        return "too-few-students", f"There are too few students of the groups that are counted to meet {names}."
    return None, f"No counts of these {counted(n, 'student')} meet {names}, whatever they list."


def _parts(clauses: Sequence[Clause], policy: Policy, remark: str = "") -> list[RulePart]:
    """The clauses by rule, in the order of the file."""
    sizes = Counter(clause.rule for clause in policy.clauses)
    rules: dict[str, list[Clause]] = {}
    for clause in clauses:
        rules.setdefault(clause.rule, []).append(clause)
    parts = []
    for rule, members in rules.items():
        labels = list(dict.fromkeys(clause.label for clause in members))
        is_whole = len(members) == sizes[rule]
        what = rule if is_whole and len(labels) > 3 else some(labels)
        what = f"part of {what}" if not is_whole and labels == [rule] else what
        text = what + _where(members[0]) + (f": {remark}" if remark else "")
        parts.append(RulePart(rule=rule, line=members[0].line, labels=labels, text=text))
    return parts


def _where(clause: Clause) -> str:
    """Nothing for a rule that is called by its line."""
    place = f"line {clause.line}" if clause.line else "the colleges table"
    return "" if clause.rule == place else f" ({place})"


def _bound_change(change: Change) -> BoundChange:
    clause = change.clause
    what = "remove or rewrite it"
    if change.old is not None and change.new is not None:
        what = f"{change.kind} {_written(change.new)} in place of {_written(change.old)}"
        what += ", in one of its alternatives" if isinstance(clause.formula, AtLeast) else ""
    old, new = (None if x is None else int(x) if x.denominator == 1 else float(x) for x in (change.old, change.new))
    text = f"{clause.label}{_where(clause)}: {what}"
    return BoundChange(rule=clause.rule, label=clause.label, line=clause.line, old=old, new=new, text=text)


def _written(number: Fraction) -> str:
    """Exactly: as a decimal if it is a short one, else as a fraction."""
    if number.denominator == 1:
        return f"{int(number):,}"
    return f"{float(number):,}" if Fraction(str(float(number))) == number else str(number)


def _mechanisms(market: Market, required: Sequence[str] | None) -> dict[str, Any]:
    refusals = registry.refusals(market)
    auto, reason = registry.automatic(market, required)
    return {
        "mechanisms": [name for name, refusal in refusals.items() if refusal is None],
        "refusals": {name: refusal for name, refusal in refusals.items() if refusal is not None},
        "auto": auto,
        "auto_reason": reason,
    }
