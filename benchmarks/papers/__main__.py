"""Reproduce the papers' experiments: print tables and draw figures. An interrupted run goes on where it stopped."""

import argparse
import hashlib
import json
import sys
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.progress import track

import quotamatch
from benchmarks.papers.experiments import PAPERS, Trial, measure, trials
from quotamatch.simulation import checkpoint, pools
from quotamatch.simulation.plan import versions


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="2 markets a point, not the papers' 100")
    parser.add_argument("--markets", type=_count, help="markets a point")
    parser.add_argument("--paper", action="append", choices=PAPERS, help="only this paper; may be repeated")
    parser.add_argument("--out", type=Path, default=Path("build/papers"), help="folder for figures and the checkpoint")
    parser.add_argument("--workers", type=_count, help="local processes; one a core by default")
    parser.add_argument("--scheduler", help="a Dask scheduler whose workers can import this folder")
    options = parser.parse_args(arguments)
    markets = options.markets or (2 if options.quick else 100)
    papers = list(dict.fromkeys(options.paper or PAPERS))
    options.out.mkdir(parents=True, exist_ok=True)

    wanted = trials(papers, markets)
    answers = _answers(wanted, options.out / f"checkpoint-{_code_digest()}", options.workers, options.scheduler)
    print(f"# The papers' experiments, {markets} markets a point")
    for paper in papers:
        by_point: dict[tuple, list[dict]] = {}
        for trial in wanted:
            if trial.paper == paper:
                by_point.setdefault(trial.point, []).append(answers[trial])
        print("", *PAPERS[paper].report(by_point, options.out), sep="\n\n")
    print(f"\nThe figures are in {options.out}.")


def _answers(wanted: list[Trial], path: Path, workers: int | None, scheduler: str | None) -> dict[Trial, dict]:
    with checkpoint.opened(path, {"versions": versions(), "sweep": "papers"}) as saved:
        left = [trial for trial in wanted if saved.get(json.dumps(trial)) is None]
        console = Console(stderr=True)
        console.print(f"{len(left):,} markets to run; {len(wanted) - len(left):,} are in {path}.", markup=False)
        with closing(pools.run_jobs(measure, None, left, workers, scheduler)) as finished:
            for trial, answer in track(finished, total=len(left), console=console, disable=not console.is_terminal):
                saved.put(json.dumps(trial), answer)
        return {trial: json.loads(saved.get(json.dumps(trial))[0]) for trial in wanted}


def _code_digest() -> str:
    """Figures must come from the code as it stands, so a change to it starts a new checkpoint."""
    folders = Path(quotamatch.__file__).parent, Path(__file__).parent
    sources = [path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join([versions().encode(), *sources])).hexdigest()[:12]


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("must be a whole number from 1")
    return int(text)


if __name__ == "__main__":
    try:
        main()
    except quotamatch.QuotamatchError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from here.")
