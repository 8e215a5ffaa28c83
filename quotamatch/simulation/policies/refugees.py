"""Refugee resettlement: families of different sizes draw on several services of a town at once."""

import numpy as np

from quotamatch.market.arrays import Ints
from quotamatch.market.market import Market
from quotamatch.simulation.policies.drawing import Draw, market_of
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

RULES = """\
# Students are families, and colleges are towns.

# Each person needs a bed, each child a place at school, and each ill person one at the clinic.
rule beds: for c in colleges: sum(s.people for s in students at c) <= c.beds
rule school: for c in colleges: sum(s.children for s in students at c) <= c.school
rule clinic: for c in colleges: sum(s.ill for s in students at c) <= c.clinic

# Every rule is met, and no town passes a family over for one that it ranks lower.
require feasible, fair
"""
# The percentage of families with one person, with two, and so on.
_FAMILY_SIZES = (25, 12, 15, 18, 13, 9, 5, 3)


def refugees(draw: Draw, size: Size) -> Market:
    """500 families of up to eight list four to seven of 20 towns."""
    return market_of(draw.tables(*towns_and_families(draw, size)), RULES)


def towns_and_families(draw: Draw, size: Size) -> tuple[dict[str, Ints], dict[str, Ints]]:
    """The columns of both, once the families have applied. Supplies are in proportion to the number of families."""
    lasting, yearly, n, m = draw.lasting, draw.yearly, size.students, size.colleges
    share = lasting.dirichlet([4] * m)
    appeal = np.log(share) + lasting.normal(0, 0.7, m)
    for_500_families = {
        "beds": 1750 * share,
        "school": 480 * lasting.uniform(0.9, 1.3, m) * share,
        "clinic": 135 * lasting.uniform(0.9, 1.4, m) * share,
    }
    # In towns smaller than the default ones, rounding down would take away much of each clinic.
    rounded = np.floor if size.scale >= 1 else np.rint
    towns = {name: rounded(supply * (n / 500)).astype(int) for name, supply in for_500_families.items()}

    people = 1 + yearly.choice(len(_FAMILY_SIZES), n, p=np.array(_FAMILY_SIZES) / 100)
    families = {
        "people": people,
        "children": yearly.integers(0, (people - 1).clip(1)),
        "ill": yearly.binomial(people.clip(max=2), 0.15),
    }
    draw.apply(size, Logit(appeal), (Taste(yearly.integers(4, 8)) for _ in range(n)))
    return towns, families
