"""Why students missed their better choices."""

from collections import Counter
from itertools import groupby, islice

from quotamatch.errors import counted
from quotamatch.explanations.reasons import MEANINGS
from quotamatch.market.arrays import NOBODY
from quotamatch.report import words
from quotamatch.report.terminal.screen import Screen
from quotamatch.results.explain import Choice, ExplainResult

_MOST_STUDENTS = 30
_SEATS = {
    None: "",
    "open": ", on an open seat",
    "released": ", on a seat that was set aside and then released to all",
    "none": ", which has no seat that she may take",
}


def show(screen: Screen, result: ExplainResult) -> None:
    if result.mechanism:
        screen.fact("Mechanism", result.mechanism)
    screen.fact("Rules not met", *words.first_few(result.unmet, 6), style="bold red")
    if result.mechanism or result.unmet:
        screen.line()
    shown = 0
    by_student = ((student, list(own)) for student, own in groupby(result._each_choice(), lambda each: each.student))
    first = list(islice(by_student, _MOST_STUDENTS))
    by_student.close()  # That ends its progress, before the reasons of all are counted.
    for student, choices in first:
        screen.line(_place(result, student), "bold")
        for choice in choices:
            screen.fact(f"  {'-' if choice.rank is None else words.ordinal(choice.rank)}", _reason(choice), indent=8)
            shown += 1
    if result.student is not None:
        if not shown:
            screen.line(_place(result, result.student), "bold")
            has_list = not result._market.without_list[result._market.student_table.index[result.student]]
            screen.line("She lists no college that she prefers to that." if has_list else "She made no choices.")
        return
    if held := Counter(filter(None, (result.seats or {}).values())):
        screen.line()
        screen.table(("Kind of seat", "Students"), [(seat, f"{k:,}") for seat, k in held.most_common()])
        screen.line("--json, or --out FILE.xlsx, gives each student's.", "dim")
    total = sum(result.reasons.values())
    if not total:
        screen.line("No student lists a college that she prefers to what she has.")
        return
    if shown < total:
        screen.line(f"... and {counted(total - shown, 'more choice')}: --student ID shows one student, --out FILE all.")
    screen.line()
    meanings = {str(reason): meaning for reason, meaning in MEANINGS.items()}
    screen.table(
        ("Reason", "Choices", "Meaning"), [(name, f"{k:,}", meanings[name]) for name, k in result.reasons.items()]
    )


def _reason(choice: Choice) -> str:
    if choice.partner is not None:
        hers, theirs = choice.college or "No place", choice.partner_college or "no place"
        return f"{hers}, with {theirs} for her partner: {choice.text}"
    return choice.text if choice.text.startswith(choice.college or "") else f"{choice.college}: {choice.text}"


def _place(result: ExplainResult, student: str) -> str:
    market, said = result._market, _own_place(result, student)
    for partner in result._problem.applicants.others(market.student_table.index[student]):
        college = result._evaluated.colleges[partner]
        place = "has no place" if college == NOBODY else f"is placed at {market.colleges[college]}"
        said += f" Her partner {market.students[partner]} {place}."
    return said


def _own_place(result: ExplainResult, student: str) -> str:
    college = result.matching[student]
    if college is None:
        return f"{student} has no place."
    seat = None if result.seats is None else result.seats[student]
    return f"{student} is placed at {college}{_SEATS.get(seat, f', on a seat {seat}')}."
