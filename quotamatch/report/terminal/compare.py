"""Mechanisms side by side."""

from quotamatch.errors import counted
from quotamatch.hints import spelled
from quotamatch.report import words
from quotamatch.report.terminal.screen import Screen
from quotamatch.results.compare import Compared, CompareResult, Pair

_MOST_DIFFERENCES = 10


def show(screen: Screen, result: CompareResult) -> None:
    screen.fact("Students", f"{result.students:,}")
    screen.fact("Auto", result.automatic)
    screen.line()
    reserve = any(each.segregation is not None for each in result.mechanisms.values())
    rows = [
        (name + " (breaks rules)" * (not each.feasible), *_figures(each, reserve))
        for name, each in result.mechanisms.items()
    ]
    faults = ("Blocking entries",) if result._counts_blocking else ("Envy", "Claims")
    screen.table(("Mechanism", "Placed", "1st", "Top 3", "Borda", *faults, *["Segregation"] * reserve), rows)
    if not result._counts_blocking:
        screen.line("Envy and Claims count the students who have justified envy, or a claim to an empty seat.", "dim")
    for name, each in result.mechanisms.items():
        if each.students_with_explained_envy:
            screen.line(f"Under {name}, the reserves explain the envy of {each.students_with_explained_envy:,}.", "dim")
    if result.optima:
        screen.line()
        optima = [(words.METRICS[k], words.best(x["overall"]), words.best(x["fair"])) for k, x in result.optima.items()]
        screen.table(("Optimum", "Best of all", "Best fair"), optima)
    screen.line()
    screen.line("Guarantees", "bold")
    for name, each in result.mechanisms.items():
        screen.fact(f"  {name}", ", ".join(each.guarantees) or "none")
        screen.fact("", *map(spelled, each.caveats), style="yellow")
        screen.fact("", *(f"Not met: {text}" for text in words.first_few(each.unmet, 3)), style="bold red")
    _gains(screen, result)
    if result.refused:
        screen.line()
        screen.fact("Refused", f"{', '.join(result.refused)} (--json says why)", style="dim")


def _figures(each: Compared, reserve: bool) -> list[str]:
    first, top = (words.within(each.rank_histogram, rank) for rank in (1, 3))
    figures = (each.placed, first, top, each.borda, *words.faults(each))
    return list(map(words.number, (*figures, each.segregation) if reserve else figures))


def _gains(screen: Screen, result: CompareResult) -> None:
    if not result.pairs:
        return
    base = result.automatic if result.automatic in result.mechanisms else result.pairs[0].first
    screen.line()
    screen.table(
        (f"Instead of {base}", "Gain", "Lose", "Same"),
        [_against(base, pair) for pair in result.pairs if base in (pair.first, pair.second)],
    )
    if differences := result.differences:
        screen.line()
        shown = differences[:_MOST_DIFFERENCES]
        rows = [(each.student, each.first or "no place", each.second or "no place", each.prefers) for each in shown]
        screen.table(("Student", *result.mechanisms, "Prefers"), rows)
        if len(differences) > _MOST_DIFFERENCES:
            screen.line(f"... and {counted(len(differences) - _MOST_DIFFERENCES, 'more student')}, listed by --json")


def _against(base: str, pair: Pair) -> tuple[str, ...]:
    if pair.first == base:
        return pair.second, *map(words.number, (pair.prefer_second, pair.prefer_first, pair.indifferent))
    return pair.first, *map(words.number, (pair.prefer_first, pair.prefer_second, pair.indifferent))
