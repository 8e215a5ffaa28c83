"""The command from CSV to CSV, against Polars reading the same files; and how it grows with ten times the students."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

import quotamatch
from benchmarks.timing import fastest, floor, is_quick, timed, verdict, within

GIGABYTE = 1e9
# A child inherits its parent's peak memory, so the command is started by a process that has none to speak of.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "quotamatch", "match", *sys.argv[1:]], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_maxrss, used.ru_utime + used.ru_stime)
"""


def command(folder, out):
    """Its time, its peak memory in bytes, and its processor time."""
    began = time.perf_counter()
    used = subprocess.check_output([sys.executable, "-c", LAUNCHER, os.fspath(folder), "--out", os.fspath(out)])
    peak, busy = map(float, used.split())
    return time.perf_counter() - began, peak * (1 if sys.platform == "darwin" else 1024), busy


def measure(n):
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name, "market"), Path(name, "matching.csv")
        market = quotamatch.generate("national", students=n, colleges=n // 100, out=folder)
        in_c, expected = floor(market, runs=5)
        warm, _ = fastest(lambda: quotamatch.match(market, mechanism="da"), runs=5)
        readings, commands = [], []
        for _ in range(5):
            readings.append(timed(lambda: [len(pl.read_csv(table)) for table in folder.glob("*.csv")]))
            commands.append(command(folder, out))
        reading, (seconds, peak, busy) = min(readings), min(commands)
        assert dict(pl.read_csv(out, infer_schema=False).select("student", "college").rows()) == expected
    return {"floor.c": in_c, "warm": warm, "reading": reading, "command": seconds, "memory": peak, "busy": busy}


def compare(n):
    small, large = measure(n // 10), measure(n)
    within(f"{n:,} students, CSV to CSV against Polars' read", large["command"], large["reading"], 6)
    print(f"Peak memory: {large['memory'] / GIGABYTE:.2f} GB (under 1.6: {verdict(large['memory'] < 1.6 * GIGABYTE)})")
    print(f"Cores in use, on average: {large['busy'] / large['command']:.2f}")
    growth = {name: large[name] / small[name] for name in large}
    for name, what in (("warm", "`match` on a loaded market"), ("command", "the command")):
        print(
            f"Ten times the students: {what} takes {growth[name]:.1f} times as long, floor.c {growth['floor.c']:.1f} "
            f"(at most 1.5 times floor.c's: {verdict(growth[name] <= 1.5 * growth['floor.c'])})"
        )
    print(f"Ten times the students: {growth['memory']:.1f} times the memory (12: {verdict(growth['memory'] <= 12)})")


if __name__ == "__main__":
    compare(100_000 if is_quick(__doc__) else 1_000_000)
