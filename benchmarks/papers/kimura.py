"""Kimura et al., Multi-Stage Generalized Deferred Acceptance Mechanism, Figures 1 and 2."""

from pathlib import Path

from benchmarks.papers.measuring import metrics, outcome
from benchmarks.papers.showing import cell, label, mean, panels, save, style, table
from quotamatch import generate

MECHANISMS = {
    "MS-GDA, exact": ("ms-gda", "exact"),
    "MS-GDA, slack": ("ms-gda", "slack"),
    "ADA": ("ada",),
    "SD": ("sd",),
}
PHIS = (0.7, 0.8, 0.9)
# The cap on non-rural colleges in Market 1, and the baseline quota in Market 2. The text gives no φ for panels (c).
QUOTAS = {1: (700, 800, 900), 2: (420, 450, 480)}
BY_PHI = {number: [(number, phi, QUOTAS[number][1], None) for phi in PHIS] for number in QUOTAS}
BY_QUOTA = {number: [(number, 0.8, quota, None) for quota in QUOTAS[number]] for number in QUOTAS}
# Not in the paper: Market 2 with capacities that never bind, to trace a difference from its figures.
UNCAPPED = [(2, phi, 450, 60) for phi in PHIS]
POINTS = [*dict.fromkeys(point for number in QUOTAS for point in BY_PHI[number] + BY_QUOTA[number]), *UNCAPPED]
# What the paper's text says of panels (a) and (b): MS-GDA's figure, and the range of ADA and SD.
STATED = {
    (1, "students"): (80, 11, 17),
    (1, "pairs"): (95, 56, 61),
    (2, "students"): (46, 11, 21),
    (2, "pairs"): (85, 57, 64),
}


def measure(number: int, phi: float, quota: int, capacity: int | None, seed: int) -> dict:
    if number == 1:
        market = generate("kimura-1", phi=phi, seed=seed).with_options(set={"urban": quota})
    else:
        market = generate("kimura-2", phi=phi, capacity=capacity, seed=seed)
        market = market.with_options(set={"base": quota, "extra": market.n - 2 * quota})
    answer, n = {}, market.n
    for name, arguments in MECHANISMS.items():
        found = outcome(market, *arguments)
        measured = metrics(market, found.matching.colleges)
        answer[name] = {
            "borda": measured.borda / n,
            "students": 1 - measured.students_with_envy / n,
            # These mechanisms are ML-fair, so no two students envy each other and no pair counts twice.
            "pairs": 1 - measured.pairs_with_envy / (n * (n - 1) / 2),
            "stages": len(found.stages),
            "proved": all(stage.exact for stage in found.stages),
        }
    return answer


def report(answers: dict[tuple, list[dict]], folder: Path) -> list[str]:
    parts = []
    for number in QUOTAS:
        _figure(answers, number, folder / f"papers-kimura-{number}.png")
        points = [point for point in POINTS if point[0] == number and point not in UNCAPPED]
        parts += [f"## Kimura, Market {number}", _table(answers, points)]
    proved = [each["MS-GDA, exact"]["proved"] for point in POINTS for each in answers[point]]
    return [
        *parts,
        "## Kimura, Market 2 with capacities of 60",
        _table(answers, UNCAPPED),
        f"Every exact stage was proved to be the largest in {sum(proved):,} of {len(proved):,} markets.",
    ]


def _table(answers: dict[tuple, list[dict]], points: list[tuple]) -> str:
    header = ["φ", "Quota", "Mechanism", "Mean Borda", "Students without envy, %", "Pairs without envy, %", "Stages"]
    rows = [
        [
            *point[1:3],
            name,
            cell(answers[point], name, "borda", scale=1, digits=2),
            cell(answers[point], name, "students"),
            cell(answers[point], name, "pairs"),
            f"{mean(answers[point], name, 'stages'):.1f}" if name.startswith("MS-GDA") else "",
        ]
        for point in points
        for name in MECHANISMS
    ]
    return table(header, rows)


def _figure(answers: dict[tuple, list[dict]], number: int, path: Path) -> None:
    figure, grid = panels(1, 3)
    plans = [("a", "students", BY_PHI, 1), ("b", "pairs", BY_PHI, 1), ("c", "pairs", BY_QUOTA, 2)]
    for axes, (letter, metric, points, varied) in zip(grid[0], plans, strict=True):
        for index, name in enumerate(MECHANISMS):
            xs = [mean(answers[point], name, "borda") for point in points[number]]
            ys = [100 * mean(answers[point], name, metric) for point in points[number]]
            # In Market 1 the two stage rules nearly coincide, so the one behind is drawn larger.
            axes.plot(xs, ys, label=name, **style(index) | {"markersize": 4 if index else 8})
            if name in ("MS-GDA, slack", "SD"):
                for i in (0, -1):
                    value = str(points[number][i][varied])
                    axes.annotate(value, (xs[i], ys[i]), (0, -13), textcoords="offset points", fontsize=7, ha="center")
        if points is BY_PHI:
            staged, low, high = STATED[number, metric]
            axes.axhline(staged, color="0.3", linestyle="--", linewidth=1, label="Paper's text: MS-GDA")
            axes.axhspan(low, high, color="0.85", zorder=0, label="Paper's text: ADA and SD")
        axes.margins(0.12)
        axes.locator_params(axis="x", nbins=5)
        title = f"Figure {number}({letter}): by {'φ' if points is BY_PHI else 'quota'}"
        label(axes, title, "Mean Borda score", f"{metric.capitalize()} without envy, %")
    save(figure, path)
