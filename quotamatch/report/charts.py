"""A report's charts, as inline SVG. They are not escaped, so they must never hold an id from the input."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from quotamatch.report import words
from quotamatch.results.compare import TradeOffPoint

Bands = Sequence[tuple[str, int]]

_INK, _BLUE, _GREY, _GRID = "#1d2733", "#24598f", "#a3acb6", "#e3e7eb"
# Okabe and Ito's colours, which stay apart for colour-blind readers; the shapes keep them apart in print.
_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7a5195")
_SHAPES = "Ds^vPX<>*"
_WIDTH = 8.2
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "quotamatch",
    "font.size": 9.5,
    "text.color": _INK,
    "text.parse_math": False,
    "axes.edgecolor": _GREY,
    "axes.labelcolor": _INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": _GRID,
    "xtick.color": _GREY,
    "ytick.color": _GREY,
    "xtick.labelcolor": _INK,
    "ytick.labelcolor": _INK,
    "legend.frameon": False,
}


def ranks(bands: Bands) -> Markup:
    with _axes(2.5) as axes:
        counts = [count for _, count in bands]
        colours = [_BLUE if label[0].isdigit() else _GREY for label, _ in bands]
        bars = axes.bar(range(len(bands)), counts, 0.7, color=colours)
        axes.bar_label(bars, [f"{count:,}\n{words.share(count, sum(counts))}" for count in counts], padding=3)
        axes.set_xticks(range(len(bands)), [label for label, _ in bands])
        spare = max(6 - len(bands), 0) / 2 + 0.6
        axes.set(xlabel="The choice that a student got", yticks=[], xlim=(-spare, len(bands) - 1 + spare))
        axes.margins(y=0.25)
        axes.spines["left"].set_visible(False)
        return _svg(axes, "The number of students at each rank")


def ranks_compared(mechanisms: Mapping[str, Bands]) -> Markup:
    """A stacked bar of ranks for each mechanism. All have the same bands, of which the last is for no place."""
    with _axes(1.0 + 0.32 * len(mechanisms)) as axes:
        labels = [label for label, _ in next(iter(mechanisms.values()))]
        counts = np.array([[count for _, count in bands] for bands in mechanisms.values()])
        depths = np.linspace(0.92, 0.22, len(labels) - 1).tolist()
        for index, (label, depth) in enumerate(zip(labels, [*depths, None], strict=True)):
            colour = _GREY if depth is None else matplotlib.colormaps["Blues"](depth)
            left, widths = counts[:, :index].sum(axis=1), counts[:, index]
            bars = axes.barh(list(mechanisms), widths, 0.72, left, color=colour, edgecolor="white", label=label)
            texts = [f"{k:,}" if k > counts[0].sum() * 0.012 * (len(f"{k:,}") + 0.5) else "" for k in widths]
            axes.bar_label(bars, texts, label_type="center", color="white" if depth and depth > 0.55 else _INK)
        axes.set(xlabel="Students", xlim=(0, max(counts[0].sum(), 1)), ylim=(len(mechanisms) - 0.5, -0.5))
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(labels), handlelength=1)
        _count_on(axes.xaxis)
        return _svg(axes, "The number of students at each rank, for each mechanism")


def stages(sizes: Sequence[int]) -> Markup:
    with _axes(2.0) as axes:
        # A few hundred points draw the curve as well as a million would.
        shown = np.unique(np.linspace(0, len(sizes), 400).round().astype(int))
        axes.plot(shown, np.cumsum([0, *sizes])[shown], color=_BLUE, marker="o" if len(sizes) <= 40 else "", ms=4)
        axes.set(xlabel="Stage", ylabel="Students handled so far")
        _count_on(axes.xaxis, axes.yaxis)
        axes.grid(axis="y")
        return _svg(axes, "How many students had been handled after each stage")


def trade_off(matchings: Mapping[str, tuple[int, int]], curve: Sequence[TradeOffPoint], ceiling: int | None) -> Markup:
    """Borda score against envy. `matchings` maps names to (envy, score); `ceiling` bounds any feasible score."""
    with _axes(3.5) as axes:
        names: dict[tuple[int, int], list[str]] = {}
        for name, place in matchings.items():
            names.setdefault(place, []).append(name)
        for (place, alike), colour, shape in zip(names.items(), cycle(_COLOURS), cycle(_SHAPES), strict=False):
            label = ",\n".join(", ".join(alike[at : at + 3]) for at in range(0, len(alike), 3))
            axes.plot(*place, shape, color=colour, ms=10, label=label, zorder=3, clip_on=False)
        _curve(axes, curve)
        if ceiling is not None:
            axes.axhline(ceiling, color=_GREY, ls="--", lw=1, label="No allowed matching\nscores more")
        axes.set(xlabel="Students with justified envy (fewer is fairer)", ylabel="Borda score (higher is better)")
        right, (low, high) = max(axes.dataLim.x1, 4), axes.dataLim.intervaly
        margin = max((high - low) * 0.12, high * 0.002, 1.5)
        axes.set(xlim=(-0.04 * right, 1.05 * right), ylim=(max(low - margin, -0.5), high + margin))
        _count_on(axes.xaxis, axes.yaxis)
        axes.grid()
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), labelspacing=0.8)
        return _svg(axes, "Welfare against fairness")


def _curve(axes: Axes, curve: Sequence[TradeOffPoint]) -> None:
    """Draw the trade-off curve. A point is at its matching's own envy, where the bound for its looser cap holds too."""
    found = [point for point in curve if point.borda is not None]
    proven = [(x.students_with_envy, x.borda) for x in found if x.status == "optimal"]
    unproven = [(x.students_with_envy, x.borda) for x in found if x.status != "optimal"]
    bounded = [x for x in curve if x.status in ("feasible", "unknown") and x.bound is not None]
    bounds = [(x.most_envy if x.borda is None else x.students_with_envy, x.bound) for x in bounded]
    axes.plot([x.students_with_envy for x in found], [x.borda for x in found], ":", color=_BLUE, lw=1)  # type: ignore[arg-type]
    for point, (envy, bound) in zip(bounded, bounds, strict=True):
        if point.borda is not None:
            axes.plot([envy, envy], [point.borda, bound], color=_BLUE, lw=0.8, alpha=0.6)  # type: ignore[arg-type]
    for points, shape, face, label in (
        (proven, "o", _BLUE, "Proven best"),
        (unproven, "o", "white", "Best found, not proven"),
        (bounds, "_", _BLUE, "Proven upper bound"),
    ):
        if points:
            axes.plot(*zip(*points, strict=True), shape, color=_BLUE, mfc=face, ms=6, mew=1.3, label=label, zorder=4)


def _count_on(*scales: Any) -> None:
    for scale in scales:
        scale.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        scale.set_major_formatter("{x:,.0f}")


@contextmanager
def _axes(height: float) -> Iterator[Axes]:
    """New axes in our style, independent of the caller's Matplotlib settings and of pyplot's global state."""
    with matplotlib.style.context(["default", _STYLE]):
        yield Figure((_WIDTH, height), layout="constrained").subplots()


def _svg(axes: Axes, title: str) -> Markup:
    buffer = io.StringIO()
    figure: Any = axes.figure
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = buffer.getvalue()
    box = re.findall(r'viewBox="[^"]*"', svg)[0]
    # Strip fonts, which the page sets, and unused element ids, which would be duplicated between charts.
    body = re.sub(r'(?<=<g) id="[^"]*"|font-family: [^;"]*;?|<style.*?</style>', "", svg[svg.index("<defs>") :])
    return Markup(f'<svg {box} role="img" aria-label="{title}">{body}')
