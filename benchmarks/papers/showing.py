"""Tables in Markdown, and figures."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from quotamatch.results.parts.confidence_intervals import mean_interval

MARKERS = "osD^v"


def column(answers: list[dict], *keys: str) -> list:
    """One value from each market's answer."""
    for key in keys:
        answers = [each[key] for each in answers]
    return answers


def mean(answers: list[dict], *keys: str) -> float:
    return float(np.mean(column(answers, *keys)))


def cell(answers: list[dict], *keys: str, scale: float = 100, digits: int = 1) -> str:
    """The mean, in per cent by default, with the margin of its 95% interval."""
    centre, _, high = mean_interval([scale * each for each in column(answers, *keys)])
    return f"{centre:.{digits}f}" + ("" if high is None else f" ± {high - centre:.{digits}f}")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(3.7 * columns, 3 * rows + 0.4), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
        axes.tick_params(labelsize=8)
    return figure, grid


def style(number: int) -> dict:
    return {"color": f"C{number}", "marker": MARKERS[number], "markersize": 4, "linewidth": 1.2}


def label(axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=10)
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)


def save(figure: Figure, path: Path) -> None:
    """With one legend for all panels, and in few colours, which keeps the file small."""
    entries = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    figure.savefig(path, dpi=90)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)
