"""The list of trials. Each paper's module has `POINTS`, `measure(*point, seed)` and `report(answers, folder)`."""

import json
from typing import NamedTuple

from benchmarks.papers import alcalde, hamada, kimura, yahiro

PAPERS = {"kimura": kimura, "yahiro": yahiro, "hamada": hamada, "alcalde": alcalde}


class Trial(NamedTuple):
    paper: str
    point: tuple
    seed: int


def trials(papers: list[str], markets: int) -> list[Trial]:
    """Seed by seed, so that a run that is cut short has the same number of markets at every point."""
    return [Trial(paper, point, seed) for seed in range(markets) for paper in papers for point in PAPERS[paper].POINTS]


def measure(_: None, trial: Trial) -> str:
    return json.dumps(PAPERS[trial.paper].measure(*trial.point, trial.seed))
