"""The estimates of a sweep."""

from quotamatch.errors import counted
from quotamatch.hints import spelled
from quotamatch.report import words
from quotamatch.report.terminal.screen import Screen
from quotamatch.results.simulate import Estimate, SimulateResult

_HEADERS = {"placed": "Placed", "borda": "Borda", "students_with_envy": "Envy", "students_with_claims": "Claims"}


def show(screen: Screen, result: SimulateResult) -> None:
    of = "lotteries of one market" if result.model is None else f"markets of the model {result.model}"
    screen.fact("Runs", f"{result.runs:,} at each point: {of}, from seed {result.seed}")
    screen.line()
    sign = "±" if screen.is_unicode else "+-"
    rows = []
    for point in result.points:
        label = f"{point.label} ({', '.join(point.ran)})" if point.mechanism == "auto" and point.ran else point.label
        estimates = [_estimate(point.metrics.get(metric), sign) for metric in _HEADERS]
        rows.append((label, *(point.values[name] for name in result.varied), *estimates))
    screen.table(("Mechanism", *result.varied, *_HEADERS.values()), rows)
    screen.line()
    screen.line(
        f"Means with {result.confidence:.0%} confidence intervals. Envy and Claims count students. "
        "--out and --json have every metric.",
        "dim",
    )
    problems = [
        f"{', '.join([point.label, *map('='.join, point.values.items())])}: {counted(problem.runs, 'run')} "
        f"{problem.kind}, first with seed {problem.seed}. {spelled(problem.text)}"
        for point in result.points
        for problem in point.problems
    ]
    screen.fact("Problems", *words.first_few(problems, 10), style="yellow")


def _estimate(estimate: Estimate | None, sign: str) -> str:
    if estimate is None:
        return "-"
    digits = 0 if estimate.mean >= 1000 else 1
    mean = f"{estimate.mean:,.{digits}f}"
    return mean if estimate.high is None else f"{mean} {sign}{estimate.high - estimate.mean:,.{digits}f}"
