"""The `couples` command against the plain `da` command on the same tables, less that of the couples.

python -m benchmarks.couples [--quick]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import quotamatch
from benchmarks.timing import fastest, is_quick, within
from quotamatch.files.write.atomic import write_market

TARGET = 5
LISTED, MOST_ENTRIES = 8, 20


def residency(n, seed, *, same_programmes):
    """A seat for each resident, in cities of ten programmes. A tenth are in couples, who rank pairs in one city.

    Without `same_programmes`, partners are in different specialties and never apply to the same one.
    """
    rng, m = np.random.default_rng(seed), n // 8
    city, seats = rng.integers(m // 10, size=m), rng.integers(4, 13, m)
    fame, merit = np.log(seats) + rng.normal(0, 0.7, m), rng.normal(size=n)
    home, partners = rng.integers(m // 10, size=n), n // 20 * 2
    home[1:partners:2] = home[:partners:2]
    lists, applicants = [], {college: {} for college in range(m)}
    for student in range(n):
        utility = fame + 5 * (city == home[student]) + rng.gumbel(size=m)
        if student < partners and not same_programmes:
            utility[student % 2 :: 2] = -np.inf
        lists.append(np.argsort(-utility)[:LISTED].tolist())
        for college in lists[-1]:
            applicants[college][student] = rng.normal(-merit[student], 0.7)
    couples = {}
    for one in range(0, partners, 2):
        pairs = [(i + j, a, b) for i, a in enumerate(lists[one]) for j, b in enumerate(lists[one + 1])]
        together = [(a, b) for _, a, b in sorted(pairs) if city[a] == city[b]]
        couples[one, one + 1] = [*together[:MOST_ENTRIES], (lists[one][0], None)]
    singles = {student: lists[student] for student in range(partners, n)}
    return quotamatch.Market.from_dicts(singles, applicants, dict(enumerate(seats.tolist())), range(n), couples=couples)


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


def main():
    quick = is_quick(__doc__)
    n = 800 if quick else 20_000
    for same_programmes in (False, True):
        for seed in range(1 if quick else 3):
            what = (
                f"{n:,} residents, partners in {'one specialty' if same_programmes else 'two specialties'}, seed {seed}"
            )
            compare(what, residency(n, seed, same_programmes=same_programmes), 1 if quick else 2)


if __name__ == "__main__":
    main()
