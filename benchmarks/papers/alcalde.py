"""Alcalde and Subiza, Affirmative Action and School Choice: the 50 schools at the end of Section VI."""

from pathlib import Path

import numpy as np

from benchmarks.papers.measuring import metrics, outcome
from benchmarks.papers.showing import column, table
from quotamatch import generate
from quotamatch.market.arrays import inverse

POINTS = [()]
MECHANISMS = ("alpha-fair-ms", "alpha-fair", "alpha-fair-p1", "alpha-fair-p2")


def measure(seed: int) -> dict:
    """With every seat taken, Ψ is convex and symmetric in the schools' counts of D students.

    So it is least where they are dealt out in turn, and greatest where they fill one school after another.
    """
    market = generate("alcalde", seed=seed)
    status = market.student_table.column("status")
    place = inverse(np.argsort(status.codes != status.values.index("D"), kind="stable"))
    matchings = {
        "Least possible": place % market.m,
        "Greatest possible": place // (market.n // market.m),
        **{name: outcome(market, name).matching.colleges for name in MECHANISMS},
    }
    return {name: metrics(market, colleges).segregation for name, colleges in matchings.items()}


def report(answers: dict[tuple, list[dict]], folder: Path) -> list[str]:
    found = {name: column(answers[()], name) for name in answers[()][0]}
    rows = [[name, *(f"{pick(values):.4f}" for pick in (np.mean, min, max))] for name, values in found.items()]
    return ["## Alcalde", table(["Matching", "Mean Ψ", "Least", "Greatest"], rows)]
