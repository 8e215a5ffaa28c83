"""An audit: each verdict as it comes, and then the figures."""

from rich.text import Text

from quotamatch.errors import counted, some
from quotamatch.hints import spelled
from quotamatch.report import words
from quotamatch.report.terminal import placements
from quotamatch.report.terminal.screen import STYLES, Screen
from quotamatch.results.audit import AuditResult, Best, Rerun, Verdict

_NAME = 23


def verdict(screen: Screen, name: str, verdict: Verdict) -> None:
    why = verdict.witness.text if verdict.witness else spelled(verdict.reason or "")
    answer = (words.ANSWERS[verdict.holds], STYLES[verdict.holds])
    answer = (f"no, {words.BY_DESIGN}", "cyan") if verdict.by_design else answer
    screen.fact(name, Text.assemble(answer, words.visible(f". {why}") if why else ""), indent=_NAME)


def show(screen: Screen, result: AuditResult) -> None:
    """Print the rest of an audit. The verdicts were already printed by `verdict`, as each was decided."""
    screen.line("`quotamatch audit --help` says what each property means.", "dim")
    screen.line()
    rows = []
    for name, value in words.metrics(result.metrics).items():
        optima = result.optima.get(name)
        beside = [*_best(optima.overall), *_best(optima.fair)] if optima else [""] * 4 * bool(result.optima)
        rows.append((words.METRICS[name], words.number(value), *beside))
    screen.table(("Metric", "Value", *(("Best of all", "Gap", "Best fair", "Gap") if result.optima else ())), rows)
    placements.show(screen, result, spaced=False)
    if result.same_inputs is not None:
        same = words.ANSWERS[result.same_inputs]
        screen.fact("Same inputs", f"{same}, by the digest stored with the matching", style=STYLES[result.same_inputs])
    if result.mechanism is not None:
        _rerun(screen, result.mechanism)
    if result.required:
        answers = (f"{name}: {words.ANSWERS[result.properties[name].holds]}" for name in result.required)
        screen.fact("Required", "; ".join(answers), style=STYLES[{0: True, 1: False}.get(result.exit_status)])


def _best(best: Best) -> tuple[str, str]:
    return words.best(best), "" if best.gap is None else words.number(best.gap)


def _rerun(screen: Screen, rerun: Rerun) -> None:
    differing = [move.student for move in rerun.differences]
    outcome = "gives exactly this matching"
    if rerun.confirmed is None:
        outcome = "did not finish in time, so this matching is neither confirmed nor refuted"
    elif not rerun.confirmed:
        outcome = f"gives another matching, which differs for {counted(len(differing), 'student')}: {some(differing)}"
    screen.fact("Rerun", f"{rerun.name} {outcome}", style=STYLES[rerun.confirmed])
    found = rerun.misreport.text if rerun.misreport else rerun.search
    screen.fact("Manipulable", f"{words.ANSWERS[rerun.manipulable]}. {found}")
