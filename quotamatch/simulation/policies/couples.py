"""Medical residency with couples, who rank pairs of programmes in one city."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from quotamatch.market.arrays import Floats, Ints
from quotamatch.market.market import Market
from quotamatch.simulation.policies.drawing import Draw, market_of
from quotamatch.simulation.policies.logit import Logit, Taste
from quotamatch.simulation.policies.sizes import Size

_RULES = """\
# Students are residents, and colleges are training programmes. Only their capacities limit them.

# No guarantee is required, since with couples a stable matching may not exist. `match` says whether it found one.
"""
_LIST_LENGTH, _MOST_PAIRS = 8, 20


def couples(draw: Draw, size: Size, *, apart: str) -> Market:
    """20,000 residents list eight of 2,500 programmes, in cities of about ten. The first tenth are in couples.

    If `apart` is yes, partners are in different specialties, and never apply to the same programme.
    """
    lasting, yearly, n, m = draw.lasting, draw.yearly, size.students, size.colleges
    cities, partners = m // 10, n // 20 * 2
    city, usual = lasting.integers(0, cities, m), lasting.integers(4, 13, m)
    appeal = np.log(usual) + lasting.normal(0, 0.7, m)

    homes = yearly.integers(0, cities, n)
    homes[1:partners:2] = homes[:partners:2]
    kept_apart = partners if apart == "yes" else 0
    tastes = (
        Taste(_LIST_LENGTH, home, partial(_barred, student % 2) if student < kept_apart else None)
        for student, home in enumerate(homes)
    )
    draw.apply(size, Logit(appeal, city, cities, 5), tastes)

    tables = draw.tables({"capacity": size.seats(usual)})
    # Partners have a joint list in place of their own.
    tables["preferences"] = tables["preferences"][_LIST_LENGTH * partners :]
    rows = [
        (f"s{first}", f"s{first + 1}", *entry, rank)
        for first in range(0, partners, 2)
        for rank, entry in enumerate(_joint_list(draw.lists[first], draw.lists[first + 1], city), 1)
    ]
    tables["couples"] = pl.DataFrame(rows, ["student", "partner", "college", "partner_college", "rank"], orient="row")
    return market_of(tables, _RULES)


def _barred(specialty: int, colleges: Ints) -> Floats:
    """The loss of one who cannot apply in this specialty. The programmes alternate between two."""
    return np.where(colleges % 2 == specialty, np.inf, 0)


def _joint_list(hers: Ints, his: Ints, city: Ints) -> Iterator[tuple[str, str | None]]:
    """Their best pairs in one city, by the sum of their ranks, and then her first choice with no place for him."""
    pairs = sorted((i + j, a, b) for i, a in enumerate(hers) for j, b in enumerate(his) if city[a] == city[b])
    for _, a, b in pairs[:_MOST_PAIRS]:
        yield f"c{a}", f"c{b}"
    yield f"c{hers[0]}", None
