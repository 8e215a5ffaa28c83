"""The whole command on real kinds of policy, against `match --mechanism da` on the same tables with no rules."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import quotamatch
from benchmarks.policy_markets import first_rules, policy_market
from benchmarks.timing import is_quick, timed, within
from quotamatch.files.write.atomic import write_market

# For each market: how many of its rules are kept, the options, and the target.
CASES = {
    "residency-specialties": [(2, "--require strategyproof,fair", 3)],
    "residency-rural": [(2, "--require feasible,fair", 3)],
    "admissions": [(3, "--require feasible,fair", 5), (2, "--mechanism ms-gda", 8), (3, "--mechanism ms-gda", 20)],
}


def command(folder, rules, options):
    words = [sys.executable, "-m", "quotamatch", "match", folder, "--rules", rules, *options.split()]
    done = subprocess.run(words, capture_output=True, check=False)
    assert done.returncode in (0, 1) and done.stdout, done.stderr
    return done.stdout


def compare(name, runs):
    market = policy_market(name)
    with tempfile.TemporaryDirectory() as scratch:
        folder, rules, none = (Path(scratch, each) for each in ("market", "some.quota", "none.quota"))
        write_market(folder, market)
        none.touch()
        for kept, options, target in CASES[name]:
            rules.write_text(first_rules(market.rules.text, kept), "utf-8")
            result = json.loads(command(folder, rules, f"{options} --json"))
            audit = quotamatch.audit(quotamatch.load(folder, rules=rules), result["matching"], time_limit=0)
            assert all(audit.properties[x].holds for x in ("feasible", "fair") if x in result["guarantees"])
            work = partial(command, folder, rules, options), partial(command, folder, none, "--mechanism da")
            seconds, plain = map(min, zip(*([timed(each) for each in work] for _ in range(runs)), strict=True))
            stages = f", {len(result['stages']):,} stages" * bool(result["stages"])
            within(f"{name} with {kept} rules, {options}{stages}", seconds, plain, target)


if __name__ == "__main__":
    quick = is_quick(__doc__)
    for each in list(CASES)[: 1 if quick else None]:
        compare(each, 1 if quick else 3)
