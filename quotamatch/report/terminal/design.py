"""Designed rules, or what was done to make them."""

from quotamatch.report.terminal.screen import Screen
from quotamatch.report.words import visible
from quotamatch.results.design import DesignResult


def show(screen: Screen, result: DesignResult) -> None:
    if result.out is None:
        print(visible(result.rules, keep="\n\t"), end="")  # Unwrapped, so that it can be redirected to a file.
        return
    for name, text in result.details.items():
        screen.fact(name.capitalize(), text)
    if not result.unchanged:
        screen.fact("Proved", "Every matching that meets the new rules meets the original ones.")
    screen.fact("To use them", f"quotamatch match MARKET --rules {result.out} --mechanism gda")
