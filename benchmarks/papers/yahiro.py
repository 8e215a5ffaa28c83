"""Yahiro et al., Strategyproof and Fair Matching Mechanism for Ratio Constraints, Figures 1 and 2."""

from pathlib import Path

from benchmarks.papers.measuring import metrics, outcome, share_preferring
from benchmarks.papers.showing import cell, column, label, mean, panels, save, style, table
from quotamatch import generate

THETAS = (0.1, 0.3)
ALPHAS = (0.3, 0.4, 0.5, 0.6, 0.7)
POINTS = [(theta, alpha) for theta in THETAS for alpha in ALPHAS]
RIVALS = ("acda", "esda")


def measure(theta: float, alpha: float, seed: int) -> dict:
    market = generate("yahiro", phi=theta, seed=seed).with_options(set={"alpha": alpha})
    matchings = {name: outcome(market, name).matching.colleges for name in ("qrda", *RIVALS)}
    claims = {name: metrics(market, each).students_with_claims for name, each in matchings.items()}
    return {
        name: {
            "better": share_preferring(market, matchings["qrda"], matchings[name]),
            "worse": share_preferring(market, matchings[name], matchings["qrda"]),
            "claims": (claims[name] - claims["qrda"]) / market.n,
        }
        for name in RIVALS
    }


def report(answers: dict[tuple, list[dict]], folder: Path) -> list[str]:
    _figure(answers, folder / "papers-yahiro.png")
    header = ["θ", "α"]
    for name in map(str.upper, RIVALS):
        header += [f"Prefer QRDA to {name}, %", f"Claims, {name} − QRDA, %"]
    rows = [
        [*point, *(cell(answers[point], name, metric) for name in RIVALS for metric in ("better", "claims"))]
        for point in POINTS
    ]
    every = [answer for point in POINTS for answer in answers[point]]
    exceptions = [
        f"Of {len(every):,} markets, some student prefers {name.upper()} to QRDA in "
        f"{sum(share > 0 for share in column(every, name, 'worse'))}, and {name.upper()} has fewer students with "
        f"claims in {sum(share < 0 for share in column(every, name, 'claims'))}."
        for name in RIVALS
    ]
    return ["## Yahiro", table(header, rows), *exceptions]


def _figure(answers: dict[tuple, list[dict]], path: Path) -> None:
    figure, grid = panels(2, 2)
    for number, (row, name) in enumerate(zip(grid, RIVALS, strict=True), 1):
        titles = {"better": f"Prefer QRDA to {name.upper()}, %", "claims": f"Claims, {name.upper()} − QRDA, %"}
        for axes, letter, (metric, title) in zip(row, "ab", titles.items(), strict=True):
            for index, theta in enumerate(THETAS):
                shares = [100 * mean(answers[theta, alpha], name, metric) for alpha in ALPHAS]
                axes.plot(ALPHAS, shares, label=f"θ = {theta}", **style(index))
            label(axes, f"Figure {number}({letter})", "α", title)
    grid[0, 0].plot([0.3, 0.7], [38, 8], "kx", markersize=8, label="Paper's text, θ = 0.1")
    save(figure, path)
