"""Run every benchmark, each in a process of its own."""

import subprocess
import sys

from benchmarks.timing import is_quick

NAMES = ("mechanisms", "stages", "closure", "peers", "files", "startup", "optimum", "searches", "audit", "guarantees")
NAMES += ("reserves", "sizes", "couples", "policies", "compiling", "growth", "generating", "tradeoff")

if __name__ == "__main__":
    options = ["--quick"] if is_quick(__doc__) else []
    failed = []
    for name in NAMES:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *options], check=False).returncode:
            failed.append(name)
    sys.exit(f"These did not finish: {', '.join(failed)}" if failed else 0)
