"""What is known of a market before a match."""

from quotamatch.errors import counted, some
from quotamatch.hints import spelled
from quotamatch.report import words
from quotamatch.report.terminal.screen import STYLES, Screen
from quotamatch.results.check import OUT_OF_TIME, CheckResult

_MAY_CLOSE = (
    "A minimum keeps a college open. If it may close instead, rename that column to `least`, and write: "
    "for c in colleges: count(c) == 0 or count(c) >= c.least"
)


def show(screen: Screen, result: CheckResult) -> None:
    lists = counted(result.contracts, "contract") if result.lists_examined else "no preferences"
    screen.fact("Market", f"{counted(result.students, 'student')}, {counted(result.colleges, 'college')}, {lists}")
    screen.fact("Tables", *(each.text for each in result.tables))
    if result.couples:
        screen.fact("Couples", f"{result.couples:,}. A stable matching need not exist; `match` seeks one.")
    screen.fact("Rules", some(result.rules, 12) or "none")
    screen.fact("Reserved seats", *words.first_few(result.reserves, 12))
    screen.fact(
        "Feasible", f"{words.ANSWERS[result.feasible]}. {spelled(result.reason)}", style=STYLES[result.feasible]
    )
    conflict = words.first_few([part.text for part in result.conflict_rules], 20)
    if conflict and result.conflict_minimal is False:
        conflict.append("The time ran out before this set was proven minimal.")
    screen.fact("Conflict", *conflict)
    mend = words.first_few([change.text for change in result.mend], 12)
    if mend and result.mend_smallest is False:
        mend.append("The time ran out before this change was proven the smallest.")
    screen.fact("To mend it", *mend)
    if any(part.rule == "minimum" for part in result.conflict_rules):
        screen.fact("Or", _MAY_CLOSE)
    if result.feasible is False and not result.mechanisms:
        return
    screen.fact("Class", result.rule_class)
    screen.fact("Hereditary", words.ANSWERS[result.hereditary])
    screen.fact("M♮-convex" if screen.is_unicode else "M-nat.-convex", words.ANSWERS[result.m_natural_convex])
    screen.fact("Never binds", *words.first_few([part.text for part in result.never_binding], 6))
    undecided = [name for name, why in result.refusals.items() if why == OUT_OF_TIME]
    screen.fact("Mechanisms", ", ".join(result.mechanisms) or ("none known" if undecided else "none"))
    if undecided:
        screen.fact("Not decided", f"{', '.join(undecided)} (the time ran out)")
    if refused := [name for name in result.refusals if name not in undecided]:
        screen.fact("Refused", f"{', '.join(refused)} (--json says why)", style="dim")
    screen.fact("Auto", spelled(result._auto_in_words))
