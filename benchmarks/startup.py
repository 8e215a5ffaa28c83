"""How long `quotamatch match` takes on a small market with plain capacities, against importing its four libraries.

A first run has an empty Numba cache. It is timed twice: as pip leaves the package, with its bytecode compiled, and
with no bytecode for the package, as in a fresh checkout.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import quotamatch

TARGET = 2.0
BASELINE = ["-c", "import numpy, polars, pydantic, typer"]
MATCH = ["-m", "quotamatch", "match", "market", "--out", "matching.csv"]


def seconds(arguments: list[str], folder: Path, **environment: str) -> float:
    """The package is imported from the copy in `folder`, which is the working directory."""
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=os.environ | environment, check=True, capture_output=True
    )
    return time.perf_counter() - began


def one_round(market: Path, expected: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        package = Path(quotamatch.__file__).parent
        shutil.copytree(package, folder / "quotamatch", ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copytree(market, folder / "market")
        times = {"imports alone": seconds(BASELINE, folder)}
        times["first run, no bytecode"] = seconds(
            MATCH, folder, PYTHONDONTWRITEBYTECODE="1", NUMBA_CACHE_DIR=str(folder / "unused")
        )
        compileall.compile_dir(folder / "quotamatch", quiet=1)
        for label in ("first run after pip install", "later run"):
            times[label] = seconds(MATCH, folder, NUMBA_CACHE_DIR=str(folder / "cache"))
        if (folder / "matching.csv").read_text(encoding="utf-8") != expected:
            raise SystemExit("The command and the library give different matchings.")
        return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three rounds in place of fifteen")
    with tempfile.TemporaryDirectory() as name:
        count = 3 if parser.parse_args().quick else 15
        market, answer = Path(name, "market"), Path(name, "matching.csv")
        quotamatch.match(quotamatch.generate("national", students=300, colleges=20, length=6, out=market), out=answer)
        rounds = [one_round(market, answer.read_text(encoding="utf-8")) for _ in range(count)]
    print(f"quotamatch match, 300 students and 20 colleges; medians of {count} rounds; the target is {TARGET:g} times")
    for label in rounds[0]:
        ratio = statistics.median(each[label] / each["imports alone"] for each in rounds)
        print(f"{label:<28} {statistics.median(each[label] for each in rounds):6.3f} s  {ratio:5.2f} times")


if __name__ == "__main__":
    main()
