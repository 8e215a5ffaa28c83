"""What it costs if every family has a size of its own, against `refugees`, whose 500 families have eight sizes.

python -m benchmarks.sizes [--quick]
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import quotamatch
from benchmarks.policy_markets import without_require
from benchmarks.timing import fastest, is_quick, within
from quotamatch.simulation.models import MODELS
from quotamatch.simulation.policies import refugees
from quotamatch.simulation.policies.drawing import Draw

# Ten times the families may take this many times as long, and a hundred times ten times that.
TARGET = 15
MILLION = 10**6


def written(folder, n, m, sizes):
    """With `whole` sizes, beds are counted in millionths. With `decimal` ones, all three needs are distinct."""
    draw = Draw.of(0, 0)
    towns, families = refugees.towns_and_families(draw, MODELS["refugees"].size(n, m))
    if sizes == "whole":
        towns["beds"] *= MILLION
        families["people"] = MILLION * families["people"] + draw.yearly.permutation(n)
    elif sizes == "decimal":
        families = {need: (each + draw.yearly.permutation(n) / MILLION).round(6) for need, each in families.items()}
    tables = draw.tables(towns, families)
    (folder := folder / f"{n}-{m}-{sizes}").mkdir()
    (folder / "rules.quota").write_text(without_require(refugees.RULES), "utf-8")
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    return folder


def in_process(mechanism, folder):
    result = quotamatch.match(quotamatch.load(folder), mechanism=mechanism)
    assert result.feasible


def command(words, folder):
    arguments = [sys.executable, "-m", "quotamatch", words[0], str(folder), *words[1:]]
    subprocess.run(arguments, check=True, capture_output=True)


def audited(folder):
    market = quotamatch.load(folder)
    verdicts = quotamatch.audit(market, quotamatch.match(market, mechanism="cutoff"), time_limit=0).properties
    assert verdicts["feasible"].holds and verdicts["fair"].holds


WORK = {
    **{f"load and {name}": partial(in_process, name) for name in ("cutoff", "auto", "sd")},
    "load, cutoff and audit": audited,
    "the command match --require feasible,fair": partial(command, ["match", "--require", "feasible,fair"]),
    **{f"the command {name}": partial(command, [name]) for name in ("match", "check", "explain")},
}


def main(quick):
    markets = [(5000, m, sizes) for m in (20, 200) for sizes in ("whole", "decimal")] + [(50_000, 200, "decimal")]
    runs, names = (1, list(WORK)[:2]) if quick else (2, list(WORK))
    with tempfile.TemporaryDirectory() as scratch:
        plain = written(Path(scratch), 500, 20, "few")
        baseline = {name: fastest(partial(WORK[name], plain), runs)[0] for name in names}
        for n, m, sizes in markets[3:4] if quick else markets:
            folder = written(Path(scratch), n, m, sizes)
            for name in names:
                seconds = fastest(partial(WORK[name], folder), runs if n == 5000 else 1)[0]
                within(f"{n:,} families, {m} towns, {sizes} sizes, {name}", seconds, baseline[name], TARGET * n / 5000)


if __name__ == "__main__":
    main(is_quick(__doc__))
