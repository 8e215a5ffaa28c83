"""Hamada's Figures 2 to 10."""

from pathlib import Path

import numpy as np

from benchmarks.papers.showing import column, label, mean, panels, save, style

MARKETS = ("A", "B")
MECHANISMS = ("TTCR-SS", "PLDA-MQ", "TTCR", "ACDA", "Initial")
ALPHAS = tuple(tenths / 10 for tenths in range(11))
LISTS = {"ML": "Master lists under TTCR-SS", "PL": "Priority lists under PLDA-MQ"}
LIST_ALPHAS = (0.0, 0.6, 1.0)


def draw(answers: dict[tuple, list[dict]], folder: Path) -> None:
    figure, grid = panels(2, 3)
    for row, market in zip(grid, MARKETS, strict=True):
        _by_alpha(row[0], answers, market, 2, "envy", "Students with envy or PL envy, %")
        _by_alpha(row[1], answers, market, 3, "pl_claims", "Students with PL claims, %")
        _by_alpha(row[2], answers, market, 4, "claims", "Students with claims, %")
    save(figure, folder / "papers-hamada-2-4.png")

    figure, grid = panels(2, 3)
    for row, market in zip(grid, MARKETS, strict=True):
        found, longest = answers[market, 0.6], 13 if market == "A" else 25
        for index, name in enumerate(MECHANISMS):
            cdf = 100 * np.mean(column(found, name, "cdf"), axis=0)[:longest]
            row[0].plot(range(1, longest + 1), cdf, **style(index))
            point = 100 * mean(found, name, "borda"), 100 - 100 * mean(found, name, "envy")
            row[2].plot(*point, **style(index) | {"markersize": 7})
        label(row[0], f"Figure 5, Market {market}, α = 0.6", "Rank", "Students at this rank or better, %")
        _by_alpha(row[1], answers, market, 6, "borda", "Mean Borda score / m, %")
        label(row[2], f"Figure 7, Market {market}, α = 0.6", "Mean Borda score / m, %", "Students without envy, %")
    save(figure, folder / "papers-hamada-5-7.png")

    figure, grid = panels(1, 2)
    for axes, market in zip(grid[0], MARKETS, strict=True):
        shares = [[100 * mean(answers[market, a], name, "prefer") for a in ALPHAS] for name in ("TTCR-SS", "TTCR")]
        axes.stackplot(ALPHAS, shares, colors=["0.7", "black"], labels=["Prefer TTCR-SS", "Prefer TTCR"])
        axes.set(xlim=(0, 1), ylim=(0, 100))
        label(axes, f"Figure 8, Market {market}", "α", "Students, %")
    save(figure, folder / "papers-hamada-8.png")
    _lists(answers, folder / "papers-hamada-9-10.png")


def _by_alpha(axes, answers: dict[tuple, list[dict]], market: str, number: int, metric: str, title: str) -> None:
    for index, name in enumerate(MECHANISMS):
        shares = [100 * mean(answers[market, alpha], name, metric) for alpha in ALPHAS]
        axes.plot(ALPHAS, shares, label=name, **style(index))
    label(axes, f"Figure {number}, Market {market}", "α", title)


def _lists(answers: dict[tuple, list[dict]], path: Path) -> None:
    figure, grid = panels(2, 3)
    for number, (row, kind) in enumerate(zip(grid, LISTS, strict=True), 9):
        for axes, alpha in zip(row, LIST_ALPHAS, strict=True):
            counts = np.array(column(answers[kind, alpha], "counts"))
            counts = counts[:, np.argsort(-counts.mean(axis=0), kind="stable")]
            schools = np.arange(1, counts.shape[1] + 1)
            axes.vlines(schools, counts.min(axis=0), counts.max(axis=0), "C1", linewidth=3, label="Least to greatest")
            axes.plot(schools, counts.mean(axis=0), "k.", markersize=3, label="Mean")
            axes.set_ylim(0, 63)
            label(axes, f"Figure {number}: random {kind}s, α = {alpha}", "Schools, by mean count", "Students")
    save(figure, path)
