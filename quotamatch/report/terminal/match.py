"""A match on one screen."""

from quotamatch.errors import counted
from quotamatch.hints import spelled
from quotamatch.report import words
from quotamatch.report.terminal import placements
from quotamatch.report.terminal.screen import Screen
from quotamatch.results.match import MatchResult


def show(screen: Screen, result: MatchResult) -> None:
    market = result._market
    screen.fact("Mechanism", f"{result.mechanism}: {spelled(result.reason)}")
    screen.fact("Guarantees", ", ".join(result.guarantees) or "none")
    screen.fact("Caveats", *map(spelled, result.caveats), style="yellow")
    screen.fact("Details", *(f"{name}: {spelled(value)}" for name, value in result.details.items()))
    screen.fact("Master list", result.master_list)
    screen.fact("Tie-break", words.tie_break(market.options))
    if market.options.compete_by != "position":
        screen.fact("Compete by", market.options.compete_by)
    if market.rules.overrides:
        screen.fact("Set", ", ".join(map("=".join, market.rules.overrides)))
    if result.stages:
        exact = sum(stage.exact for stage in result.stages)
        proven = f"{exact:,} exact" if exact < len(result.stages) else "all exact" if exact > 1 else "exact"
        screen.fact("Stages", f"{words.stage_sizes(result.stages)}; {proven}")
    placements.show(screen, result)
    if result.blocking_entries is None:
        _envy_and_claims(screen, result)
    else:
        screen.fact("Blocking", f"{result.blocking_entries:,} {'entry' if result.blocking_entries == 1 else 'entries'}")
    if not result.feasible:
        screen.fact("Rules not met", *words.first_few(result.unmet, 6), style="bold red")
    screen.fact("Take care", *map(spelled, result.warnings), style="yellow")


def _envy_and_claims(screen: Screen, result: MatchResult) -> None:
    envy = _students(result.students_with_envy, "with justified envy")
    if result.students_with_envy and (explained := result.students_with_explained_envy):
        others = result.students_with_envy - explained
        envy = f"{_students(explained, 'passed over only as the reserves require')}; {others or 'none'} otherwise"
    screen.fact("Envy", envy)
    screen.fact("Claims", _students(result.students_with_claims, "with a claim to an empty seat"))


def _students(number: int | None, what: str) -> str:
    return words.UNDECIDED if number is None else f"{counted(number, 'student')} {what}"
