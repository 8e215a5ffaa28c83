"""An optimum, with what was proven of it."""

from quotamatch.hints import spelled
from quotamatch.report import words
from quotamatch.report.terminal import placements
from quotamatch.report.terminal.screen import STYLES, Screen
from quotamatch.results.optimize import ObjectiveValue, OptimizeResult


def show(screen: Screen, result: OptimizeResult) -> None:
    answer = {"optimal": True, "infeasible": False}.get(result.status)
    screen.fact("Status", f"{result.status}. {spelled(result.reason)}", style=STYLES[answer])
    screen.fact("Objective", *map(_objective, result.objectives))
    if result.require:
        screen.fact("Required", ", ".join(result.require))
    screen.fact("Solver", f"{result.solver}: {result.method}")
    screen.fact("Caveats", *map(spelled, result.caveats), style="yellow")
    if result._held is not None:
        placements.show(screen, result)


def _objective(objective: ObjectiveValue) -> str:
    text = objective.name if objective.value is None else f"{objective.name}: {objective.value:,} {objective.unit}"
    if objective.proven:
        return f"{text}, proven best"
    if objective.value is not None:
        text += ", not proven best"
    side = "at most" if objective.sense == "maximize" else "at least"
    return text if objective.bound is None else f"{text}; the best is {side} {words.number(objective.bound)}"
