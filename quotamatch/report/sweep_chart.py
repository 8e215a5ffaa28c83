"""A chart of a sweep: one panel a metric, with the mean and its confidence interval at each point."""

import os
from pathlib import Path
from typing import Any

from quotamatch.errors import InputError
from quotamatch.files.write.atomic import atomic
from quotamatch.market.tables.values import as_number
from quotamatch.results.simulate import Point, SimulateResult

_TITLES = {
    "placed": "Students placed",
    "first_choice": "Students at their first choice",
    "mean_rank": "Mean rank of listed places",
    "students_with_envy": "Students with justified envy",
    "pairs_with_envy": "Pairs with justified envy",
    "students_with_claims": "Students who claim an empty seat",
    "segregation": "Segregation index",
}
_MARKERS = "osD^vPX"
# Do not parse dollar signs in names as mathematics, and make the SVG reproducible.
_STYLE: Any = {"text.parse_math": False, "svg.hashsalt": "quotamatch", "font.size": 9}


def check_suffix(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot write {os.fspath(path)}: a chart's name must end in .png, .svg or .pdf.")


def write_chart(result: SimulateResult, path: str | os.PathLike[str]) -> None:
    from matplotlib import rc_context

    check_suffix(path)
    with rc_context(_STYLE), atomic(path) as temporary:
        figure(result).savefig(temporary, dpi=130, metadata={"Date": None} if temporary.suffix == ".svg" else None)


def figure(result: SimulateResult) -> Any:
    """The chart, with the first varied name on the x axis and a line for each mechanism and value of the others."""
    from matplotlib.figure import Figure

    across = result.varied[0] if result.varied else None
    ticks = list(dict.fromkeys(_tick(point, across) for point in result.points))
    numbers = [as_number(tick) for tick in ticks]
    numeric = across is not None and None not in numbers
    place = {tick: float(numbers[i] or 0) if numeric else i for i, tick in enumerate(ticks)}
    lines: dict[str, list[Point]] = {}
    for point in sorted(result.points, key=lambda point: place[_tick(point, across)]):
        others = [f"{name} = {value}" for name, value in point.values.items() if name != across]
        lines.setdefault(", ".join([point.label, *others]), []).append(point)

    metrics = [name for name in _TITLES if any(name in point.metrics for point in result.points)] or ["placed"]
    columns = min(3, len(metrics))
    rows = -(-len(metrics) // columns)
    chart = Figure(figsize=(10.5, 2.7 * rows + 0.9 + 0.2 * -(-len(lines) // 3)), layout="constrained")
    for index, metric in enumerate(metrics, 1):
        axes = chart.add_subplot(rows, columns, index)
        for number, (label, points) in enumerate(lines.items()):
            xs = [place[_tick(point, across)] for point in points]
            _draw(axes, xs, points, metric, number, _legend(label, points))
        axes.set(title=_TITLES[metric], xlabel=across or "")
        if not numeric:
            axes.set_xlim(-0.5, len(ticks) - 0.5)
            axes.set_xticks(list(place.values()), ticks, rotation=30, ha="right")
        elif len(ticks) <= 7:
            axes.set_xticks(list(place.values()), ticks)
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.25)
    chart.legend(*chart.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    what = "lotteries" if result.model is None else f"{result.model} markets"
    chart.suptitle(f"Means over {result.runs:,} {what}, with {result.confidence:.0%} confidence intervals")
    return chart


def _tick(point: Point, across: str | None) -> str:
    return point.label if across is None else point.values[across]


def _draw(axes: Any, xs: list[float], points: list[Point], metric: str, number: int, label: str) -> None:
    """Draw one line. A point with no matching is a gap, and one with unmet rules is hollow."""
    found = [point.metrics.get(metric) for point in points]
    means = [float("nan") if each is None else each.mean for each in found]
    margins = [0 if each is None or each.high is None else each.high - each.mean for each in found]
    style = {"color": f"C{number % 10}", "marker": _MARKERS[number % len(_MARKERS)], "markersize": 5}
    axes.errorbar(xs, means, margins, capsize=3, linewidth=1.2, label=label, **style)
    unmet = [i for i, point in enumerate(points) if any(each.kind == "unmet" for each in point.problems)]
    axes.plot([xs[i] for i in unmet], [means[i] for i in unmet], ls="", markerfacecolor="white", zorder=3, **style)


def _legend(label: str, points: list[Point]) -> str:
    kinds = dict.fromkeys(problem.kind for point in points for problem in point.problems)
    notes = ["hollow: rules unmet" if kind == "unmet" else f"some runs {kind}" for kind in kinds]
    if not any(point.matched for point in points):
        notes = list(kinds)
    return f"{label} ({'; '.join(notes)})" if notes else label
