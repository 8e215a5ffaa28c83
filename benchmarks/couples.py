"""The `couples` command against the plain `da` command on the same tables, less that of the couples.

python -m benchmarks.couples [--quick]
"""

import json
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import quotamatch
from benchmarks.policy_markets import policy_market
from benchmarks.timing import fastest, is_quick, within
from quotamatch.files.write.atomic import write_market

TARGET = 5


def matched(folder, *options):
    command = [sys.executable, "-m", "quotamatch", "match", folder, *options]
    return subprocess.run(command, check=True, capture_output=True).stdout


def compare(what, market, runs):
    with tempfile.TemporaryDirectory() as folder:
        write_market(folder, market)
        result = json.loads(matched(folder, "--json"))
        seconds = fastest(lambda: matched(folder), runs)[0]
        Path(folder, "couples.csv").unlink()
        plain = fastest(lambda: matched(folder, "--mechanism", "da"), runs)[0]
    audit = quotamatch.audit(market, result["matching"], time_limit=0)
    assert audit.metrics.blocking_entries == result["blocking_entries"]
    if "stable" in result["guarantees"]:
        within(f"{what}, stable, found by {result['details']['found by']}", seconds, plain, TARGET)
    else:
        found = f"{result['caveats'][0].partition('. ')[2]} Blocking entries: {result['details']['blocking entries']}"
        print(f"{what}: {seconds:.3f} s against {plain:.3f} s, {seconds / plain:.1f} times. {found}", flush=True)


def main(quick):
    n = 800 if quick else 20_000
    for apart, seed in product((False, True), range(1 if quick else 3)):
        what = f"{n:,} residents, partners in {'two specialties' if apart else 'one specialty'}, seed {seed}"
        compare(what, policy_market("couples", seed, students=n, apart=apart), 1 if quick else 2)


if __name__ == "__main__":
    main(is_quick(__doc__))
