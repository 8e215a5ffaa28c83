"""Laboratories that must take every student between them, and keep in balance."""

import numpy as np

from quotamatch.market.market import Market
from quotamatch.simulation.policies.drawing import Draw, ids, market_of
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

_RULES = """\
# Colleges are laboratories. Each takes from its minimum to its capacity, as the colleges table says.

# Every student gets a lab from her list.
rule all_placed: everyone placed

# The departments share the students about evenly.
let fewest = {fewest}
let largest = {largest}
rule department: for d in colleges by department: fewest <= count(d) <= largest

# The smallest lab has at least this share of the students of the largest.
let share = 50%
rule balance: ratio(count(c) for c in colleges) >= share

# Every rule is met. These rules often leave no matching that is also fair.
# On some seeds the lists leave none at all, and `check` then says which rule to loosen.
require feasible
"""


def labs(draw: Draw, size: Size) -> Market:
    """250 students list five of 30 labs, mostly in one of five departments, which each take from 42 to 58."""
    n, m = size.students, size.colleges
    departments = size.groups(5, among=30)
    department, appeal = np.arange(m) * departments // m, draw.lasting.normal(0, 0.6, m)
    tastes = (Taste(5, draw.yearly.integers(departments)) for _ in range(n))
    draw.apply(size, Logit(appeal, department, departments, 1.5), tastes)

    colleges = {
        "capacity": size.seats(draw.lasting.choice([10, 12], m)),
        "minimum": round(4 * size.scale),
        "department": ids("d", department),
    }
    # Within 16% of an even share.
    fewest, largest = 84 * n // (100 * departments), -(-116 * n // (100 * departments))
    return market_of(draw.tables(colleges), _RULES.format(fewest=fewest, largest=largest))
