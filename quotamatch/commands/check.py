"""`check`: can the rules be met, of which class are they, and which mechanisms run?"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, Unpack

import numpy as np

from quotamatch import progress
from quotamatch.commands.shared.common import accepted, choice_options, notices, prepared, required_guarantees
from quotamatch.commands.shared.names import Names
from quotamatch.constraints.clauses import Clause
from quotamatch.constraints.formula import AtLeast
from quotamatch.constraints.policy import Policy
from quotamatch.constraints.seats.reservations import ReservedSeats
from quotamatch.constraints.slack.shortfalls import condition
from quotamatch.deadline import Abandoned, Deadline, seconds_of
from quotamatch.errors import counted, some
from quotamatch.market.market import Market
from quotamatch.market.tables.options import MarketOptions, RulesText
from quotamatch.mechanisms import registry, running
from quotamatch.mechanisms.base import Request
from quotamatch.mechanisms.warm_starts import by_mechanisms
from quotamatch.problem import Problem
from quotamatch.results.check import OUT_OF_TIME, BoundChange, CheckResult, RulePart, TableRead
from quotamatch.solver.convexity import classify
from quotamatch.solver.diagnosis.cause import Cause, cause_of
from quotamatch.solver.diagnosis.feasibility_relaxation import Change, smallest_relaxation
from quotamatch.solver.diagnosis.iis import conflict, counts_exist, matching_exists
from quotamatch.solver.diagnosis.redundancy import needs_solver, never_binding
from quotamatch.solver.optimize.pool import Pool
from quotamatch.solver.optimize.solve import optimum
from quotamatch.solver.oracles.closure import can_be_met
from quotamatch.solver.oracles.heredity import is_hereditary


def check(
    market: Market, *, require: Names | None = None, time_limit: float = 60, **options: Unpack[MarketOptions]
) -> CheckResult:
    """Say whether the rules can be met, of which class they are, and which mechanisms run.

    Where the rules cannot be met, say which collide and how to mend them.

    Args:
        market: The market. Without preferences, only the colleges, the rules and the number of students are examined.
        require: The guarantees that `auto` chooses by, as in :func:`.match`.
        time_limit: The seconds for all of it. Whether the rules can be met comes first, and may take them all. With 0,
            only what needs no search is answered.
        **options: The market options of :meth:`.Market.with_options`.

    Returns:
        A :class:`.CheckResult`. Rules that cannot be met are a finding, not an error.

    Example:
        >>> result = quotamatch.check(quotamatch.load("examples/ratio"))
        >>> result.feasible, result.auto
        (True, 'qrda')
    """
    required = required_guarantees(require)
    problem, seconds = prepared(market, **options), seconds_of(time_limit)
    deadline = Deadline.after(seconds)
    accepted("check", problem)
    market, policy, has_lists = problem.market, problem.counted, problem.market.has_lists
    with progress.task("Checking the rules"):
        by_counts, feasible = _feasibility(problem, deadline)
        findings: dict[str, Any] = {"reason": _REASONS.get((feasible, has_lists))}
        if feasible and _may_need_closed_seats(policy):
            feasible, findings = None, {"reason": _SET_ASIDE}
        if feasible is False:
            findings = _unmet(problem, by_counts, deadline.share(0.75))
        # Each question has a share of the time at first. Those that it does not settle go on with what is left.
        answers = _Answers(problem, required)
        answers.seek(deadline.share(0.3))
        if feasible is False:
            findings |= _mend(
                policy, market.rules, problem if by_counts is not False else None, findings["reason"], deadline
            )
        elif by_counts:
            answers.seek_idle(deadline.share(0.4) if answers.undecided else deadline)
        answers.seek(deadline)
        if answers.may_have_more_idle and deadline.left:
            answers.seek_idle(deadline)
        result = CheckResult(
            notices=[*notices(problem), *answers.notices()],
            students=market.n,
            colleges=market.m,
            couples=len(problem.applicants.couples) or None,
            contracts=len(problem.contracts),
            tables=[TableRead(**vars(each)) for each in market.origin.tables],
            rules=list(dict.fromkeys(clause.rule for clause in policy.clauses)),
            reserves=[] if (reserved := policy.seat_rule(ReservedSeats)) is None else reserved.summary(),
            feasible=feasible,
            lists_examined=has_lists,
            **findings,
            **answers.fields(),
        )
    return result._about(problem, time_limit=seconds, **choice_options(required, None))


_REASONS: dict[tuple[bool | None, bool], str] = {
    (True, True): "Some matching meets every rule.",
    (True, False): "Some counts meet every rule. There are no preferences, so the lists were not examined.",
    (None, True): "The solver neither found a matching that meets every rule nor ruled one out. Raise the time limit.",
    (None, False): "The solver neither found counts that meet every rule nor ruled them out. Raise the time limit.",
}
_SET_ASIDE = "The hard rules can be met, but the solver cannot tell if they can with seats set aside and kept empty."
# Rules with a closed form get this long even if no time is left, since most questions about them need no search.
_MOMENT = 0.05
_MANY_CONTRACTS = 20_000


def _may_need_closed_seats(policy: Policy) -> bool:
    reserved = policy.seat_rule(ReservedSeats)
    return (
        reserved is not None and reserved.has_closed_seats and not policy.allows(np.zeros(len(policy.cells), np.int64))
    )


def _feasibility(problem: Problem, deadline: Deadline) -> tuple[bool | None, bool | None]:
    """Whether some counts meet the rules, and whether some matching does. This may take all the time there is."""
    # A search on the lists contains the question of the counts, but only on a small market is it about as quick.
    policy, share = problem.counted, 0.05 if len(problem.contracts) < _MANY_CONTRACTS else 0.3
    has_lists = problem.market.has_lists
    by_counts = counts_exist(policy, deadline.share(share) if has_lists else deadline)
    if by_counts is False or not has_lists:
        return by_counts, by_counts
    found = optimum(problem, (), seconds=deadline.left, pool=Pool(problem, warm_starts=by_mechanisms(problem)))
    if found.interrupted:
        raise KeyboardInterrupt
    if found.matching is not None:
        return True, True
    is_ruled_out = found.status == "infeasible"
    if by_counts is None:
        by_counts = counts_exist(policy, deadline.share(0.5) if is_ruled_out else deadline)
    return by_counts, False if is_ruled_out or by_counts is False else None


class _Lenient(Deadline):
    """Work may begin after this deadline, and goes on as far as its first checkpoint."""

    def check(self) -> None:
        return


class _Answers:
    """The class of the rules, the mechanisms that run, and the clauses that never bind, which are *idle*.

    Each answer is as it would be with no limit, or is not decided.
    """

    def __init__(self, problem: Problem, required: Sequence[str] | None) -> None:
        policy = problem.policy
        # Whatever needs no search is settled here or comes early, so that a long search does not keep it waiting.
        if policy.closed_form is not None or policy.allows(np.zeros(len(policy.cells), np.int64)):
            can_be_met(policy)
        request = Request(problem)
        refusals = {name: partial(running.refusal_of, name, request) for name in registry.MECHANISMS}
        self._questions: dict[str, Callable[[], Any]] = {
            "hereditary": partial(is_hereditary, policy),
            "rule_class": partial(classify.rule_class, policy),
            **{name: refusals[name] for name, each in registry.MECHANISMS.items() if not each.checks},
            "m_natural_convex": partial(classify.is_m_natural_convex, policy),
            "auto": partial(running.automatic, problem, required),
            **refusals,
        }
        self._found: dict[str, Any] = {}
        self._policy, self._at_least = problem.counted, Deadline.after(_MOMENT if policy.closed_form is not None else 0)
        self._idle: list[Clause] = []
        self._written = problem.market.rules
        self.may_have_more_idle = False

    @property
    def undecided(self) -> list[str]:
        return [name for name in self._questions if name not in self._found]

    def seek(self, deadline: Deadline) -> None:
        with _Lenient(max(deadline.end, self._at_least.end)).enforced():
            for name in self.undecided:
                with suppress(Abandoned):
                    self._found[name] = self._questions[name]()

    def seek_idle(self, deadline: Deadline) -> None:
        self._idle = max(self._idle, never_binding(self._policy, deadline), key=len)
        self.may_have_more_idle = not deadline.left and needs_solver(self._policy)

    def fields(self) -> dict[str, Any]:
        found = self._found
        refusals = {name: found.get(name, OUT_OF_TIME) for name in registry.MECHANISMS}
        auto, reason = found.get("auto", (None, OUT_OF_TIME))
        return {
            "hereditary": found.get("hereditary"),
            "m_natural_convex": found.get("m_natural_convex"),
            "rule_class": found.get("rule_class", "not decided"),
            "mechanisms": [name for name, refusal in refusals.items() if refusal is None],
            "refusals": {name: refusal for name, refusal in refusals.items() if refusal is not None},
            "auto": auto,
            "auto_reason": reason,
            "never_binding": _parts(self._idle, self._policy, self._written, is_idle=True),
        }

    def notices(self) -> list[str]:
        left = set(self.undecided)
        topics = {
            "the class of the rules": not left.isdisjoint(("hereditary", "rule_class", "m_natural_convex")),
            "whether some mechanisms run": not left.isdisjoint(registry.MECHANISMS),
            "what `auto` takes": "auto" in left,
            "whether more rules never bind": self.may_have_more_idle,
        }
        named = "; ".join(topic for topic, is_open in topics.items() if is_open)
        return [f"Not decided within the time limit: {named}."] if named else []


def _unmet(problem: Problem, by_counts: bool | None, deadline: Deadline) -> dict[str, Any]:
    market, policy, on_lists = problem.market, problem.counted, by_counts is not False
    test = partial(matching_exists, problem) if on_lists else counts_exist
    found = conflict(policy, test, deadline if on_lists else deadline.share(0.6))
    parts = _parts(found.clauses, policy, market.rules)
    rules = [part.rule for part in parts]
    names = some(rules, 8)
    kind: str | None = None
    if by_counts:
        whose = "lists" if market.endowment is None else "lists and endowments"
        kind, reason = "lists", f"The rules agree with each other, but these students' {whose} cannot meet {names}."
    elif on_lists:
        reason = f"No matching meets {names}. Whether other lists would was not decided."
    elif cause := cause_of(market, policy, rules, deadline):
        kind, reason = cause.kind, _in_words(cause, rules, market.n)
    else:
        reason = f"No counts of these {counted(market.n, 'student')} meet {names}, whatever they list."
    return {
        "reason": reason,
        "cause": kind,
        "conflict": rules,
        "conflict_rules": parts,
        "conflict_minimal": found.is_minimal,
    }


def _in_words(cause: Cause, conflict: Sequence[str], n: int) -> str:
    names = some(cause.rules, 8)
    if cause.kind == "too-few-students":
        whom = " of the groups that are counted" if cause.counts_groups else ""
        wanted = counted(cause.students, "student")
        return f"Too few students{whom} to meet {names}: the rules take at least {wanted} in all, not {n:,}."
    subject = "One rule contradicts itself" if len(cause.rules) == 1 else "The rules contradict each other"
    besides = "" if cause.rules == conflict else f" Besides, there are too few students to meet {some(conflict, 8)}."
    return f"{subject}, whatever the students list: {names}.{besides}"


def _mend(
    policy: Policy, written: RulesText, problem: Problem | None, reason: str, deadline: Deadline
) -> dict[str, Any]:
    if (mended := smallest_relaxation(policy, problem, deadline)) is None:
        return {"reason": f"{reason} No change that mends it was found within the limits."}
    return {"mend": [_bound_change(x, written) for x in mended.changes], "mend_smallest": mended.is_smallest}


def _parts(clauses: Sequence[Clause], policy: Policy, written: RulesText, is_idle: bool = False) -> list[RulePart]:
    """The clauses by rule, in the order of the file. Where they are only some of a label's, they are spelt out."""
    sizes, chosen = (Counter(clause.rule for clause in each) for each in (policy.clauses, clauses))
    spared = Counter(clause.label for clause in policy.clauses) - Counter(clause.label for clause in clauses)
    rules: dict[str, list[Clause]] = {}
    for clause in clauses:
        rules.setdefault(clause.rule, []).append(clause)
    found = []
    for rule, members in rules.items():
        labels = list(dict.fromkeys(clause.label for clause in members))
        parts = [f"`{condition(policy, each.formula)}` of {each.label}" for each in members if each.label in spared]
        named = [label for label in labels if label not in spared] + [f"only the part {part}" for part in parts]
        what = rule if chosen[rule] == sizes[rule] and len(labels) > 3 else some(named, 3 if parts else 5)
        text = what + _where(members[0], written) + (f": {_IDLE}" if is_idle else "")
        found.append(RulePart(rule=rule, line=written.own_line(members[0].line), labels=labels, parts=parts, text=text))
    return found


_IDLE = "removing it changes nothing, given the other rules and the number of students"


def _where(clause: Clause, written: RulesText) -> str:
    """Nothing for a rule that is called by its line."""
    place = written.place(clause.line) if clause.line else f"the {clause.rule.rpartition(' ')[0] or 'colleges'} table"
    return "" if clause.rule == place else f" ({place})"


def _bound_change(change: Change, written: RulesText) -> BoundChange:
    clause = change.clause
    what = "remove or rewrite it"
    if change.old is not None and change.new is not None:
        what = f"{change.kind} {_written(change.new)} in place of {_written(change.old)}"
        what += ", in one of its alternatives" if isinstance(clause.formula, AtLeast) else ""
    old, new = (None if x is None else int(x) if x.denominator == 1 else float(x) for x in (change.old, change.new))
    text = f"{clause.label}{_where(clause, written)}: {what}"
    return BoundChange(
        rule=clause.rule, label=clause.label, line=written.own_line(clause.line), old=old, new=new, text=text
    )


def _written(number: Fraction) -> str:
    """Exactly: as a decimal if it is a short one, else as a fraction."""
    if number.denominator == 1:
        return f"{int(number):,}"
    return f"{float(number):,}" if Fraction(str(float(number))) == number else str(number)
