"""Array operations give the same residual rules, and so the same programs and witnesses, as the general presolve."""

from random import Random

import numpy as np

from quotamatch.solver.convexity import witness_milp
from quotamatch.solver.convexity.crossing_caps import residual_rules
from quotamatch.solver.convexity.residual import ResidualRules
from quotamatch.solver.milp.backends import cpsat
from tests import random_rules


def part_filled(rng, n=30, m=9):
    """Caps on sets that cross, some capacities and minimums, and counts that they allow."""
    sets = [rng.sample(range(m), rng.randint(2, 5)) for _ in range(rng.randint(2, 6))]
    lines = [f"{random_rules.count_of(each)[0]} <= {rng.randint(2, 12)}" for each in sets]
    lines += [f"count(c{c}) <= {rng.randint(0, 6)}" for c in rng.sample(range(m), rng.randint(0, m))]
    lines += [f"count(c{c}) >= 1" for c in rng.sample(range(m), rng.choice([0, 0, 2]))]
    laminar, counts = random_rules.policy(n, m, "\n".join(lines)).closed_form, np.zeros(m, np.int64)
    if laminar is None or not laminar.allows(counts):
        return part_filled(rng)
    for cell in rng.choices(range(m), k=rng.randint(0, 15)):
        counts[cell] += laminar.can_add(counts, cell)
    return laminar, counts, rng.randint(2, n - counts.sum())


def listed(rules):
    return [(rule.label, rule.formula, rule.roots, rule.fewest) for rule in rules]


def test_they_equal_those_of_the_general_presolve():
    rng, colliding = Random(0), 0
    for _ in range(150):
        given = part_filled(rng)
        fast, general = residual_rules(*given), ResidualRules.after(*given)
        assert (fast.room, fast.unfilled, listed(fast.rules)) == (general.room, general.unfilled, listed(general.rules))
        assert (fast.collisions(), fast.slack_size()) == (general.collisions(), general.slack_size())
        for rule in general.rules:
            assert listed(fast.counting(rule.roots)) == listed(general.counting(rule.roots))
        colliding += type(fast) is not ResidualRules and bool(fast.collisions())
    assert colliding > 40


def test_a_short_try_gives_the_witness_of_a_whole_solve_and_is_dropped_if_it_takes_long(monkeypatch):
    rng = Random(1)
    residuals = [residual_rules(*part_filled(rng)) for _ in range(25)]
    found = list(map(witness_milp.largest, residuals))
    assert sum(witness is not None for _, witness in found) > 5
    monkeypatch.setattr(cpsat, "_SHORT_TRY", 1e-5)
    assert list(map(witness_milp.largest, residuals)) == found
