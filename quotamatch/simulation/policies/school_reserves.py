"""School choice by merit, with seats guaranteed to three groups of pupils that overlap."""

import numpy as np

from quotamatch.market.market import Market
from quotamatch.simulation.policies.drawing import Draw, market_of
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

_RULES = """\
# Students are pupils, and colleges are schools.

# Each school guarantees a share of its seats, rounded up, to each of three groups. A pupil may be in several.
let low_income_share = 15%
let disability_share = 5%
let honours_share = 20%
rule low_income: for c in colleges: guarantee ceil(low_income_share * c.capacity) to students where low_income
rule disability: for c in colleges: guarantee ceil(disability_share * c.capacity) to students where disability
rule honours: for c in colleges: guarantee ceil(honours_share * c.capacity) to students where honours

# No pupil gains by a false list, and a school passes one over for a lower score only to fill a guaranteed seat.
require strategyproof, reserve-stable
"""


def school_reserves(draw: Draw, size: Size) -> Market:
    """5,000 pupils list three to six of 60 schools, mostly near home. All schools rank them by one score."""
    lasting, yearly, n, m = draw.lasting, draw.yearly, size.students, size.colleges
    usual, site = lasting.choice([40, 80, 120], m), lasting.random((m, 2))
    appeal = np.log(usual) + lasting.normal(0, 0.8, m)

    traits = {"low_income": yearly.random(n) < 0.35, "disability": yearly.random(n) < 0.05}
    merit = yearly.normal(size=n) - 0.8 * traits["low_income"] - 0.4 * traits["disability"]
    traits["honours"] = merit + yearly.normal(0, 0.5, n) > 0.7
    draw.apply(size, Logit(appeal), (Taste(loss=draw.travel(site, 5), length=yearly.integers(3, 7)) for _ in range(n)))

    tables = draw.tables({"capacity": size.seats(usual)}, traits, lambda s, _: np.round(10 + merit[s], 6))
    return market_of(tables, _RULES)
