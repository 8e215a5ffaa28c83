"""What each choice of two among strategyproof, fair and no waste costs, and the manual's picture of it.

python -m benchmarks.tradeoff [--quick] [--wpi FOLDER]

With --wpi, the picture goes to build/tradeoff.png.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import quotamatch
from benchmarks.policy_markets import WPI_YEARS, policy_market, two_caps_only, wpi
from benchmarks.timing import options_with_wpi
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.mechanisms import running
from quotamatch.problem import Problem

CHOICES = {
    "ms-gda": "strategyproof,weakly-nonwasteful",
    "nested-gda": "strategyproof,fair",
    "cutoff": "fair,weakly-nonwasteful",
}
CORNERS = {"strategyproof": (0.5, 0.866), "fair": (0, 0), "weakly-nonwasteful": (1, 0)}
COLOURS = {"ms-gda": "#b35806", "nested-gda": "#24598f", "cutoff": "#14602f"}
PICTURED = {
    "WPI 2017-2018": "Projects at WPI\n(real lists)",
    "residency-specialties": "Residency\n(generated)",
    "admissions, its two caps only": "Admissions\n(generated)",
}
PICTURE = Path("build/tradeoff.png")
MOST_LIARS = 500


class Costs(NamedTuple):
    students: int
    placed: int
    passed_over: int
    refused_an_empty_seat: int


def costs(market, mechanism, forecast=None):
    """A seat counts as empty if the caps allow one more student there while everyone stays where she is."""
    result = quotamatch.match(market, require=CHOICES[mechanism], forecast=forecast)
    assert result.mechanism == mechanism and result.feasible
    matching = result._evaluated
    wanted, more = matching.preferred, np.eye(market.m, dtype=int)
    has_room = np.array([matching.policy.allows(matching.counts + each) for each in more])
    refused = len(np.unique(wanted.student[has_room[wanted.college]]))
    return Costs(market.n, result.placed, result.students_with_envy, refused)


def liars(market, most):
    """How many students gain under `cutoff` by listing only the colleges that they prefer to their place."""
    honest = EvaluatedMatching(problem := Problem(market), running.run(problem, "cutoff").matching)
    wanted, gains = honest.preferred, 0
    tried = np.random.default_rng(0).permutation(np.unique(wanted.student))[:most]
    for student in tried.tolist():
        report = wanted.college[wanted.student == student]
        # With no place, that would be her whole list.
        lists = market.preferences.replaced(student, report if honest.placed[student] else report[-1:])
        outcome = running.run(Problem(replace(market, preferences=lists)), "cutoff").matching
        gains += bool(EvaluatedMatching(problem, outcome).rank[student] < honest.rank[student])
    return f"{gains} of {len(tried)} students gain by a shorter list"


def draw(measured):
    figure = Figure(figsize=(10, 3.6), dpi=110, layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(1, 1.6))
    draw_triangle(left.subplots())
    rows = {"passed_over": "Passed over", "refused_an_empty_seat": "Refused an\nempty seat"}
    for row, (field, title) in zip(right.subplots(2, 3, sharey=True), rows.items(), strict=True):
        row[0].set_ylabel(title, weight="bold")
        for axes, (market, heading) in zip(row, PICTURED.items(), strict=True):
            shares = [getattr(each, field) / each.students for each in measured[market].values()]
            bars = axes.barh(list(CHOICES), shares, color=list(COLOURS.values()))
            axes.bar_label(bars, [f"{share:.1%}" if share else "none" for share in shares], padding=3)
            axes.set(xlim=(0, 0.75), xticks=[], ylim=(2.6, -0.6))
            axes.set_title(heading if field == "passed_over" else "", loc="left", fontsize=10, weight="bold")
            axes.spines[["top", "right", "bottom"]].set_visible(False)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE)


def draw_triangle(axes):
    for mechanism, require in CHOICES.items():
        ends = np.array([CORNERS[name] for name in require.split(",")])
        axes.plot(*ends.T, color=COLOURS[mechanism], linewidth=4)
        box = {"boxstyle": "round,pad=0.35", "color": COLOURS[mechanism]}
        axes.text(*ends.mean(axis=0), mechanism, ha="center", va="center", color="white", bbox=box)
    for name, corner in CORNERS.items():
        box = {"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": "#444444"}
        label = "No waste" if name == "weakly-nonwasteful" else name.capitalize()
        axes.text(*corner, label, ha="center", va="center", size=12, weight="bold", bbox=box)
    axes.text(0.5, 0.21, "Each mechanism has\nthe two that it joins", ha="center", va="center", color="#444444")
    axes.set(xlim=(-0.15, 1.3), ylim=(-0.12, 0.98), aspect="equal")
    axes.axis("off")


def markets(options):
    for year in WPI_YEARS if options.wpi else ():
        yield f"WPI {year}", wpi(options.wpi, year), None
    yield "residency-specialties", policy_market("residency-specialties"), None
    if not options.quick:
        market, earlier = policy_market("admissions"), policy_market("admissions", year=1)
        yield "admissions, its two caps only", two_caps_only(market), earlier


if __name__ == "__main__":
    options, measured = options_with_wpi(__doc__), {}
    for name, market, earlier in markets(options):
        measured[name] = {mechanism: costs(market, mechanism) for mechanism in CHOICES}
        lines = [f"{mechanism}: {each}" for mechanism, each in measured[name].items()]
        lines += [f"nested-gda with a forecast: {costs(market, 'nested-gda', earlier)}"] if earlier else []
        print(name, *lines, f"cutoff: {liars(market, 5 if options.quick else MOST_LIARS)}", sep="\n  ", flush=True)
    if options.wpi and not options.quick:
        draw(measured)
