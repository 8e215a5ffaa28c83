"""A market that was generated."""

from quotamatch.errors import counted
from quotamatch.report.terminal.screen import Screen
from quotamatch.results.generate import GenerateResult


def show(screen: Screen, result: GenerateResult) -> None:
    parameters = [f"{name}={value}" for name, value in result.parameters.items() if value is not None]
    sizes = (("student", result.students), ("college", result.colleges), ("contract", result.contracts))
    screen.fact("Model", ", ".join([result.model, f"seed {result.seed}", *parameters]))
    screen.fact("Market", ", ".join(counted(size, noun) for noun, size in sizes))
