"""The stages of MS-GDA, with what ends each."""

from itertools import groupby, islice
from operator import attrgetter

from quotamatch.errors import counted, some
from quotamatch.report import words
from quotamatch.report.terminal.screen import Screen
from quotamatch.results.stages import StagesResult

_MOST_ROWS = 12
_MOST_REASONS = 4


def show(screen: Screen, result: StagesResult) -> None:
    screen.fact("Students", f"{result.students:,}")
    rules = dict.fromkeys(clause.rule for clause in result._problem.policy.clauses)
    screen.fact("Rules", some(list(rules), 12) or "none")
    screen.fact("Stage size", str(result.stage_size))
    if not result.complete:
        screen.fact("Stages", "only the first is known: the later ones depend on the students' preferences")
    elif result.stages:
        screen.fact("Stages", words.stage_sizes(result.stages))
    # Consecutive stages with the same sizes share a row.
    rows, last = [], 0
    for sizes, run in islice(groupby(result.stages, attrgetter("size", "exact_size", "slack_size")), _MOST_ROWS):
        first, last = last + 1, last + len(list(run))
        rows.append((str(first) if first == last else f"{first}-{last}", *map(words.number, sizes)))
    screen.line()
    screen.table(("Stage", "Students", "Exact size", "Slack size"), rows)
    if last < len(result.stages):
        screen.line(f"... and {counted(len(result.stages) - last, 'more stage')}")
    screen.line()
    by_reason: dict[str, list[str]] = {}
    for index, stage in enumerate(result.stages, 1):
        by_reason.setdefault(stage.reason, []).append(str(index))
    for reason, (first_of, *alike) in islice(by_reason.items(), _MOST_REASONS):
        also = f" So too for stage{'s' * (len(alike) > 1)} {some(alike)}." if alike else ""
        screen.fact(f"Stage {first_of}", reason + also, indent=10)
    if len(by_reason) > _MOST_REASONS:
        screen.line("--json says what ends each of the other stages.")
    screen.line()
    screen.line(
        "The exact size is the largest at which MS-GDA's guarantees are proven; the slack size is the cautious rule "
        "of Kimura et al. Priorities count only within a stage, so larger stages tend to leave less envy.",
        "dim",
    )
